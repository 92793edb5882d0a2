//! What can go wrong with a bridge, and how to mend it. No message holds a key.

use crate::{
    actuators::lamps::failure::{Failure, FailureKind},
    common::{secret::Secret, storage::StorageError},
};
use std::time::Duration;

#[derive(Debug, thiserror::Error)]
pub enum HueError {
    #[error("the bridge does not answer ({0})")]
    Unreachable(String),
    #[error("the bridge is overloaded ({0})")]
    Busy(String),
    #[error("the bridge has a fault of its own ({0})")]
    Faulty(String),
    #[error("the bridge does not accept the key")]
    Key,
    #[error("there is no key for this bridge")]
    Unpaired,
    #[error("several bridges are paired, and this section does not say which it means")]
    Ambiguous,
    #[error("the bridge's link button was not pressed")]
    LinkButton,
    #[error("the bridge's certificate is neither signed by Hue for this bridge nor the one pinned at pairing")]
    Certificate,
    #[error("another bridge answers at this address")]
    Stranger,
    #[error("the bridge answers with a redirect, which a key never follows")]
    Redirect,
    #[error("this bridge is to be spoken to over HTTPS, so its key is not sent in plain HTTP")]
    NeedsTls,
    #[error("the bridge answers in plain HTTP only")]
    LacksTls,
    #[error("the lamp is off")]
    LampOff,
    #[error("the bridge has no such thing")]
    NotFound,
    #[error("it now holds something that is no lamp, so it was sent nothing")]
    Mixed,
    #[error("the bridge refuses: {0}")]
    Refused(String),
    #[error("the answer is not a Hue bridge's ({0})")]
    Garbled(String),
    #[error("cannot search the network for bridges ({0})")]
    Search(#[from] mdns_sd::Error),
    #[error(transparent)]
    Storage(#[from] StorageError),
}

impl HueError {
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Unreachable(_) => "check its power, its network cable and its `address`",
            Self::Busy(_) => "wait a moment; if it lasts, look for another program that floods it",
            Self::Faulty(_) => "wait a moment; if it lasts, restart the bridge",
            Self::Key => "pair again with `swish hue pair`",
            Self::Unpaired => "run `swish hue pair`",
            Self::Ambiguous => "add the bridge's `id` or `address`",
            Self::LinkButton => "run `swish hue pair` again, and press the round button on top of the bridge",
            Self::Certificate => "check its `address` and this machine's clock, then pair again with `swish hue pair`",
            Self::Stranger => "correct its `address` or `id`, or pair again with `swish hue pair`",
            Self::Redirect | Self::NeedsTls => "write the bridge's own `address`, without `http://`",
            Self::LacksTls => "if the network can be trusted with the key, put `http://` before its `address`",
            Self::LampOff | Self::Mixed | Self::Refused(_) => "see what it has with `swish lights`",
            Self::NotFound | Self::Garbled(_) => "check that `address` is the bridge's",
            Self::Search(_) => "give the bridge's address, which the Hue app shows under Settings",
            Self::Storage(_) => "run `swish doctor` to check the state directory",
        }
    }

    /// Makes a refusal from the bridge's own words, cut short and without the key.
    pub(super) fn refused(words: &str, key: Option<&Secret>) -> Self {
        Self::Refused(Secret::quote_without(key, words))
    }

    /// Whether the bridge is well, but will refuse this command however often it is sent.
    pub(super) fn is_refusal(&self) -> bool {
        matches!(self, Self::LampOff | Self::NotFound | Self::Mixed | Self::Refused(_))
    }

    /// Whether the error may pass by itself.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::Busy(_) | Self::Faulty(_))
    }
}

impl From<HueError> for Failure {
    fn from(error: HueError) -> Self {
        let kind = match error {
            HueError::Unreachable(_) => FailureKind::Unanswered,
            HueError::LampOff | HueError::Mixed => FailureKind::Obsolete,
            _ if error.is_transient() => FailureKind::Busy,
            _ if error.is_refusal() => FailureKind::Refused,
            _ => FailureKind::Lost,
        };
        Self { kind, problem: error.to_string(), remedy: error.remedy(), pause: Duration::ZERO }
    }
}

impl From<reqwest::Error> for HueError {
    fn from(error: reqwest::Error) -> Self {
        if error.is_timeout() {
            return Self::Unreachable("timed out".into());
        }
        // The URL is dropped because it holds the key.
        let error = error.without_url();
        let mut cause: &(dyn std::error::Error + 'static) = &error;
        // The `source` of an I/O error skips the error that it wraps.
        while let Some(deeper) = match cause.downcast_ref::<std::io::Error>() {
            Some(io) => io.get_ref().map(|inner| inner as _),
            None => cause.source(),
        } {
            cause = deeper;
        }
        match cause.downcast_ref() {
            Some(rustls::Error::InvalidCertificate(_)) => Self::Certificate,
            _ => Self::Unreachable(cause.to_string()),
        }
    }
}
