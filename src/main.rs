fn main() -> std::process::ExitCode {
    swish::main()
}
