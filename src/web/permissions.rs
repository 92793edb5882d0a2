//! What the screen may change of a spell, and how that stands.

use super::error::ApiError;
use crate::{
    common::{name::Name, sound::BuiltinSound},
    control::Setup,
    rules::{Action, Binding, Lamps, Trigger},
};
use axum::http::StatusCode;
use serde::Serialize;

#[derive(Serialize)]
pub struct Permissions {
    /// The configuration binds it, so the screen cannot.
    fixed: bool,
    /// The configuration binds it, and lets the screen change that.
    pub editable: bool,
    edited: bool,
    /// A colour would not be undone at once, by an `off` or a scene.
    pub takes_colour: bool,
    sound: Option<BuiltinSound>,
    /// Those on which to try a colour.
    lamps: Lamps,
}

impl Permissions {
    pub fn of(spell: &Name, Setup { config, bindings, .. }: &Setup) -> Self {
        let is_editable = |binding: &Binding| binding.editable_spell() == Some(spell);
        let editable = config.bindings.iter().any(is_editable);
        let (of_the_file, of_the_screen) = bindings.split_at(config.bindings.len().min(bindings.len()));
        let of_the_screen = of_the_screen.iter().filter(|binding| binding.trigger == Trigger::Gesture(spell.clone()));
        let changeable = of_the_file.iter().filter(|binding| is_editable(binding)).chain(of_the_screen);
        let actions: Vec<_> = changeable.flat_map(|binding| &binding.actions).collect();
        let sound = actions.iter().find_map(|action| match action {
            Action::Sound { which, .. } => Some(which.sound),
            _ => None,
        });
        let colouring = actions.iter().filter(|action| action.takes_colour());
        let on_lamps = actions.iter().find(|action| action.works_lamps());
        let is_undone = matches!(on_lamps, Some(Action::Off { .. } | Action::Scene { .. }));
        Self {
            takes_colour: !is_undone || colouring.clone().next().is_some(),
            fixed: !editable && config.bound_gestures().any(|bound| bound == spell),
            editable,
            edited: of_the_file.iter().zip(&config.bindings).any(|(now, written)| is_editable(now) && now != written),
            sound: sound.flatten(),
            lamps: colouring.chain(&actions).find_map(|action| action.lamps()).cloned().unwrap_or_default(),
        }
    }

    /// Beside a binding that is locked, a second would do two things at once.
    pub fn check_not_fixed(&self, spell: &Name) -> Result<(), ApiError> {
        let locked = format!("the configuration binds `{spell}`; change it there, or give its binding editable = true");
        if self.fixed { Err(ApiError::new(StatusCode::CONFLICT, locked)) } else { Ok(()) }
    }
}
