//! `swish gatt`: lists, reads, writes and listens to one device's characteristics.

use super::{places::Places, report::print_json, signals::Signals};
use crate::{
    ble::{Explorer, Service},
    common::text::parse_hex,
    devices::{
        identity::{Address, parse_uuid, short_form},
        source::Endpoint,
    },
};
use serde_json::json;
use std::{
    io::{self, Write},
    ops::ControlFlow,
};
use uuid::Uuid;

#[derive(clap::Args)]
pub struct Args {
    /// The device, as `swish scan` shows it
    address: Address,
    #[command(subcommand)]
    verb: Option<Verb>,
    /// The service, where two have a characteristic of that UUID
    #[arg(long, global = true, value_name = "UUID", value_parser = parse_uuid)]
    service: Option<Uuid>,
    /// Print lines of JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    places: Places,
}

#[derive(clap::Subcommand)]
enum Verb {
    /// List services, characteristics, properties and descriptors [default]
    List,
    /// Read a characteristic
    Read {
        #[arg(value_parser = parse_uuid)]
        uuid: Uuid,
    },
    /// Write to a characteristic
    Write {
        #[arg(value_parser = parse_uuid)]
        uuid: Uuid,
        /// Bytes in hex
        value: String,
        /// Take the value as text
        #[arg(long)]
        text: bool,
    },
    /// Print a characteristic's notifications or indications
    Listen {
        #[arg(value_parser = parse_uuid)]
        uuid: Uuid,
        /// Stop after this many [default: at Ctrl-C]
        #[arg(long)]
        count: Option<u64>,
    },
}

pub async fn run(Args { address, verb, service, json, places }: Args) -> anyhow::Result<()> {
    let explorer = Explorer::find(&places.bluetooth()?, address).await?;
    let outcome = Signals::new()?.or(explore(&explorer, verb.unwrap_or(Verb::List), service, json)).await;
    explorer.close(&places.state()).await;
    outcome.unwrap_or(Ok(()))
}

async fn explore(explorer: &Explorer, verb: Verb, service: Option<Uuid>, json: bool) -> anyhow::Result<()> {
    explorer.connect().await?;
    match verb {
        Verb::List => {
            explorer.services().iter().try_for_each(|service| if json { print_json(service) } else { list(service) })?
        }
        Verb::Read { uuid } => show(uuid, &explorer.read(Endpoint { service, uuid }).await?, json)?,
        Verb::Write { uuid, value, text } => {
            let bytes = if text { value.into() } else { parse_hex(&value)? };
            explorer.write(Endpoint { service, uuid }, &bytes).await?;
        }
        Verb::Listen { uuid, count } => {
            let mut left = count.unwrap_or(u64::MAX);
            let hear = |bytes: &[u8]| {
                left = left.saturating_sub(1);
                if show(uuid, bytes, json).is_ok() && left > 0 {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            };
            explorer.listen(Endpoint { service, uuid }, hear).await?;
        }
    }
    Ok(())
}

fn list(service: &Service) -> io::Result<()> {
    let mut out = io::stdout();
    writeln!(out, "service {}", short_form(service.uuid))?;
    for characteristic in &service.characteristics {
        writeln!(
            out,
            "  characteristic {}: {}",
            short_form(characteristic.uuid),
            characteristic.properties.join(", ")
        )?;
        characteristic.descriptors.iter().try_for_each(|&uuid| writeln!(out, "    descriptor {}", short_form(uuid)))?;
    }
    Ok(())
}

fn show(uuid: Uuid, bytes: &[u8], json: bool) -> io::Result<()> {
    if json {
        print_json(&json!({ "uuid": uuid, "hex": hex::encode(bytes) }))
    } else {
        writeln!(io::stdout(), "{}  \"{}\"", hex::encode(bytes), bytes.escape_ascii())
    }
}
