//! What both listeners know of the phones: who is registered, who is here, and the code on show.

use super::{rate_limit::RateLimit, session::Session};
use crate::{
    common::{event::Event, machine::since_1970, name::Name, task::lock},
    config::Phone,
    control::{Command, Control},
    rules::PHONE,
    stores::phone_store::{self, Register, Role},
    web::{
        error::ApiError,
        listener::{RETRY, Trouble},
    },
};
use axum::http::StatusCode;
use std::{
    collections::BTreeMap,
    net::{IpAddr, Ipv4Addr},
    os::unix::fs::MetadataExt,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};
use tokio::{sync::watch, time::Instant};
use url::Host;

/// An open page is heard every three seconds.
const PRESENCE: Duration = Duration::from_secs(10);
/// Interfaces that lead to containers and tunnels, not to the home's Wi-Fi.
const VIRTUAL: [&str; 7] = ["docker", "br-", "veth", "virbr", "tun", "wg", "tailscale"];

pub struct Phones {
    pub(in crate::web) control: Control,
    /// The time of day when swish started, and the same moment on a clock that never jumps.
    started: (Duration, Instant),
    roster: Mutex<Roster>,
    guest_link: watch::Sender<Option<String>>,
}

#[derive(Default)]
pub(super) struct Roster {
    /// The phones that are here, by id.
    pub sessions: BTreeMap<u32, Session>,
    /// Those that were here when the listener closed. That cut their requests, which they will send again.
    pub unseated: BTreeMap<u32, Session>,
    pub guesses: RateLimit,
    /// While the listener is up.
    pub door: Option<Door>,
    /// Why the register could not be changed when that was last tried, and when that was.
    fault: Option<(String, Instant)>,
    /// With the inode and the time of the file that it was read from.
    register: Option<(Arc<Register>, (u64, i64, i64))>,
}

#[derive(Clone)]
pub(super) struct Door {
    /// Where phones find the listener.
    origin: String,
    pub port: u16,
    pub code_life: Duration,
}

impl Phones {
    pub fn new(control: Control) -> Arc<Self> {
        let started = (since_1970(), Instant::now());
        Arc::new(Self { control, started, roster: Mutex::default(), guest_link: watch::Sender::default() })
    }

    /// What the guests' QR code holds, while phones can come in.
    pub fn guest_link(&self) -> watch::Receiver<Option<String>> {
        self.guest_link.subscribe()
    }

    pub(super) fn roster(&self) -> MutexGuard<'_, Roster> {
        lock(&self.roster)
    }

    /// The clock by which phones time their poses. It runs on through a restart.
    pub(super) fn clock(&self) -> Duration {
        self.started.0 + self.started.1.elapsed()
    }

    /// As it is on the disk at this moment, so that `swish phones revoke` holds at once.
    pub(super) fn register(&self) -> Result<Arc<Register>, ApiError> {
        let unreadable = || {
            ApiError::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "swish cannot read its list of phones; its screen and its log say why",
            )
        };
        let file = self.control.state.path().join(phone_store::FILE).metadata().map_err(|_| unreadable())?;
        let stamp = (file.ino(), file.ctime(), file.ctime_nsec());
        let known = &mut self.roster().register;
        if known.as_ref().is_none_or(|(_, read_at)| *read_at != stamp) {
            *known = self.control.state.load(phone_store::FILE).ok().flatten().map(|read| (Arc::new(read), stamp));
        }
        known.as_ref().map(|(register, _)| register.clone()).ok_or_else(unreadable)
    }

    pub(super) async fn change<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Register) -> T + Send + 'static,
    ) -> Result<T, ApiError> {
        let state = self.control.state.clone();
        let changed = tokio::task::spawn_blocking(move || Register::change(&state, change)).await;
        let changed = changed.map_err(ApiError::failed)?;
        self.roster().fault = changed.as_ref().err().map(|error| (error.to_string(), Instant::now()));
        changed.map_err(ApiError::failed)
    }

    pub(super) fn link(&self, role: Role) -> Option<String> {
        let Door { origin, code_life, .. } = self.roster().door.clone()?;
        Some(invitation(&origin, &*self.register().ok()?, role, code_life))
    }

    /// Renews the code, gives up on strokes and phones that have fallen silent, and looks after the register.
    pub(super) async fn keep_up(&self, settings: &Phone, port: u16) -> Result<(), Trouble> {
        self.sweep(self.clock()).await;
        let kept = self.keep_register().await;
        self.roster().door = Some(Door { origin: origin(settings, port), port, code_life: settings.code_life.0 });
        let link = self.link(Role::Guest);
        self.guest_link.send_if_modified(|shown| std::mem::replace(shown, link) != *shown);
        kept
    }

    /// Notes who is here. That same writing makes a register that is missing, and tries again one that failed.
    pub(super) async fn keep_register(&self) -> Result<(), Trouble> {
        let (here, now): (Vec<_>, _) = (self.roster().sessions.keys().copied().collect(), since_1970());
        let failed_at = self.roster().fault.as_ref().map(|(_, at)| *at);
        let is_due = match failed_at {
            Some(at) => at.elapsed() >= RETRY,
            None => self.register().map_or(true, |register| register.has_yet_to_see(&here, now)),
        };
        if is_due {
            self.change(move |register| register.see(&here, now)).await.ok();
        }
        let Some((problem, _)) = self.roster().fault.clone() else { return Ok(()) };
        Err(match self.register() {
            Ok(_) => (problem, "phones that are in go on, but none can join or be removed meanwhile"),
            Err(_) => (problem, "no phone can cast meanwhile"),
        })
    }

    pub(super) async fn close(&self) {
        self.roster().door = None;
        self.guest_link.send_replace(None);
        let unseated = self.sweep(Duration::MAX).await;
        self.roster().unseated = unseated;
    }

    /// Returns the sessions that have lapsed.
    async fn sweep(&self, now: Duration) -> BTreeMap<u32, Session> {
        let mut lost = Vec::new();
        let has_lapsed = |_: &u32, session: &mut Session| {
            lost.extend(session.give_up(now).map(|cast| (session.holder, cast)));
            now >= session.last_heard + PRESENCE
        };
        let lapsed = self.roster().sessions.extract_if(.., has_lapsed).collect();
        for (holder, cast) in lost {
            self.control.commands.send(Command::Cast { holder, casts: vec![cast], answer: None }).await.ok();
        }
        self.tell_presence();
        lapsed
    }

    pub(super) fn tell_presence(&self) {
        let connected = !self.roster().sessions.is_empty();
        self.control.events.publish(Event::Device { device: Name::lossy(PHONE), connected });
    }
}

/// The code follows a `#`, which a browser keeps out of requests, and so out of any proxy's log.
pub fn invitation(origin: &str, register: &Register, role: Role, life: Duration) -> String {
    format!("{origin}/#{}", register.code(role, since_1970(), life).expose())
}

/// Where phones find a listener that has this port.
pub fn origin(settings: &Phone, port: u16) -> String {
    format!("https://{}:{}", host(settings), settings.named().and_then(|(_, port)| port).unwrap_or(port))
}

pub(super) fn host(settings: &Phone) -> Host {
    let is_any = |host: &Host| match host {
        Host::Ipv4(address) => address.is_unspecified(),
        Host::Ipv6(address) => address.is_unspecified(),
        Host::Domain(_) => false,
    };
    let listened_on = || settings.socket().ok().map(|(host, _)| host).filter(|host| !is_any(host));
    settings.named().map(|(host, _)| host).or_else(listened_on).unwrap_or_else(|| Host::Ipv4(address_at_home()))
}

/// The likeliest of this machine's addresses to be on the phones' network.
fn address_at_home() -> Ipv4Addr {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let ranked = interfaces.iter().filter_map(|interface| {
        let IpAddr::V4(address) = interface.ip() else { return None };
        let is_virtual = VIRTUAL.iter().any(|start| interface.name.starts_with(start));
        Some(((address.is_loopback(), !interface.is_oper_up(), is_virtual, !address.is_private()), address))
    });
    ranked.min().map_or(Ipv4Addr::LOCALHOST, |(_, address)| address)
}
