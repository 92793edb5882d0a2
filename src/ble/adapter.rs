//! Finding the adapter, and saying why there is none to use.

use crate::{config::Bluetooth, devices::identity::Address};
use btleplug::{
    api::{Central, CentralState, Manager as _, Peripheral as _, PeripheralProperties, ScanFilter},
    platform::{Adapter, Manager, PeripheralId},
};
use std::{fs, path::Path, time::Duration};
use tokio::{runtime::Handle, sync::Mutex};

/// For anything that BlueZ answers without using the radio, and for one exchange over it.
const CALL_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("cannot reach the system's D-Bus")]
    NoBus,
    #[error("bluetoothd is not running")]
    NoBluez,
    #[error("D-Bus does not let this user use Bluetooth")]
    Denied,
    #[error("there is no Bluetooth adapter")]
    NoAdapter,
    #[error("there is no adapter `{wanted}`, only {}", .found.join(", "))]
    WrongAdapter { wanted: String, found: Vec<String> },
    #[error("Bluetooth is blocked by rfkill")]
    Blocked,
    #[error("the Bluetooth adapter is off")]
    Off,
    #[error("bluetoothd was restarted")]
    Restarted,
    #[error("bluetoothd does not answer")]
    NoAnswer,
    #[error("Bluetooth failed: {0}")]
    Other(String),
}

impl Fault {
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::NoBus => "start it with `sudo systemctl start dbus`",
            Self::NoBluez => "install the bluez package and run `sudo systemctl enable --now bluetooth`",
            Self::Denied => "run `sudo usermod -aG bluetooth $USER`, then log in again",
            Self::NoAdapter => "plug one in, or remove `dtoverlay=disable-bt` from the Pi's config.txt",
            Self::WrongAdapter { .. } => "plug it in, or change `adapter` under [bluetooth]",
            Self::Blocked => "run `sudo rfkill unblock bluetooth`",
            Self::Off => "run `sudo rfkill unblock bluetooth`, then `bluetoothctl power on`",
            Self::Restarted => "if that happens often, see `journalctl -u bluetooth`",
            Self::NoAnswer | Self::Other(_) => "if it lasts, run `sudo systemctl restart bluetooth`",
        }
    }

    /// btleplug hides D-Bus's errors in a box, but their names show in its debug text.
    pub(super) fn is(error: &btleplug::Error, names: &[&str]) -> bool {
        let text = format!("{error:?}");
        names.iter().any(|name| text.contains(name))
    }
}

impl From<btleplug::Error> for Fault {
    fn from(error: btleplug::Error) -> Self {
        let is = |names| Self::is(&error, names);
        if is(&["Error.ServiceUnknown", "Error.NameHasNoOwner", "Error.Spawn", "freedesktop.systemd1"]) {
            Self::NoBluez
        } else if is(&["Error.AccessDenied"]) {
            Self::Denied
        } else if is(&["Error.Blocked", "rfkill"]) {
            Self::Blocked
        } else if is(&["Error.NotReady"]) {
            Self::Off
        } else if is(&["Error.NoReply", "Error.Time"]) {
            Self::NoAnswer
        } else {
            Self::Other(error.to_string().trim().into())
        }
    }
}

/// Every call is limited, as any of them can hang.
pub async fn call<T>(call: impl Future<Output = btleplug::Result<T>>) -> Result<T, Fault> {
    Ok(tokio::time::timeout(CALL_TIMEOUT, call).await.map_err(|_| Fault::NoAnswer)??)
}

/// A new D-Bus connection, which closes when the last handle on it is dropped.
pub async fn open(settings: &Bluetooth) -> Result<Adapter, Fault> {
    let manager = tokio::time::timeout(CALL_TIMEOUT, connect_to_bus()).await.ok().flatten().ok_or(Fault::NoBus)?;
    let mut adapters = Vec::new();
    for adapter in call(manager.adapters()).await? {
        let name = call(adapter.adapter_info()).await?.split(' ').next().unwrap_or_default().to_owned();
        let address = call(adapter.adapter_address()).await?.map(|address| Address(address.into_inner()));
        adapters.push((name, address, adapter));
    }
    adapters.sort_by(|a, b| a.0.cmp(&b.0));
    let is_wanted = |(name, address, _): &&(String, Option<Address>, Adapter)| {
        settings.adapter.as_ref().is_none_or(|wanted| {
            // The file's keywords arrive in snake case, dashes included.
            wanted == name || wanted.replace('_', ":").parse().is_ok_and(|wanted| Some(wanted) == *address)
        })
    };
    match (adapters.iter().find(is_wanted), &settings.adapter) {
        (Some((.., adapter)), _) => Ok(adapter.clone()),
        (None, Some(wanted)) if !adapters.is_empty() => Err(Fault::WrongAdapter {
            wanted: wanted.clone(),
            found: adapters.into_iter().map(|(name, ..)| name).collect(),
        }),
        (None, _) => Err(Fault::NoAdapter),
    }
}

/// btleplug blocks its thread until the bus answers, so it gets another; and a hung bus gets only one.
async fn connect_to_bus() -> Option<Manager> {
    static ATTEMPT: Mutex<()> = Mutex::const_new(());
    let attempt = ATTEMPT.lock().await;
    let connect = move || {
        let _attempt = attempt;
        Handle::current().block_on(Manager::new()).ok()
    };
    tokio::task::spawn_blocking(connect).await.ok()?
}

/// Powers the adapter on if need be. False if this connection was scanning already.
pub async fn start_scan(adapter: &Adapter) -> Result<bool, Fault> {
    let started = call(async {
        match adapter.start_scan(ScanFilter::default()).await {
            Err(error) if Fault::is(&error, &["Error.InProgress"]) => Ok(false),
            outcome => outcome.map(|()| true),
        }
    });
    match started.await {
        Err(Fault::Off | Fault::Other(_)) if !is_on(adapter).await? => Err(why_off()),
        outcome => outcome,
    }
}

/// After a restart of bluetoothd there is no scan to stop, which is no failure.
pub async fn stop_scan(adapter: &Adapter) {
    call(adapter.stop_scan()).await.ok();
}

pub async fn is_on(adapter: &Adapter) -> Result<bool, Fault> {
    let powered = call(adapter.adapter_state()).await? == CentralState::PoweredOn;
    if !powered {
        // btleplug reports a failed query as "off"; this one tells the two apart.
        call(adapter.adapter_info())
            .await
            .map_err(|fault| if let Fault::Other(_) = fault { Fault::NoAdapter } else { fault })?;
    }
    Ok(powered)
}

pub fn why_off() -> Fault {
    if blocked() { Fault::Blocked } else { Fault::Off }
}

pub async fn properties(adapter: &Adapter, id: &PeripheralId) -> Option<PeripheralProperties> {
    call(async { adapter.peripheral(id).await?.properties().await }).await.ok()?
}

/// The adapter's description, if it is ready for use. Changes nothing.
pub async fn probe(settings: &Bluetooth) -> Result<String, Fault> {
    let adapter = open(settings).await?;
    if is_on(&adapter).await? { call(adapter.adapter_info()).await } else { Err(why_off()) }
}

/// Whether rfkill blocks a Bluetooth adapter.
pub fn blocked() -> bool {
    blocked_under(Path::new("/sys/class/rfkill"))
}

fn blocked_under(folder: &Path) -> bool {
    fs::read_dir(folder).into_iter().flatten().flatten().any(|switch| {
        let says = |file, word| fs::read_to_string(switch.path().join(file)).is_ok_and(|text| text.trim() == word);
        says("type", "bluetooth") && (says("soft", "1") || says("hard", "1"))
    })
}

/// Read from an id such as `hci0/dev_F0_00_00_12_34_56`, which spares a call for each passer-by.
pub fn address_of(id: &PeripheralId) -> Option<Address> {
    id.to_string().rsplit_once("dev_")?.1.replace('_', ":").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_blocked_bluetooth_switch_counts() {
        let folder = tempfile::tempdir().unwrap();
        let switch = |name: &str, kind: &str, soft: &str| {
            let path = folder.path().join(name);
            fs::create_dir_all(&path).unwrap();
            for (file, text) in [("type", kind), ("soft", soft), ("hard", "0")] {
                fs::write(path.join(file), format!("{text}\n")).unwrap();
            }
            blocked_under(folder.path())
        };
        assert!(!switch("rfkill0", "wlan", "1"));
        assert!(!switch("rfkill1", "bluetooth", "0"));
        assert!(switch("rfkill1", "bluetooth", "1"));
    }
}
