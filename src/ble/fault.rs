//! The errors that keep Bluetooth as a whole from being used, each with its remedy.

use super::rfkill;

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
    #[error("the adapter cannot start a scan, and may be stuck ({0})")]
    CannotScan(String),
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
            Self::CannotScan(_) => {
                "run `bluetoothctl power off` and `bluetoothctl power on`, as the service does by itself while \
                 nothing is connected; if it lasts, run `sudo systemctl restart bluetooth`, or reboot"
            }
            Self::Restarted => "if that happens often, see `journalctl -u bluetooth`",
            Self::NoAnswer | Self::Other(_) => "if it lasts, run `sudo systemctl restart bluetooth`",
        }
    }

    pub fn with_remedy(&self) -> String {
        format!("{self}; {}", self.remedy())
    }

    /// Returns the reason why the adapter with this name or path is off.
    pub(super) fn why_off(adapter: &str) -> Self {
        if rfkill::blocks(adapter) { Self::Blocked } else { Self::Off }
    }

    fn of(error: &(impl std::error::Error + ?Sized)) -> Self {
        let is = |names| mentions(error, names);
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

/// Whether the error's debug text holds any of these words. btleplug hides D-Bus's errors in a box, so their names show
/// nowhere else.
pub(super) fn mentions(error: &(impl std::error::Error + ?Sized), any_of: &[&str]) -> bool {
    let text = format!("{error:?}");
    any_of.iter().any(|words| text.contains(words))
}

impl From<btleplug::Error> for Fault {
    fn from(error: btleplug::Error) -> Self {
        Self::of(&error)
    }
}

impl From<dbus::Error> for Fault {
    fn from(error: dbus::Error) -> Self {
        Self::of(&error)
    }
}
