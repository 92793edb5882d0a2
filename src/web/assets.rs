//! The page's files, compiled in.

use super::error::ApiError;
use crate::{actuators::sound, common::sound::BuiltinSound};
use axum::{extract::Path, http::header, response::IntoResponse};
use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::LazyLock,
};

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../assets/kiosk/", $name)))),*]
    };
}

pub const PAGE: &str = include_str!("../../assets/kiosk/index.html");
pub const PHONE_PAGE: &str = include_str!("../../assets/kiosk/phone.html");
pub const LOCKED_PAGE: &str = include_str!("../../assets/kiosk/locked.html");

const FILES: &[(&str, &str)] = files![
    "icon.svg",
    "stars.svg",
    "css/base.css",
    "css/book.css",
    "css/camera.css",
    "css/history.css",
    "css/home.css",
    "css/notices.css",
    "css/phone.css",
    "css/phones.css",
    "css/stage.css",
    "css/teach.css",
    "css/ways.css",
    "js/api.js",
    "js/book.js",
    "js/camera.js",
    "js/choices.js",
    "js/chooser.js",
    "js/dial.js",
    "js/dom.js",
    "js/dragging.js",
    "js/geometry.js",
    "js/glyph.js",
    "js/hearing.js",
    "js/history.js",
    "js/home.js",
    "js/icons.js",
    "js/keyboard.js",
    "js/lesson.js",
    "js/light.js",
    "js/main.js",
    "js/meant.js",
    "js/misses.js",
    "js/notices.js",
    "js/outcome.js",
    "js/pad.js",
    "js/phone/button.js",
    "js/phone/line.js",
    "js/phone/main.js",
    "js/phone/meant.js",
    "js/phone/motion.js",
    "js/phone/notices.js",
    "js/phone/screen.js",
    "js/phone/stroke.js",
    "js/phones.js",
    "js/servos.js",
    "js/sound.js",
    "js/stage.js",
    "js/state.js",
    "js/teach.js",
    "js/views.js",
    "js/ways.js",
    "js/words.js",
];

pub static FINGERPRINT: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    (PAGE, FILES).hash(&mut hasher);
    format!("{:016x}", hasher.finish())
});

pub async fn file(Path(wanted): Path<String>) -> Result<impl IntoResponse, ApiError> {
    if let Some(sound) = BuiltinSound::ALL.into_iter().find(|sound| wanted == format!("sounds/{}.wav", sound.name())) {
        let wav = tokio::task::spawn_blocking(move || sound::wav(sound)).await.map_err(|_| ApiError::busy())?;
        return Ok(([(header::CONTENT_TYPE, "audio/wav")], wav));
    }
    let (name, content) = FILES.iter().find(|(name, _)| *name == wanted).ok_or_else(ApiError::not_found)?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        _ => "image/svg+xml",
    };
    Ok(([(header::CONTENT_TYPE, kind)], content.as_bytes()))
}
