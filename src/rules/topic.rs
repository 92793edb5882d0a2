//! Validates MQTT topics.

/// The first level of every controller's topics.
pub const TOPIC_ROOT: &str = "swish";
const MAX_TOPIC_BYTES: usize = 1024;
const MAX_TOPIC_LEVELS: usize = 32;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TopicError {
    #[error("the topic is empty or too long; use 1 to {MAX_TOPIC_BYTES} bytes in at most {MAX_TOPIC_LEVELS} levels")]
    Length,
    #[error("a topic to publish to cannot hold {0:?} there; remove it")]
    Forbidden(char),
    #[error(
        "topics under {TOPIC_ROOT}/ are the controllers' own, and a message there could set off a loop; \
         choose another, or a command's topic, which ends in /set"
    )]
    Reserved,
}

/// Checks a topic for whatever would make a broker close the connection.
pub fn check_topic(topic: &str) -> Result<(), TopicError> {
    let non_character = |c| matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xfffe == 0xfffe;
    if !(1..=MAX_TOPIC_BYTES).contains(&topic.len()) || topic.split('/').count() > MAX_TOPIC_LEVELS {
        Err(TopicError::Length)
    } else if topic.starts_with('$') {
        Err(TopicError::Forbidden('$'))
    } else {
        let forbidden = topic.chars().find(|&c| matches!(c, '+' | '#') || c.is_control() || non_character(c));
        forbidden.map_or(Ok(()), |c| Err(TopicError::Forbidden(c)))
    }
}
