//! From the pipeline's outputs, through the rules, to the actuators.

use super::Daemon;
use crate::{
    actuators::{hue, relay},
    config::{Action, Cause, Lamps},
    devices::{Packet, kano::Order},
    event::{Event, Gesture, Trail},
    name::Name,
    pipeline::Output,
    text::parse_hex,
};

impl Daemon {
    pub(super) fn route(&mut self, device: &Name, outputs: Vec<Output>) {
        for output in outputs {
            match output {
                Output::Gesture(gesture) => self.gesture(gesture),
                Output::Reading { value, unit, fresh } => {
                    self.control.events.publish(Event::Reading { device: device.clone(), value: value.clone(), unit });
                    self.react(Cause { device: Some(device.clone()), value: Some(value), ..Cause::default() }, fresh);
                }
                Output::Trail(tip) => self.control.events.publish_trail(Trail { device: device.clone(), tip }),
                Output::Present(present) => self.presence(device, present),
                Output::Write(packet) => self.radio.iter().for_each(|radio| radio.write(device, packet.clone())),
                Output::TellTime(format) => {
                    let time = jiff::fmt::strtime::format(format, &jiff::ZonedDateTime::now()).unwrap_or_default();
                    self.send(device, format!("{time}\n").into());
                }
                Output::HangUp(silence) => {
                    if let Some(radio) = &self.radio {
                        tracing::warn!(
                            "{device}: connected, but silent for {silence:?}; hanging up, to connect again when it is seen"
                        );
                        radio.hang_up(device);
                    }
                }
                Output::Warning(warning) => tracing::warn!("{device}: {warning}"),
            }
        }
    }

    pub(super) fn gesture(&mut self, gesture: Gesture) {
        let cause =
            Cause { device: Some(gesture.device.clone()), gesture: gesture.gesture.clone(), ..Cause::default() };
        self.control.events.publish(Event::Gesture(gesture));
        self.react(cause, true);
    }

    pub(super) fn react(&mut self, mut cause: Cause, fresh: bool) {
        let actions = self.rules.fire(&cause, fresh);
        cause.controller = cause.controller.or_else(|| Some(self.setup().config.mqtt.as_ref()?.name.clone()));
        for action in actions {
            self.perform(&action, &cause);
        }
    }

    fn presence(&mut self, device: &Name, connected: bool) {
        self.control.events.publish(Event::Device { device: device.clone(), connected });
        let was_empty = self.wands_present.is_empty();
        if connected && self.setup().config.devices.get(device).is_some_and(|device| device.kind.is_wand()) {
            self.wands_present.insert(device.clone());
        } else {
            self.wands_present.remove(device);
        }
        if let Some(hue) = self.hue.as_ref().filter(|_| was_empty != self.wands_present.is_empty()) {
            hue.set_wand_present(was_empty);
        }
    }

    /// Never waits: each actuator takes the wish and works toward it by itself.
    pub(super) fn perform(&mut self, action: &Action, cause: &Cause) {
        match action {
            Action::Colour { colour, lamps } => self.light(lamps, hue::Wish::Colour(*colour)),
            Action::On { lamps } => self.light(lamps, hue::Wish::On),
            Action::Off { lamps } => self.light(lamps, hue::Wish::Off),
            Action::Toggle { colour, lamps } => self.light(lamps, hue::Wish::Toggle(*colour)),
            Action::Brighter { percent, lamps } => self.light(lamps, hue::Wish::Brighten(i16::from(*percent))),
            Action::Dimmer { percent, lamps } => self.light(lamps, hue::Wish::Brighten(-i16::from(*percent))),
            Action::Scene { scene, room, bridge } => {
                self.hue.iter().for_each(|hue| hue.recall(scene, room.as_ref(), bridge.as_ref()))
            }
            Action::RelayOn { relay } => self.relays.wish(relay, relay::Wish::On),
            Action::RelayOff { relay } => self.relays.wish(relay, relay::Wish::Off),
            Action::RelayToggle { relay } => self.relays.wish(relay, relay::Wish::Toggle),
            Action::RelayPulse { relay, length } => self.relays.wish(relay, relay::Wish::Pulse(length.0)),
            Action::Buzz { device, pattern } => self.order(device.as_ref(), Order::Buzz(*pattern)),
            Action::Led { device, colour } => self.order(device.as_ref(), Order::Led(*colour)),
            Action::Send { device, text } => {
                // A command from outside is data, not a template; and a reading cannot add a line.
                let one_line = |value: &str| value.replace(char::is_control, " ");
                let text = if cause.device.is_some() { cause.fill(text, one_line) } else { text.clone() };
                self.send(device, if text.ends_with('\n') { text } else { text + "\n" }.into());
            }
            Action::SendBytes { device, hex } => self.send(device, parse_hex(hex).unwrap_or_default()),
            Action::Publish(message) => self.mqtt.iter().for_each(|mqtt| mqtt.publish(message, cause)),
            Action::Webhook(webhook) => self.webhooks.call(webhook, cause),
        }
    }

    fn light(&self, lamps: &Lamps, wish: hue::Wish) {
        self.hue.iter().for_each(|hue| hue.wish(lamps, wish));
    }

    fn order(&mut self, wand: Option<&Name>, order: Order) {
        for wand in wand.map_or_else(|| self.wands_present.clone(), |wand| [wand.clone()].into()) {
            let outputs = self.pipeline.order(&wand, order);
            self.route(&wand, outputs);
        }
    }

    fn send(&self, node: &Name, bytes: Vec<u8>) {
        let inlet = self.setup().config.devices.get(node).and_then(|device| device.kind.inlet());
        if let (Some(radio), Some(uuid)) = (&self.radio, inlet) {
            radio.write(node, Packet { uuid, bytes });
        }
    }
}
