//! The rate limit on phones' wrong guesses of codes and credentials (for each address), and on joins (in all).

use crate::web::error::ApiError;
use axum::http::StatusCode;
use std::{collections::HashMap, net::IpAddr, time::Duration};

const WRONG_GUESSES_A_MINUTE: u32 = 10;
/// Joins are limited because each one writes to the disk.
const JOINS_A_MINUTE: u32 = 64;
/// The most addresses that are counted separately in a minute. All further addresses share one count.
const MAX_ADDRESSES: usize = 256;

/// Counts the wrong guesses and the joins of the current minute.
#[derive(Default)]
pub struct RateLimit {
    since: Duration,
    wrong: HashMap<Option<IpAddr>, u32>,
    pub joins: u32,
}

impl RateLimit {
    /// Fails if this address may not try a code now. Even the right code is refused then, or the limit would not slow a
    /// brute-force search.
    pub fn check(&mut self, address: IpAddr, now: Duration) -> Result<(), ApiError> {
        let is_within = *self.wrong_from(address, now) < WRONG_GUESSES_A_MINUTE && self.joins < JOINS_A_MINUTE;
        if is_within { Ok(()) } else { Err(too_many()) }
    }

    /// Counts a wrong guess, and returns the error for it: 401 with `message`, or 429 once over the limit.
    pub fn count_wrong_guess(&mut self, address: IpAddr, now: Duration, message: &str) -> ApiError {
        let wrong = self.wrong_from(address, now);
        *wrong = wrong.saturating_add(1);
        if *wrong > WRONG_GUESSES_A_MINUTE { too_many() } else { ApiError::new(StatusCode::UNAUTHORIZED, message) }
    }

    /// Returns this address's count of wrong guesses. All counts are reset first if the minute is over.
    fn wrong_from(&mut self, address: IpAddr, now: Duration) -> &mut u32 {
        if now >= self.since + Duration::from_secs(60) {
            *self = Self { since: now, ..Self::default() };
        }
        let has_place = self.wrong.len() < MAX_ADDRESSES || self.wrong.contains_key(&Some(address));
        self.wrong.entry(has_place.then_some(address)).or_default()
    }
}

fn too_many() -> ApiError {
    ApiError::new(
        StatusCode::TOO_MANY_REQUESTS,
        "there have been too many tries; wait a minute, then scan the code again",
    )
}
