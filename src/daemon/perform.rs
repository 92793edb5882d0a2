//! From actions to the actuators.

use super::Daemon;
use crate::{
    actuators::relay,
    common::text::parse_hex,
    devices::wand::Feedback,
    rules::{Action, Actuators, Cause, words},
};

impl Daemon {
    /// Never waits: each actuator takes the wish and works toward it by itself.
    pub(super) fn perform(&mut self, action: &Action, cause: &Cause) {
        for relay in action.may_close() {
            let was_closed = self.relays.state(relay) == Some(true);
            self.rules.failsafe.closing(relay, was_closed, cause.sensor.clone());
        }
        // A later step of a show may find gone what was there at the cast. Lamps and sounds report for themselves.
        if cause.cast.is_some() && action.plays().is_none() && !self.can_reach(action) {
            self.control.events.report_failure(cause.cast, words::out_of_reach(action));
        }
        match action {
            Action::Colour { .. }
            | Action::On { .. }
            | Action::Off { .. }
            | Action::Toggle { .. }
            | Action::Brightness { .. }
            | Action::Brighter { .. }
            | Action::Dimmer { .. }
            | Action::Dial { .. }
            | Action::Scene { .. } => {
                if let Some(lighting) = &self.lighting {
                    lighting.perform(action, cause);
                }
            }
            Action::RelayOn { relay } => self.relays.wish(relay, relay::Wish::On, cause.cast),
            Action::RelayOff { relay } => self.relays.wish(relay, relay::Wish::Off, cause.cast),
            Action::RelayToggle { relay } => self.relays.wish(relay, relay::Wish::Toggle, cause.cast),
            Action::RelayPulse { relay, length } => self.relays.wish(relay, relay::Wish::Pulse(length.0), cause.cast),
            Action::Servo { servo, degrees, fade } => {
                self.servos.wish(servo, *degrees, fade.map(|fade| fade.0).unwrap_or_default())
            }
            Action::Buzz { device, pattern } => self.tell_wands(device.as_ref(), Feedback::Buzz(*pattern)),
            Action::Led { device, colour } => self.tell_wands(device.as_ref(), Feedback::Light(*colour)),
            Action::Send { device, text, aim } => {
                // A command from outside is data, not a template; and a reading cannot add a line.
                let one_line = |value: &str| value.replace(char::is_control, " ");
                let text = if cause.device.is_some() { cause.fill(text, one_line) } else { text.clone() };
                self.write(device, *aim, if text.ends_with('\n') { text } else { text + "\n" }.into());
            }
            Action::SendBytes { device, hex, aim } => self.write(device, *aim, parse_hex(hex).unwrap_or_default()),
            Action::Sound { which, volume } => {
                which.clip().into_iter().for_each(|clip| self.sounds.play(clip, *volume, cause.cast))
            }
            Action::SoundOff { which } => self.sounds.silence(which.clip()),
            // The show has timed its other steps by it.
            Action::Wait { .. } => {}
            Action::Publish(message) => self.mqtt.iter().for_each(|mqtt| mqtt.publish(message, cause)),
            Action::Webhook(webhook) => self.webhooks.call(webhook, cause),
        }
        action.cue().into_iter().for_each(|cue| self.control.events.publish(cue));
    }
}
