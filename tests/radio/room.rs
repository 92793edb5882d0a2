//! A wand, an adapter and a home, for the tests of the radio.
#![allow(dead_code, reason = "each test binary uses its own part")]

use crate::support::*;
use serde_json::json;

pub fn config(bluetooth: &str, wand: &str) -> String {
    format!("bluetooth = {{ {bluetooth} }}\ndevices.wand = {{ kind = 'wand', {wand} }}\n")
}

pub fn by_address() -> String {
    format!("address = '{WAND}'")
}

pub struct Room {
    pub bluez: Bluez,
    pub wand: Device,
    pub home: Home,
}

impl Room {
    /// With the wand awake, and swish not yet started.
    pub async fn new(config: &str) -> Self {
        let bluez = Bluez::start().await;
        let home = Home::on(&bluez);
        home.configure(config);
        Self { wand: bluez.add(Spec::wand(WAND)), bluez, home }
    }

    pub async fn usual() -> Self {
        Self::new(&config("", &by_address())).await
    }

    /// Waits for the next connection, and casts over it.
    pub async fn wand_works(&self, swish: &mut Swish) {
        swish.next(json!({"event": "device", "device": "wand", "connected": true})).await;
        self.wand.cast("lumos").await;
        assert_eq!(swish.next(json!({"event": "gesture"})).await["gesture"], "lumos");
    }
}

/// Waits for a trouble with these words in its problem, and returns its remedy.
pub async fn trouble(swish: &mut Swish, words: &str) -> String {
    loop {
        let trouble = swish.next(json!({"event": "trouble"})).await;
        if trouble["problem"].as_str().unwrap().contains(words) {
            return trouble["remedy"].as_str().unwrap().into();
        }
    }
}
