//! The layout of MQTT topics: builds those that swish publishes to, and routes those that arrive.

use crate::{
    common::name::Name,
    config::Mqtt,
    rules::{TOPIC_ROOT, check_topic},
};

pub const ONLINE: &str = "online";
pub const OFFLINE: &str = "offline";

/// The third level of `swish/CONTROLLER/BRANCH/NAME`.
#[derive(Clone, Copy, Debug, PartialEq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Branch {
    Gesture,
    Reading,
    Presence,
    Battery,
    Relay,
    Servo,
    Buzz,
    Led,
    Send,
}

/// What an incoming message's topic stands for.
#[derive(Debug, PartialEq)]
pub enum Route<'a> {
    Status,
    Claim,
    /// Home Assistant's status.
    Birth,
    /// A state that this controller keeps on the broker.
    State,
    Index,
    Command {
        branch: &'a str,
        target: &'a str,
    },
    Gesture {
        controller: Name,
        device: Name,
    },
}

pub struct Topics {
    pub controller: Name,
    discovery_prefix: String,
}

impl Topics {
    pub fn new(settings: &Mqtt) -> Self {
        Self { controller: settings.name.clone(), discovery_prefix: settings.discovery_prefix.clone() }
    }

    pub fn status(&self) -> String {
        self.own("status")
    }

    /// Returns the topic on which controllers of one name find out about each other.
    pub fn claim(&self) -> String {
        self.own("claim")
    }

    /// Returns the topic that lists this controller's discovery documents.
    pub fn index(&self) -> String {
        self.own("discovery")
    }

    pub fn state(&self, branch: Branch, name: &Name) -> String {
        self.own(&format!("{branch}/{name}"))
    }

    pub fn reading(&self, device: &Name, name: Option<&Name>) -> String {
        self.state(Branch::Reading, device) + &name.map(|name| format!("/{name}")).unwrap_or_default()
    }

    pub fn command(&self, branch: Branch, name: &Name) -> String {
        self.state(branch, name) + "/set"
    }

    /// Returns the controller's id in Home Assistant. The ids of its devices begin with this.
    pub fn controller_id(&self) -> String {
        format!("{TOPIC_ROOT}-{}", ascii_id(&self.controller))
    }

    pub fn document(&self, id: &str) -> String {
        format!("{}/device/{id}/config", self.discovery_prefix)
    }

    /// Whether the topic is one of this controller's discovery documents, under any prefix.
    pub fn is_document(&self, topic: &str) -> bool {
        let own = |id: &str| id.split('-').take(2).eq(self.controller_id().split('-'));
        check_topic(topic).is_ok()
            && matches!(topic.split('/').collect::<Vec<_>>()[..], [.., "device", id, "config"] if own(id))
    }

    pub fn birth(&self) -> String {
        format!("{}/status", self.discovery_prefix)
    }

    pub fn all_own(&self) -> String {
        self.own("#")
    }

    pub fn gestures_of(controller: &Name) -> String {
        format!("{TOPIC_ROOT}/{controller}/{}/+", Branch::Gesture)
    }

    pub fn route<'a>(&self, topic: &'a str) -> Option<Route<'a>> {
        let levels: Vec<_> = topic.split('/').collect();
        match levels[..] {
            [TOPIC_ROOT, controller, ref rest @ ..] if controller == self.controller.as_str() => match *rest {
                ["status"] => Some(Route::Status),
                ["claim"] => Some(Route::Claim),
                ["reading" | "presence" | "battery" | "relay" | "servo", _] => Some(Route::State),
                ["discovery"] => Some(Route::Index),
                [branch, target, "set"] => Some(Route::Command { branch, target }),
                ["reading", _, _] => Some(Route::State),
                _ => None,
            },
            [TOPIC_ROOT, controller, "gesture", device] => {
                let controller = controller.parse().ok().filter(|controller| *controller != self.controller)?;
                Some(Route::Gesture { controller, device: device.parse().ok()? })
            }
            _ => (topic == self.birth()).then_some(Route::Birth),
        }
    }

    fn own(&self, rest: &str) -> String {
        format!("{TOPIC_ROOT}/{}/{rest}", self.controller)
    }
}

/// Encodes a name in the ASCII characters that discovery allows. No name holds a capital or a hyphen, so two names
/// never get the same id.
pub fn ascii_id(name: &Name) -> String {
    name.as_str().chars().map(|c| if c.is_ascii() { c.into() } else { format!("U{:04X}", u32::from(c)) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_ascii_and_as_distinct_as_the_names() {
        let ids = ["küche", "kuche", "kU00FCche", "台所"].map(|name| ascii_id(&Name::lossy(name)));
        assert_eq!(ids, ["kU00FCche", "kuche", "ku00fcche", "U53F0U6240"]);
    }

    #[test]
    fn only_its_own_topics_are_a_controllers_to_obey_or_clear() {
        let topics = Topics { controller: Name::lossy("hall"), discovery_prefix: "home/ha".into() };
        assert!(topics.is_document("old/device/swish-hall-relay-fan/config"));
        for topic in [
            "home/ha/device/swish-hall_2-relay-fan/config",
            "#/device/swish-hall/config",
            "swish/hall_2/relay/fan",
            "swish/shed/relay/fan/set",
            "swish/hall/gesture/wand",
            "swish/Hall/gesture/wand",
            "swish/hall/notes",
        ] {
            assert!(topics.route(topic).is_none() && !topics.is_document(topic), "{topic}");
        }
    }
}
