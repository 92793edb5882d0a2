//! Servos: each goes to its place of rest when it is taken up, and again when it is let go.

mod driver;
mod motion;

use super::pins::{Board, PinError};
use crate::{
    common::{
        event::{Event, Events, Topic},
        name::Name,
        task::wait_until,
    },
    config::{Config, Servo},
};
use driver::{Driver, Mailbox, Order};
use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::Ordering},
    thread,
    time::Duration,
};

pub struct Servos {
    running: BTreeMap<Name, Running>,
    events: Events,
}

struct Running {
    servo: Servo,
    board: Board,
    mailbox: Arc<Mailbox>,
    thread: thread::JoinHandle<()>,
}

impl Servos {
    pub fn new(events: &Events) -> Self {
        Self { running: BTreeMap::new(), events: events.clone() }
    }

    /// Fails where the configuration is at fault. Pins that cannot be had for now will be a trouble.
    pub fn check(config: &Config, board: &Board) -> Result<(), PinError> {
        let failure = config.servos.values().next().and_then(|_| board.probe().err());
        failure.filter(|error| !error.may_pass()).map_or(Ok(()), Err)
    }

    /// Starts those that are not running.
    pub fn take_up(&mut self, config: &Config, board: &Board) {
        for (name, servo) in &config.servos {
            if self.running.contains_key(name) {
                continue;
            }
            let (servo, board, mailbox, events) =
                (*servo, board.clone(), Arc::<Mailbox>::default(), self.events.clone());
            let driver = Driver { name: name.clone(), servo, board: board.clone(), mailbox: mailbox.clone(), events };
            let thread = thread::spawn(|| driver.run());
            self.running.insert(name.clone(), Running { servo, board, mailbox, thread });
        }
    }

    /// Takes out those that this configuration changes or lacks. The future ends once their pins are free.
    pub fn release(&mut self, config: &Config, board: &Board) -> impl Future<Output = ()> + use<> {
        let differs =
            |name: &Name, old: &mut Running| (config.servos.get(name), board) != (Some(&old.servo), &old.board);
        let leaving: BTreeMap<_, _> = self.running.extract_if(.., differs).collect();
        let gone: Vec<_> = leaving.keys().filter(|name| !config.servos.contains_key(name)).cloned().collect();
        let events = self.events.clone();
        async move {
            retire(leaving).await;
            for name in gone {
                events.publish(Event::Removed { topic: Topic::Servo(name) });
            }
        }
    }

    /// False for a servo that is not configured, or whose pin cannot be used.
    pub fn can_move(&self, name: &Name) -> bool {
        self.running.get(name).is_some_and(|running| !running.mailbox.has_failed.load(Ordering::Relaxed))
    }

    /// Without `degrees`, to its place of rest.
    pub fn wish(&self, name: &Name, degrees: Option<f64>, fade: Duration) {
        match self.running.get(name) {
            Some(Running { servo, mailbox, .. }) => {
                mailbox.put(Order::Move { degrees: degrees.unwrap_or(servo.rest()), fade })
            }
            None => tracing::warn!("there is no servo `{name}` any more; teach the spell again to choose another"),
        }
    }

    /// Waits a limited time for every move to end.
    pub async fn settled(&self, patience: Duration) {
        wait_until(patience, || self.running.values().all(|running| running.mailbox.is_idle())).await;
    }

    pub async fn stop(self) {
        retire(self.running).await;
    }
}

async fn retire(servos: BTreeMap<Name, Running>) {
    if !servos.is_empty() {
        servos.values().for_each(|running| running.mailbox.put(Order::Retire));
        let wait = || servos.into_values().for_each(|running| drop(running.thread.join()));
        tokio::task::spawn_blocking(wait).await.ok();
    }
}

/// Ends the pulses that a crashed run left going.
pub fn slacken_without_service(servo: &Servo, board: &Board) -> Result<(), PinError> {
    board.claim(servo.pin)?.pulses().map(drop)
}
