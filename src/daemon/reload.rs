//! Taking up a changed configuration or spellbook, and disturbing only what changed.

use super::{Daemon, clock, maybe, nodes, wands::battery_of};
use crate::{
    actuators::{
        pins::{Board, PinError},
        servo::Servos,
    },
    ble::Radio,
    config::{Config, ScreenBindings},
    control::{Heard, Setup},
    devices::wand::Feedback,
    gesture::Spellbook,
    ground::{
        event::{Event, Events, Topic},
        name::Name,
        storage::StateDir,
    },
    mqtt,
    pipeline::Output,
    rules::PHONE,
    stores::spell_store,
    web,
};
use std::{sync::Arc, time::SystemTime};

/// Changes when the spells or the screen's bindings do.
pub type Stamp = (spell_store::Stamp, Option<SystemTime>);

pub fn stamp(state: &StateDir) -> Stamp {
    (spell_store::stamp(state), ScreenBindings::modified(state))
}

/// A damaged file is a trouble, and the rest is used.
pub fn load_setup(config: Config, heard: Heard, builtin_spells: bool, state: &StateDir, events: &Events) -> Setup {
    const SUBJECT: &str = "taught spells";
    let (taught, damaged) = spell_store::load_with_added(state);
    let screen = ScreenBindings::load(state);
    let problems: Vec<_> =
        damaged.iter().map(ToString::to_string).chain(screen.as_ref().err().map(ToString::to_string)).collect();
    match problems.is_empty() {
        true => events.mended(SUBJECT),
        false => events.trouble(SUBJECT, problems.join("; "), "the other spells work meanwhile"),
    }
    let screen = screen.unwrap_or_default();
    let spellbook = Spellbook::new(builtin_spells, &taught, &config.recognition_with(&screen));
    let bindings = config.bindings_with(screen);
    Setup { config, spellbook, bindings, heard }
}

impl Daemon {
    /// On failure, the old configuration goes on running.
    pub async fn reload(&mut self, new: Config) -> Result<(), PinError> {
        let old = &self.setup().config;
        // A step might come to mean another relay, or be held up while a device or a server stops.
        if (&new.gpio, &new.relays, &new.interlocks, &new.servos)
            != (&old.gpio, &old.relays, &old.interlocks, &old.servos)
        {
            self.cut_shows();
        }
        self.rewire(old, &new).await?;
        self.webhooks.forget_troubles();
        let devices_changed = (&new.devices, &new.bluetooth) != (&old.devices, &old.bluetooth);
        if devices_changed {
            self.stop_devices(old, &new).await;
        }
        self.refresh(new.clone()).await;
        if devices_changed {
            self.start_devices(&new);
        }
        // Putting lamps back can take seconds, which relays must not wait for.
        if let Some(lighting) = self.lighting.take_if(|_| new.bridges != old.bridges) {
            self.retiring_lighting.spawn(lighting.stop());
        }
        if new.kiosk != old.kiosk {
            maybe(self.kiosk.take().map(web::Server::stop)).await;
            self.start_kiosk(&new);
        }
        if new.phone != old.phone {
            maybe(self.phone_listener.take().map(web::Server::stop)).await;
            self.start_phones(&new);
        }
        if new.phone.is_none() && old.phone.is_some() && !new.devices.contains_key(&Name::lossy(PHONE)) {
            self.control.events.publish(Event::Removed { topic: Topic::Device(Name::lossy(PHONE)) });
        }
        if new.mqtt != old.mqtt {
            maybe(self.mqtt.take().map(mqtt::Client::stop)).await;
            self.start_mqtt(&new);
        }
        Ok(())
    }

    /// A pin may pass from a servo to a relay, or back.
    async fn rewire(&mut self, old: &Config, new: &Config) -> Result<(), PinError> {
        let [old_board, board] = [old, new].map(|config| Board::new(&config.gpio, &self.config_path));
        Servos::check(new, &board)?;
        self.servos.keep_only(new, &board).await;
        let outcome = self.relays.reconfigure(new, board.clone());
        match outcome {
            Ok(()) => self.servos.take_up(new, &board),
            Err(_) => self.servos.take_up(old, &old_board),
        }
        outcome
    }

    async fn stop_devices(&mut self, old: &Config, new: &Config) {
        self.tell_wands(None, Feedback::Light(None));
        tokio::join!(maybe(self.radio.take().map(Radio::stop)), std::mem::take(&mut self.cameras).stop());
        self.drain();
        for device in old.devices.keys() {
            self.route(device, vec![Output::Present(false)]);
            if !new.devices.contains_key(device) {
                self.control.events.withdraw(battery_of(device));
                for topic in [Topic::Device(device.clone()), Topic::Battery(device.clone())] {
                    self.control.events.publish(Event::Removed { topic });
                }
            }
            self.control.events.withdraw(device);
        }
        self.withdraw_readings(new);
        self.reopen_ledger(new);
    }

    /// Takes up what has changed outside the configuration.
    pub(super) async fn keep_up(&mut self) {
        let config = &self.setup().config;
        match self.rules.need_time_of_day().then(clock::read) {
            Some(Err(unset)) => self.control.events.trouble("clock", unset, clock::Unset::REMEDY),
            Some(Ok(_)) => self.control.events.mended("clock"),
            None => self.control.events.withdraw("clock"),
        }
        self.reopen_ledger(config);
        if self.setup_is_stale || stamp(&self.control.state) != self.spells {
            self.refresh(config.clone()).await;
        }
    }

    /// Reads the spells and the screen's bindings again.
    pub(super) async fn refresh(&mut self, config: Config) {
        let (builtin, state, events) =
            (self.source.uses_builtin_spells(), self.control.state.clone(), self.control.events.clone());
        (self.spells, self.setup_is_stale) = (stamp(&state), false);
        let heard = nodes::heard(self.ledger.as_ref(), &config);
        if let Ok(setup) =
            tokio::task::spawn_blocking(move || load_setup(config, heard, builtin, &state, &events)).await
        {
            self.setup.send_replace(Arc::new(setup));
            self.take_up_bindings();
        }
    }
}
