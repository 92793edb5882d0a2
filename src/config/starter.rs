//! The starter configuration, which `swish init` writes from a template.

use super::{BridgeKind, Feed, Kiosk, Level, Phone};
use crate::{
    common::{colour::Tint, name::Name, secret::Secret, values::Label},
    devices::identity::Address,
    gesture::{Settings, Spellbook},
};
use toml::Value;

/// The template. In it, `#: part` opens a part, which is commented out unless it is wanted, and `$word` stands for a
/// value. Of the two kinds of bridge only one is written, and the park's spells are left out unless they are wanted.
const TEMPLATE: &str = include_str!("../../assets/starter.toml");

#[derive(Default)]
pub struct Starter {
    pub wand: Option<Address>,
    pub magic_caster: Option<Address>,
    pub camera: Option<Feed>,
    pub books: Vec<Name>,
    pub phone: Option<Phone>,
    pub glove: Option<Address>,
    pub bridge: Option<String>,
    pub bridge_kind: BridgeKind,
    pub bridge_id: Option<String>,
    pub key: Option<Secret>,
    pub lights: Vec<Label>,
    /// Whether lamps stay as they were set, and neither glow, flicker nor return.
    pub everyday: bool,
    /// The level that closes the four relays. Without it they are commented out, unless they are simulated.
    pub relays: Option<Level>,
    pub simulated_relays: bool,
    pub kiosk: Kiosk,
    pub broker: Option<Secret>,
}

impl Starter {
    pub fn text(&self) -> String {
        let mut text = String::new();
        let other_hub = if self.bridge_kind == BridgeKind::Hue { "home_assistant" } else { "hue" };
        let mut wanted = true;
        let mut omitted = false;
        for line in TEMPLATE.lines() {
            if let Some(part) = line.strip_prefix("#: ") {
                wanted = self.wants(part);
                omitted = part == other_hub || (part == "park" && !wanted);
            } else if line == "$book_colours" {
                text += &self.book_colours(&text);
            } else if let Some(line) = self.fill(line).filter(|_| !omitted) {
                let is_setting = !line.is_empty() && !line.starts_with('#');
                text.extend([if is_setting && !wanted { "# " } else { "" }, &line, "\n"]);
            }
        }
        text
    }

    pub fn holds_secret(&self) -> bool {
        self.key.is_some()
            || self.kiosk.token.is_some()
            || self.broker.as_ref().is_some_and(|url| url.expose().contains('@'))
    }

    /// Whether there is a camera with no lamps to work.
    pub fn lacks_lamps(&self) -> bool {
        self.camera.is_some() && self.bridge.is_none()
    }

    /// Whether there is a glove with no relays to work.
    pub fn lacks_relays(&self) -> bool {
        self.glove.is_some() && !self.has_relays()
    }

    /// Returns the books that were asked for, and also the park's book if there is a camera.
    fn open_books(&self) -> Vec<Name> {
        let park = Some(Name::lossy("park")).filter(|park| self.camera.is_some() && !self.books.contains(park));
        self.books.iter().cloned().chain(park).collect()
    }

    fn has_book(&self, name: &str) -> bool {
        self.open_books().contains(&Name::lossy(name))
    }

    /// Binds each spell of the open books to the colour that its book suggests, unless `written` binds it already.
    fn book_colours(&self, written: &str) -> String {
        let books = self.open_books();
        let mut text = String::new();
        if books.is_empty() {
            return text;
        }
        let spellbook = Spellbook::new(true, &[], &Settings { books: books.clone(), ..Settings::default() });
        for spell in spellbook.spells().filter(|spell| spell.books.iter().any(|book| books.contains(book))) {
            let gesture = format!("\ngesture = \"{}\"\n", spell.name);
            let Some(colour) = spell.suggested.filter(|_| !written.contains(&gesture)) else { continue };
            let colour = match colour.tint {
                Tint::White { kelvin } => format!("{kelvin}K"),
                tint => String::from(tint.rgb()),
            };
            text += &format!(
                "[[bindings]]{gesture}editable = true\nactions = [{{ do = \"colour\", colour = \"{colour}\" }}]\n\n"
            );
        }
        text
    }

    fn has_relays(&self) -> bool {
        self.relays.is_some() || self.simulated_relays
    }

    /// Returns the `active` setting to write for each relay. It is never guessed, since the file may later be changed
    /// to drive real pins.
    fn active(&self) -> &'static str {
        match self.relays {
            Some(Level::High) => r#", active = "high""#,
            Some(Level::Low) => r#", active = "low""#,
            None if self.simulated_relays => "",
            None => r#", active = "low or high""#,
        }
    }

    fn wants(&self, part: &str) -> bool {
        match part {
            "wand" => self.wand.is_some(),
            "magic_caster" => self.magic_caster.is_some(),
            "camera" => self.camera.is_some(),
            "nox" => self.has_book("magic_caster"),
            "park" => self.has_book("park"),
            "phone" => self.phone.is_some(),
            "party" => self.bridge.is_some() && !self.everyday,
            "flicker" => self.wants("party") && self.bridge_kind == BridgeKind::Hue,
            "glove" => self.glove.is_some(),
            "bridge" | "hue" | "home_assistant" => self.bridge.is_some(),
            "relays" => self.has_relays(),
            "mqtt" => self.broker.is_some(),
            _ => true,
        }
    }

    /// Replaces the line's `$word` with its value. Returns `None` if the value is absent and the line needs no example.
    fn fill(&self, line: &str) -> Option<String> {
        let Some((before, rest)) = line.split_once('$') else { return Some(line.into()) };
        let (word, after) = rest.split_at(rest.find([' ', ',']).unwrap_or(rest.len()));
        let address = |address: Option<Address>| address.map_or("00:00:00:00:00:00".into(), String::from);
        let value: Value = match word {
            "wand" => address(self.wand).into(),
            "magic_caster" => address(self.magic_caster).into(),
            "phone" => self.phone.as_ref().map_or(Phone::USUAL, |phone| &phone.listen).into(),
            "camera" => self.camera.as_ref().unwrap_or(&Feed::Any).to_string().into(),
            "books" => self.open_books().iter().map(Name::as_str).collect::<Vec<_>>().into(),
            "lumos" => if self.wants("nox") { "colour" } else { "toggle" }.into(),
            "restore" => if self.wants("party") { "wand_leaves" } else { "never" }.into(),
            "glove" => address(self.glove).into(),
            "bridge" => self.bridge.as_deref().unwrap_or("192.0.2.10").into(),
            "bridge_id" => self.bridge_id.as_deref()?.into(),
            "key" => self.key.as_ref()?.expose().into(),
            "lights" => self.lights.iter().map(|light| light.0.as_str()).collect::<Vec<_>>().into(),
            "simulated" => self.simulated_relays.into(),
            "active" => return Some(format!("{before}{}{after}", self.active())),
            "listen" => self.kiosk.listen.to_string().into(),
            "token" => self.kiosk.token.as_ref()?.expose().into(),
            "broker" => self.broker.as_ref().map_or("mqtt://broker.example:1883", Secret::expose).into(),
            _ => return Some(line.into()),
        };
        Some(format!("{before}{value}{after}"))
    }
}
