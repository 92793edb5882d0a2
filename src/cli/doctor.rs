//! `swish doctor`.

use super::places::Places;
use crate::{
    actuators::{hue, relay::Board},
    ble::{self, Fault},
    config::{Bridge, Config},
    storage::StateDir,
    text::{counted, printable, suggest},
};
use nix::unistd::{Group, getegid, geteuid, getgroups};
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    places: Places,
}

enum Finding {
    Good(String),
    /// Not needed, or not to be checked until something else is mended.
    Passed(&'static str),
    /// The problem and its remedy.
    Bad(String),
}
use Finding::{Bad, Good, Passed};

pub async fn run(Args { places }: Args) -> anyhow::Result<()> {
    let mut failures = 0;
    let mut tell = |subject: &str, finding| {
        let (verdict, text) = match finding {
            Good(text) => ("ok", text),
            Passed(why) => ("-", why.into()),
            Bad(text) => ("FAIL", text),
        };
        failures += usize::from(verdict == "FAIL");
        writeln!(io::stdout(), "{verdict:4}  {subject:15}  {}", printable(&text.replace('\n', "; ")))
    };

    let (config, state) = (places.load(), places.state());
    let path = places.config_path().display().to_string();
    tell("configuration", config.as_ref().map_or_else(|error| Bad(error.to_string()), |_| Good(path)))?;
    let config = config.unwrap_or_default();
    tell("state directory", state_directory(&state))?;
    for (subject, finding) in ["D-Bus", "BlueZ", "adapter", "rfkill"].into_iter().zip(bluetooth(&config).await) {
        tell(subject, finding)?;
    }
    tell("groups", groups(&config))?;
    tell("GPIO", gpio(&config))?;
    if config.bridges.is_empty() {
        tell("bridge", Passed("none is configured; `swish hue pair` adds one"))?;
    }
    for (name, settings) in &config.bridges {
        tell(&format!("bridge {name}"), bridge(settings, &state).await)?;
    }
    anyhow::ensure!(failures == 0, "{} failed", counted(failures, "check"));
    Ok(())
}

fn fault(fault: &Fault) -> Finding {
    Bad(format!("{fault}; {}", fault.remedy()))
}

fn state_directory(state: &StateDir) -> Finding {
    match tempfile::tempfile_in(state.path()).and_then(|mut file| file.write_all(b"swish")) {
        Ok(()) => Good(state.path().display().to_string()),
        Err(error) => Bad(format!(
            "cannot write in {:?}: {error}; free some space, or ask as its owner: `sudo -u swish swish doctor`",
            state.path()
        )),
    }
}

/// The bus, BlueZ and the adapter, each of which needs the one before, and then rfkill.
async fn bluetooth(config: &Config) -> [Finding; 4] {
    let (bus, bluez, unknown) = (Good("reachable".into()), Good("running".into()), "not checked");
    let probe = ble::probe(&config.bluetooth).await;
    // Another adapter's being blocked does not matter.
    let rfkill = if probe.is_err() && ble::blocked() { fault(&Fault::Blocked) } else { Good("not blocking".into()) };
    match probe {
        Ok(adapter) => [bus, bluez, Good(format!("{adapter} is on")), rfkill],
        Err(cause @ Fault::NoBus) => [fault(&cause), Passed(unknown), Passed(unknown), rfkill],
        Err(cause @ (Fault::NoBluez | Fault::Denied | Fault::NoAnswer)) => {
            [bus, fault(&cause), Passed(unknown), rfkill]
        }
        Err(cause) => [bus, bluez, fault(&cause), rfkill],
    }
}

fn needs_pins(config: &Config) -> bool {
    !config.relays.is_empty() && !config.gpio.simulated
}

fn groups(config: &Config) -> Finding {
    let ours = [getgroups().unwrap_or_default(), vec![getegid()]].concat();
    // A system with no such group does not ask for it.
    let is_missing =
        |name: &&str| Group::from_name(name).ok().flatten().is_some_and(|group| !ours.contains(&group.gid));
    let missing: Vec<_> =
        ["bluetooth"].into_iter().chain(needs_pins(config).then_some("gpio")).filter(is_missing).collect();
    match missing.join(",") {
        _ if geteuid().is_root() => Passed("root needs none; `sudo -u swish swish doctor` checks the service's user"),
        none if none.is_empty() => Good("this user has those that it needs".into()),
        missing => {
            Bad(format!("this user is not in {missing}; run `sudo usermod -aG {missing} $USER`, then log in again"))
        }
    }
}

fn gpio(config: &Config) -> Finding {
    if !needs_pins(config) {
        return Passed("no real relay is configured");
    }
    Board::Real.probe().map_or_else(|error| Bad(error.to_string()), |()| Good("the pins can be driven".into()))
}

async fn bridge(settings: &Bridge, state: &StateDir) -> Finding {
    let inventory = match hue::inventory(settings, state).await {
        Ok(inventory) => inventory,
        Err(error) => return Bad(format!("{error}; {}", error.remedy())),
    };
    match settings.lights.iter().find(|label| inventory.lights_called(label).is_empty()) {
        Some(label) => {
            let names = inventory.lights.iter().map(|light| &light.name);
            Bad(format!("it has no light {:?}; {}", label.0, suggest(&label.0, names)))
        }
        None => Good(format!("it takes the key, and has {} lights", inventory.lights.len())),
    }
}
