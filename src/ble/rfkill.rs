//! rfkill: the kernel's switches that block radios. Each adapter has a switch with its own name, and a laptop may have
//! one more.

use std::{fs, io, path::PathBuf};

const SWITCHES: &str = "/sys/class/rfkill";

struct Switch(PathBuf);

impl Switch {
    fn blocking() -> impl Iterator<Item = Self> {
        let all = fs::read_dir(SWITCHES).into_iter().flatten().flatten().map(|entry| Self(entry.path()));
        all.filter(|switch| switch.says("type", "bluetooth") && (switch.says("soft", "1") || switch.says("hard", "1")))
    }

    fn says(&self, file: &str, word: &str) -> bool {
        fs::read_to_string(self.0.join(file)).is_ok_and(|text| text.trim() == word)
    }
}

/// Whether the adapter with this name or path is blocked.
pub fn blocks(adapter: &str) -> bool {
    let name = adapter.rsplit('/').next().unwrap_or(adapter);
    Switch::blocking().any(|switch| switch.says("name", name))
}

/// Whether any Bluetooth switch blocks. A laptop's own switch takes the adapter away altogether, so it has no name to
/// ask for.
pub fn blocks_any() -> bool {
    Switch::blocking().next().is_some()
}

/// Lifts every soft block on Bluetooth, which needs root. systemd remembers that for the next boot.
pub fn unblock() -> io::Result<()> {
    Switch::blocking().try_for_each(|switch| fs::write(switch.0.join("soft"), "0"))
}
