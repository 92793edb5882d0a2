//! Tells cargo to watch the pages' folder, and packs the release's relocations where the C library can load them so,
//! which saves 0.4 MB of memory.

use std::{env, process::Command};

const FIRST_GLIBC: (u32, u32) = (2, 36);

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // `include_dir!` cannot tell cargo about a file that is added to the folder.
    println!("cargo::rerun-if-changed=assets/kiosk");
    let is_native_release =
        env::var("PROFILE").is_ok_and(|it| it == "release") && env::var("HOST") == env::var("TARGET");
    if is_native_release && glibc().is_some_and(|version| version >= FIRST_GLIBC) {
        // A linker that lacks the option passes over it.
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
}

fn glibc() -> Option<(u32, u32)> {
    let answer = String::from_utf8(Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?.stdout).ok()?;
    let mut numbers = answer.trim().strip_prefix("glibc ")?.split('.').map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
}
