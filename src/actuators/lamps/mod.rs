//! Lamps, on any number of bridges.
//!
//! Each bridge has a [`plan::Planner`], which decides, and a [`driver::Driver`], which does. Neither knows a maker:
//! that is left to the bridge's [`hub::Hub`].

mod abilities;
mod driver;
mod failure;
mod home;
mod home_assistant;
mod hub;
pub mod hue;
mod manners;
mod model;
mod names;
mod plan;
mod shade;
mod state;

pub use self::{
    failure::Failure,
    hub::{blink, inventory},
    model::Inventory,
    names::{complaints_about, first_complaint},
};

use crate::{
    common::{
        event::Events,
        machine::since_1970,
        name::Name,
        storage::StateDir,
        task::{Task, lock},
    },
    config::Bridge,
    rules::{Action, Cause, LampWish as Wish, Lamps, Operation},
};
use driver::Driver;
use futures_util::future::join_all;
use home::Home;
use hub::Connector;
use names::Mention;
use plan::{Planner, WallClock};
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};
use tokio::sync::Notify;

const SETTLE_LIMIT: Duration = Duration::from_secs(10);
/// Time to put back a hundred lamps, within what the systemd unit allows.
const STOP_LIMIT: Duration = Duration::from_secs(25);

/// How things stand with a hub that an action would go to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HubStatus {
    /// False if the hub is known to be down, or if it reaches none of the lamps that are meant.
    pub is_reachable: bool,
    /// Its scenes can work more than lamps, as Home Assistant's can.
    pub guards_scenes: bool,
}

pub struct Lighting {
    shared: Arc<Shared>,
    drivers: Vec<Task>,
}

struct Shared {
    home: Mutex<Home>,
    /// Has a bridge's driver look for new orders.
    wakes: BTreeMap<Name, Arc<Notify>>,
    /// Rung by the drivers after every step.
    progress: Notify,
    /// Rung while a spell is being drawn.
    alert: Notify,
}

impl Lighting {
    pub fn start(bridges: &BTreeMap<Name, Bridge>, state: &StateDir, events: &Events) -> Self {
        let clock = WallClock { at: Instant::now(), since_1970: since_1970() };
        let planner = |(name, settings): (&Name, &Bridge)| {
            let leftovers = driver::leftovers(name, state, events);
            (name.clone(), Planner::new(settings.clone(), leftovers, rand::random(), clock))
        };
        let home = Home::new(bridges.iter().map(planner).collect(), events.clone());
        let wakes = bridges.keys().map(|name| (name.clone(), Arc::default())).collect();
        let shared = Arc::new(Shared { home: Mutex::new(home), wakes, progress: Notify::new(), alert: Notify::new() });
        let drive = |(name, settings): (&Name, &Bridge)| {
            let connector = Connector::new(settings.clone(), state.clone());
            let driver = Driver::new(name.clone(), connector, shared.clone(), state.clone(), events.clone());
            Task::spawn(|stop| driver.run(stop))
        };
        Self { drivers: bridges.iter().map(drive).collect(), shared }
    }

    /// Makes the configuration's lamps known ahead, so that a wrong name is reported at once, and the
    /// lamps are shown and remembered before their first use.
    pub fn expect<'a>(&self, bridges: &BTreeMap<Name, Bridge>, actions: impl Iterator<Item = &'a Action>) {
        let mut mentions = Vec::new();
        for (name, Bridge { lights, rooms, .. }) in bridges {
            let listed = Lamps { bridge: Some(name.clone()), lights: lights.clone(), rooms: rooms.clone() };
            mentions.extend(Mention::all_in(&listed));
        }
        mentions.extend(actions.flat_map(Mention::all_in_action));
        self.update(|home, _| home.expect(mentions));
    }

    /// A wish may come at any moment.
    pub fn stand_by(&self) {
        self.shared.alert.notify_waiters();
    }

    /// One entry for each hub that has the action's lamps or scene, or that has not been read yet and may have them.
    pub fn hubs_for(&self, action: &Action) -> Vec<HubStatus> {
        let home = lock(&self.shared.home);
        match action {
            Action::Scene { scene, room, bridge, .. } => home.hubs_for_scene(scene, room.as_ref(), bridge.as_ref()),
            _ => action.lamps().map(|lamps| home.hubs_for_lamps(lamps)).unwrap_or_default(),
        }
    }

    /// Whether a toggle would put these lamps out. `None` if no hub is known to have any of them.
    pub fn is_any_lit(&self, lamps: &Lamps) -> Option<bool> {
        lock(&self.shared.home).is_any_lit(lamps)
    }

    /// Hands an action to the bridges that it addresses. One that is not for lamps is ignored, and what a
    /// bridge cannot do now is dropped.
    pub fn perform(&self, action: &Action, cause: &Cause) {
        match action.operation() {
            Operation::Lamps(lamps, Wish::Turn(knob, _), timing) => {
                if let Some(degrees) = cause.turn.filter(|degrees| degrees.is_normal()) {
                    self.update(|home, now| home.wish(lamps, Wish::Turn(knob, degrees), timing, cause, now));
                }
            }
            Operation::Lamps(lamps, wish, timing) => {
                self.update(|home, now| home.wish(lamps, wish, timing, cause, now))
            }
            Operation::Scene { scene, room, bridge, timing } => {
                self.update(|home, now| home.recall(scene, room, bridge, timing, cause, now))
            }
            _ => {}
        }
    }

    /// Whether any wand is connected.
    pub fn set_wand_present(&self, present: bool) {
        self.update(|home, now| home.planners.values_mut().for_each(|planner| planner.set_wand_present(present, now)));
    }

    /// Says whether it is within the hours of `house.awake`. Until it is told, the house counts as asleep.
    pub fn set_awake(&self, awake: bool) {
        self.update(|home, now| home.planners.values_mut().for_each(|planner| planner.set_awake(awake, now)));
    }

    /// Waits, for a limited time, until every wish has been sent.
    pub async fn settled(&self) {
        let settled = async {
            loop {
                let progress = self.shared.progress.notified();
                if lock(&self.shared.home).planners.values().all(Planner::is_settled) {
                    return;
                }
                progress.await;
            }
        };
        tokio::time::timeout(SETTLE_LIMIT, settled).await.ok();
    }

    /// Puts the lamps back, where that is configured. It gives up on a bridge that is silent for
    /// 5 s, and takes 25 s at most.
    pub async fn stop(self) {
        join_all(self.drivers.into_iter().map(|driver| driver.stop(STOP_LIMIT))).await;
        lock(&self.shared.home).withdraw_troubles();
    }

    fn update(&self, change: impl FnOnce(&mut Home, Instant)) {
        change(&mut lock(&self.shared.home), Instant::now());
        self.shared.wakes.values().for_each(|wake| wake.notify_one());
    }
}

impl Shared {
    fn plan<T: Default>(&self, bridge: &Name, with: impl FnOnce(&mut Planner, Instant) -> T) -> T {
        lock(&self.home).planners.get_mut(bridge).map(|planner| with(planner, Instant::now())).unwrap_or_default()
    }
}
