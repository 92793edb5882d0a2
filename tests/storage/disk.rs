//! A small disk that a test can fill and empty, and that outlasts the swish that uses it.

use crate::support::{Home, Swish};
use std::{fs, os::unix::fs::symlink, path::PathBuf};

/// A tmpfs in the mounts of a process that only waits. The home's state directory is a link into those mounts.
pub struct Disk {
    _holder: Swish,
    state: PathBuf,
}

impl Disk {
    pub async fn under(home: &Home) -> Self {
        let script = "mkdir disk; mount -t tmpfs -o size=256k tmpfs disk; echo mounted";
        let words = Home::with_mounts(script);
        let words: Vec<_> = words.iter().map(String::as_str).chain(["sleep", "600"]).collect();
        let holder = Swish::spawn(home.wrapped(&words));
        holder.prints("mounted").await;
        symlink(format!("/proc/{}/cwd/disk", holder.pid()), home.path("state")).unwrap();
        Self { _holder: holder, state: home.path("state") }
    }

    pub fn fill(&self) {
        let error = fs::write(self.state.join("ballast"), vec![0; 1 << 20]).unwrap_err();
        assert_eq!(error.kind(), std::io::ErrorKind::StorageFull);
    }

    /// Leaves room for this many files of up to 4 KiB.
    pub fn fill_but_for(&self, pages: u64) {
        self.fill();
        let ballast = fs::File::options().write(true).open(self.state.join("ballast")).unwrap();
        ballast.set_len(ballast.metadata().unwrap().len() - pages * 4096).unwrap();
    }

    pub fn empty(&self) {
        fs::remove_file(self.state.join("ballast")).unwrap();
    }

    /// Returns a file's text, which is empty if there is no such file.
    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.state.join(file)).unwrap_or_default()
    }
}
