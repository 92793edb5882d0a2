//! `swish add`.

use super::{
    places::Places,
    scan::{self, InRange},
};
use crate::{
    ble::Seen,
    config::{Config, Device, edit},
    devices::identity::{Address, parse_uuid, short_form},
    name::Name,
    text::parse_number,
};
use anyhow::{Context, bail, ensure};
use std::{
    io::{self, IsTerminal, Write},
    ops::ControlFlow,
    time::Duration,
};
use toml_edit::{InlineTable, Table, value};
use uuid::Uuid;

const BROWSING_TIME: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    /// The device [default: choose among those in range]
    address: Option<Address>,
    /// What bindings call it [default: its kind]
    #[arg(long)]
    name: Option<Name>,
    /// What it is [default: what its advertisement suggests]
    #[arg(long, value_parser = ["wand", "magic_caster", "glove", "uart", "hm10", "gatt", "beacon"])]
    kind: Option<String>,
    /// Match any device that advertises this one's name, not just its address
    #[arg(long)]
    by_name: bool,
    /// The characteristic that a gatt device notifies or indicates
    #[arg(long, value_name = "UUID", value_parser = parse_uuid, required_if_eq("kind", "gatt"))]
    characteristic: Option<Uuid>,
    /// A beacon's company id [default: the one that it advertises]
    #[arg(long, value_parser = parse_number::<u16>)]
    company: Option<u16>,
    /// How to read a gatt device or a beacon, such as i16le, f32le or text [default: hex]
    #[arg(long)]
    format: Option<String>,
    #[command(flatten)]
    places: Places,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let config = args.places.load()?;
    let kind = args.kind.as_deref().or(args.characteristic.map(|_| "gatt")).or(args.company.map(|_| "beacon"));
    let must_look = kind.is_none() || args.by_name || (kind == Some("beacon") && args.company.is_none());
    let (address, seen) = match args.address {
        Some(address) if !must_look => (address, None),
        address => find(address, &config).await.map(|seen| (seen.address, Some(seen)))?,
    };
    let kind = kind.or(seen.as_ref().and_then(|seen| seen.kind));
    let kind = kind.context(
        "its advertisement does not show what it is; give --kind (`swish gatt ADDRESS` lists what it offers)",
    )?;
    let is_it = |device: &Device| device.address == Some(address) && !device.kind.is_beacon();
    if let Some((name, _)) = config.devices.iter().find(|(_, device)| is_it(device)) {
        bail!("{address} is configured already, as `{name}`");
    }
    let name = free_name(args.name.clone(), kind, &config)?;

    let mut keys = Table::from_iter([("kind", kind)]);
    if args.by_name {
        keys["name"] = value(
            seen.as_ref().and_then(|seen| seen.name.clone()).context("it advertises no name; leave out --by-name")?,
        );
    } else {
        keys["address"] = value(address.to_string());
    }
    if kind == "beacon" {
        let company = args.company.or_else(|| seen?.manufacturer_data.into_keys().next());
        let company = company.context("it advertises no manufacturer data; give --company")?;
        keys["company"] = value(format!("{company:#06x}").parse::<toml_edit::Value>()?);
    }
    keys.extend(args.characteristic.map(|uuid| ("characteristic", short_form(uuid))));
    keys.extend(args.format.map(|format| ("decode", InlineTable::from_iter([("format", format)]))));
    edit::set(&args.places.config_path(), "devices", name.as_str(), keys)?;
    Ok(writeln!(
        io::stdout(),
        "Added the {kind} {address} as `{name}`. A running service takes it up when it is reloaded."
    )?)
}

async fn find(address: Option<Address>, config: &Config) -> anyhow::Result<Seen> {
    let mut in_range = InRange::new();
    if let Some(address) = address {
        // Its name and services may come only with a later advertisement.
        let until_known = |seen: &Seen, _: &InRange| match seen.address == address && seen.kind.is_some() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        scan::look(&config.bluetooth, config.bluetooth.connect_timeout.0, &mut in_range, until_known).await?;
        return in_range
            .remove(&address)
            .with_context(|| format!("{address} was not seen; wake it, or give its --kind"));
    }
    ensure!(
        io::stdin().is_terminal(),
        "there is no terminal to choose on; give the device's address, which `swish scan` shows"
    );
    tracing::info!("looking for devices; wake yours");
    scan::look(&config.bluetooth, BROWSING_TIME, &mut in_range, |_, _| ControlFlow::Continue(())).await?;
    let choices = scan::likeliest_first(&in_range);
    ensure!(!choices.is_empty(), "no device was seen; wake it and try again");
    let labels = choices.iter().map(|seen| scan::label(seen));
    Ok(choices[dialoguer::Select::new().with_prompt("Which device?").items(labels).default(0).interact()?].clone())
}

fn free_name(wanted: Option<Name>, kind: &str, config: &Config) -> anyhow::Result<Name> {
    match wanted {
        Some(name) if config.devices.contains_key(&name) => {
            bail!("there is a device called `{name}` already; choose another --name")
        }
        Some(name) => Ok(name),
        None => {
            let numbered = (2..).map(|number| format!("{kind}{number}"));
            let mut names = [kind.to_owned()].into_iter().chain(numbered).map(|name| Name::lossy(&name));
            names.find(|name| !config.devices.contains_key(name)).context("give it a --name")
        }
    }
}
