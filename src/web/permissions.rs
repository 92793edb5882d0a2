//! The permissions of the kiosk's screen to change what a spell does, and the spell's current choices.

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
    /// Whether the configuration binds the spell and does not let the screen change it.
    fixed: bool,
    /// Whether the configuration binds the spell and lets the screen change it.
    pub editable: bool,
    /// Whether the screen has changed one of the spell's editable bindings.
    edited: bool,
    /// Whether a colour may be chosen. It may not if an `off` or a scene would undo it at once.
    pub takes_colour: bool,
    sound: Option<BuiltinSound>,
    /// The lamps on which the page previews a colour.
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

    /// Refuses a change to a spell that the configuration fixes, since a second binding would make the spell do two
    /// things at once.
    pub fn check_not_fixed(&self, spell: &Name) -> Result<(), ApiError> {
        let locked = format!("the configuration binds `{spell}`; change it there, or give its binding editable = true");
        if self.fixed { Err(ApiError::new(StatusCode::CONFLICT, locked)) } else { Ok(()) }
    }
}
