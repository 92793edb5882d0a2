//! The limits on joining, and on wrong codes and credentials.

use crate::web::error::ApiError;
use axum::http::StatusCode;
use std::{collections::HashMap, net::IpAddr, time::Duration};

const WRONG_GUESSES_A_MINUTE: u32 = 10;
/// Each writes to the disk.
const JOINS_A_MINUTE: u32 = 64;
/// Beyond this many in a minute, all further addresses count as one.
const MAX_GUESSERS: usize = 256;

/// The tries of the present minute.
#[derive(Default)]
pub struct RateLimit {
    since: Duration,
    wrong: HashMap<Option<IpAddr>, u32>,
    pub joins: u32,
}

impl RateLimit {
    /// Whether a code may be tried. Not even the right one, or the limit would not slow a search.
    pub fn allow(&mut self, address: IpAddr, now: Duration) -> Result<(), ApiError> {
        let is_within = *self.wrong_from(address, now) < WRONG_GUESSES_A_MINUTE && self.joins < JOINS_A_MINUTE;
        is_within.then_some(()).ok_or_else(too_many)
    }

    /// Counts a wrong guess, and answers it.
    pub fn refuse(&mut self, address: IpAddr, now: Duration, message: &str) -> ApiError {
        let wrong = self.wrong_from(address, now);
        *wrong = wrong.saturating_add(1);
        if *wrong > WRONG_GUESSES_A_MINUTE { too_many() } else { ApiError::new(StatusCode::UNAUTHORIZED, message) }
    }

    fn wrong_from(&mut self, address: IpAddr, now: Duration) -> &mut u32 {
        if now >= self.since + Duration::from_secs(60) {
            *self = Self { since: now, ..Self::default() };
        }
        let has_place = self.wrong.len() < MAX_GUESSERS || self.wrong.contains_key(&Some(address));
        self.wrong.entry(has_place.then_some(address)).or_default()
    }
}

fn too_many() -> ApiError {
    ApiError::new(
        StatusCode::TOO_MANY_REQUESTS,
        "there have been too many tries; wait a minute, then scan the code again",
    )
}
