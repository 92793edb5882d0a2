//! `swish init`: writes a first configuration, from flags or from the guided set-up.

mod guide;
mod lamps;

use super::places::Places;
use crate::{
    ble::{self, Fault},
    common::{name::Name, storage::Access, values::Label},
    config::{Bluetooth, BridgeKind, Broker, Config, Feed, Kiosk, Level, Phone, edit, starter::Starter},
    devices::identity::Address,
};
use anyhow::{Context, ensure};
use std::io::{self, IsTerminal, Write};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    answers: Option<Answers>,
    /// Replace an existing file
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    places: Places,
}

#[derive(Default, clap::Args)]
struct Answers {
    /// The Hue bridge; one given as http://… is spoken to in plain HTTP
    #[arg(long, value_name = "ADDRESS_OR_URL", group = "hub")]
    bridge: Option<String>,
    /// Home Assistant, in place of a Hue bridge
    #[arg(long, value_name = "http://HOST:8123", group = "hub", requires = "key")]
    home_assistant: Option<String>,
    /// Home Assistant's long-lived access token, or a Hue bridge's key if you will not run `swish hue pair`
    #[arg(long, requires = "hub")]
    key: Option<String>,
    /// The lights that spells work, by id or by name
    #[arg(long, value_name = "1,2,3", value_delimiter = ',', requires = "hub")]
    lights: Vec<String>,
    /// The wand's Bluetooth address
    #[arg(long, value_name = "ADDRESS")]
    wand: Option<Address>,
    /// A Magic Caster wand's Bluetooth address
    #[arg(long, value_name = "ADDRESS")]
    magic_caster: Option<Address>,
    /// A camera, with the park's book: the first that is found, or a source from `swish scan`
    #[arg(long, value_name = "SOURCE", num_args = 0..=1, default_missing_value = "any", value_parser = Feed::from_argument)]
    camera: Option<Feed>,
    /// Put the spells of other wands in play
    #[arg(long, value_name = "park,magic_caster", value_delimiter = ',')]
    books: Vec<Name>,
    /// Let phones cast, by a QR code; 0.0.0.0:7948 opens it to your Wi-Fi
    #[arg(long, value_name = "HOST:PORT", value_parser = Phone::listening_on)]
    phone: Option<Phone>,
    /// Lamps stay as they were set: they do not glow, flicker or return
    #[arg(long)]
    everyday: bool,
    /// The glove's Bluetooth address
    #[arg(long, value_name = "ADDRESS")]
    glove: Option<Address>,
    /// Four real relays on header pins 7, 11, 13 and 15, and the level that closes them: low on most boards with optocouplers
    #[arg(long, value_name = "LEVEL", ignore_case = true)]
    relays_active: Option<Level>,
    /// Four relays that switch nothing, for a machine that is no Pi
    #[arg(long)]
    simulated_relays: bool,
    /// Where the kiosk's page is served
    #[arg(long, value_name = "HOST:PORT", value_parser = Kiosk::listening_on)]
    listen: Option<Kiosk>,
    /// The MQTT broker
    #[arg(long, value_name = "mqtt://HOST:PORT")]
    mqtt: Option<String>,
}

pub async fn run(Args { answers, force, places }: Args) -> anyhow::Result<()> {
    let path = places.config_path();
    let is_taken = path.metadata().is_ok_and(|file| file.len() > 0);
    ensure!(force || !is_taken, "{path:?} exists already; edit it, or replace it with --force");
    let on_terminal = io::stdin().is_terminal() && io::stderr().is_terminal();
    if answers.is_none() && on_terminal {
        let starter = guide::ask(&places).await?;
        write(&starter, &places)?;
        return guide::hand_over(&starter, &places);
    }
    let mut starter = answers.unwrap_or_default().into_starter()?;
    let was_asked = on_terminal && guide::ask_for_what_is_missing(&mut starter, &places).await?;
    write(&starter, &places)?;
    if starter.lacks_lamps() {
        writeln!(
            io::stdout(),
            "No lamps are connected yet. Run `swish hue pair`, or add Home Assistant's section; then list its `lights`."
        )?;
    }
    if starter.magic_caster.is_some() && starter.books.is_empty() {
        writeln!(
            io::stdout(),
            "For the spells of that wand's app, set books = [\"magic_caster\"] under [recognition]."
        )?;
    }
    if starter.wand.or(starter.magic_caster).or(starter.glove).is_some() && ble::is_blocked(&Bluetooth::default()).await
    {
        tracing::warn!("{}", Fault::Blocked.with_remedy());
    }
    if was_asked {
        guide::hand_over(&starter, &places)?;
    } else if on_terminal {
        guide::invite_owner(&starter, &places)?;
    } else if starter.phone.is_some() {
        // The code is a credential, and this output may be a log.
        writeln!(io::stdout(), "To let your own phone in, run `swish phones code --owner`.")?;
    }
    Ok(())
}

fn write(starter: &Starter, places: &Places) -> anyhow::Result<()> {
    let path = places.config_path();
    let text = starter.text();
    Config::parse(&text, &path, &[]).context("nothing was written, as the answers make no valid configuration")?;
    edit::save(&path, &text, if starter.holds_secret() { Access::Owner } else { Access::Public })?;
    places.upgrade().dismiss();
    writeln!(io::stdout(), "Wrote {}.", path.display())?;
    if starter.lacks_relays() {
        writeln!(
            io::stdout(),
            "The glove's relays and their bindings are commented out, as the level that closes them (`active`) is not \
             known. Fill it in there, or run this again with --force and --relays-active low or high."
        )?;
    }
    if starter.kiosk.token.is_some() {
        writeln!(
            io::stdout(),
            "The page is open to others, so it needs the `token` under [kiosk]: add /?token=… to its address."
        )?;
    }
    Ok(())
}

impl Answers {
    fn into_starter(self) -> anyhow::Result<Starter> {
        // The broker is checked here and not by clap, whose error message would quote the password.
        self.mqtt.as_deref().map(str::parse::<Broker>).transpose()?;
        // A party lasts while a Bluetooth wand is awake, so a home that casts only with a phone or a camera has none.
        let has_wand = self.wand.is_some() || self.magic_caster.is_some();
        let everyday = self.everyday || (!has_wand && (self.phone.is_some() || self.camera.is_some()));
        Ok(Starter {
            wand: self.wand,
            magic_caster: self.magic_caster,
            camera: self.camera,
            books: self.books,
            phone: self.phone,
            everyday,
            glove: self.glove,
            bridge_kind: if self.home_assistant.is_some() { BridgeKind::HomeAssistant } else { BridgeKind::Hue },
            bridge: self.bridge.or(self.home_assistant.as_deref().map(lamps::without_path)),
            bridge_id: None,
            key: self.key.map(Into::into),
            lights: self
                .lights
                .iter()
                .map(|light| light.trim())
                .filter(|light| !light.is_empty())
                .map(|light| Label(light.into()))
                .collect(),
            relays: self.relays_active,
            simulated_relays: self.simulated_relays,
            kiosk: self.listen.unwrap_or_default(),
            broker: self.mqtt.map(Into::into),
        })
    }
}
