//! Turns a bridge's error responses into a [`HueError`].

use super::lenient::items;
use crate::{actuators::lamps::hue::HueError, common::secret::Secret};
use reqwest::StatusCode;
use serde_json::Value;

/// Returns the error for an HTTP status that is no success. deCONZ sends such a status beside the errors of API v1.
pub fn failure(status: StatusCode, body: &[u8], is_tls: bool, key: Option<&Secret>) -> HueError {
    let words = format!("HTTP {status}");
    match (status.as_u16(), numbered_error(body, key)) {
        (300..=399, _) => HueError::Redirect,
        (408 | 429 | 503, _) => HueError::Busy(words),
        (500.., _) => HueError::Faulty(words),
        (_, Some(error)) => error,
        (403, _) if !is_tls => HueError::NeedsTls,
        (401 | 403, _) => HueError::Key,
        (404, _) => HueError::NotFound,
        _ => HueError::refused(&complaints(&serde_json::from_slice(body).unwrap_or_default()).unwrap_or(words), key),
    }
}

/// Returns the gravest of the errors in an answer of API v1.
pub fn numbered_error(body: &[u8], key: Option<&Secret>) -> Option<HueError> {
    let items: Vec<Value> = serde_json::from_slice(body).unwrap_or_default();
    let errors = items.iter().filter_map(|item| item.get("error")).map(|error| match error["type"].as_u64() {
        Some(1) => HueError::Key,
        Some(3) => HueError::NotFound,
        Some(101) => HueError::LinkButton,
        Some(201) => HueError::LampOff,
        Some(901) => HueError::Busy("error 901".into()),
        _ => HueError::refused(error["description"].as_str().unwrap_or_default(), key),
    });
    errors.min_by_key(HueError::is_refusal)
}

/// Returns the errors and warnings in an answer of API v2.
pub fn complaints(answer: &Value) -> Option<String> {
    let each = Vec::from_iter(items(&answer["errors"]).filter_map(|error| error["description"].as_str()));
    (!each.is_empty()).then(|| each.join("; "))
}
