//! What both listeners know of the phones: who is registered, who is here, and the code on show.

use super::{casting::Seat, gate::Guesses};
use crate::{
    config::Phone,
    control::{Command, Control},
    ground::{event::Event, name::Name},
    rules::PHONE,
    stores::phone_store::{self, Register, Role},
    web::refusal::Refusal,
};
use axum::http::StatusCode;
use std::{
    collections::BTreeMap,
    net::{IpAddr, Ipv4Addr},
    os::unix::fs::MetadataExt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, SystemTime},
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
    pub seats: BTreeMap<u32, Seat>,
    pub guesses: Guesses,
    /// While the listener is up: where phones find it, and how long a code lasts.
    pub door: Option<(String, Duration)>,
    /// With the inode and the time of the file that it was read from.
    register: Option<(Arc<Register>, (u64, i64, i64))>,
}

impl Phones {
    pub fn new(control: Control) -> Arc<Self> {
        let started = (time_of_day(), Instant::now());
        Arc::new(Self { control, started, roster: Mutex::default(), guest_link: watch::Sender::default() })
    }

    /// What the guests' QR code holds, while phones can come in.
    pub fn guest_link(&self) -> watch::Receiver<Option<String>> {
        self.guest_link.subscribe()
    }

    pub(super) fn roster(&self) -> MutexGuard<'_, Roster> {
        self.roster.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The clock by which phones time their poses. It runs on through a restart.
    pub(super) fn clock(&self) -> Duration {
        self.started.0 + self.started.1.elapsed()
    }

    /// As it is on the disk at this moment, so that `swish phones revoke` holds at once.
    pub(super) fn register(&self) -> Result<Arc<Register>, Refusal> {
        let unreadable =
            || Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the list of phones is unreadable; see the log");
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
    ) -> Result<T, Refusal> {
        let state = self.control.state.clone();
        let changed = tokio::task::spawn_blocking(move || Register::change(&state, change)).await;
        changed.map_err(Refusal::failed)?.map_err(Refusal::failed)
    }

    pub(super) fn link(&self, role: Role) -> Option<String> {
        let (origin, life) = self.roster().door.clone()?;
        Some(invitation(&origin, &*self.register().ok()?, role, life))
    }

    /// Renews the code, and gives up on strokes and phones that have fallen silent. False without a register.
    pub(super) async fn keep_up(&self, settings: &Phone, port: u16) -> bool {
        self.roster().door = Some((origin(settings, port), settings.code_life.0));
        let link = self.link(Role::Guest);
        let is_open = link.is_some();
        self.guest_link.send_if_modified(|shown| std::mem::replace(shown, link) != *shown);
        self.sweep(self.clock()).await;
        is_open
    }

    pub(super) async fn close(&self) {
        self.roster().door = None;
        self.guest_link.send_replace(None);
        self.sweep(Duration::MAX).await;
    }

    async fn sweep(&self, now: Duration) {
        let mut lost = Vec::new();
        self.roster().seats.retain(|_, seat| {
            lost.extend(seat.give_up(now).map(|cast| (seat.holder, cast)));
            now < seat.last_heard + PRESENCE
        });
        for (holder, cast) in lost {
            self.control.commands.send(Command::Cast { holder, casts: vec![cast], answer: None }).await.ok();
        }
        self.tell_presence();
    }

    pub(super) fn tell_presence(&self) {
        let connected = !self.roster().seats.is_empty();
        self.control.events.publish(Event::Device { device: Name::lossy(PHONE), connected });
    }
}

pub(super) fn time_of_day() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// The code follows a `#`, which a browser keeps out of requests, and so out of any proxy's log.
pub fn invitation(origin: &str, register: &Register, role: Role, life: Duration) -> String {
    format!("{origin}/#{}", register.code(role, time_of_day(), life).expose())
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
