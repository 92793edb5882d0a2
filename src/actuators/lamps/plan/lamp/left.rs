//! What swish leaves a lamp showing. After a kill or a power cut, only a lamp that still shows it is put back.

use super::{Errand, Fades, Lamp, Loans, LongFade, WallClock};
use crate::actuators::lamps::state::State;
use serde::{Deserialize, Serialize};
use std::time::Instant;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Left {
    /// There are several while a change is under way, and none if swish has not changed the lamp.
    pub looks: Vec<State>,
    /// The flicker may have raised the brightness.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub flickers: bool,
}

impl Left {
    /// Whether it allows for all that `other` does.
    pub fn includes(&self, other: &Self) -> bool {
        (self.flickers || !other.flickers) && other.looks.iter().all(|look| self.looks.contains(look))
    }
}

/// What an earlier run stored about a lamp.
pub struct Leftover {
    pub original: Option<State>,
    /// What it was to go back to after a time.
    pub back: Option<State>,
    /// `None` in a file from before this was stored. The lamp is then taken to be as swish left it.
    pub left: Option<Left>,
    pub fade: Option<LongFade>,
}

/// What an earlier run left, until the lamp can be compared with it.
pub(super) struct Claim {
    left: Left,
    fade: Option<LongFade>,
    clock: WallClock,
}

impl Lamp {
    /// Takes over a lamp that an earlier run did not put back.
    pub fn inherit(&mut self, Leftover { original, back, left, fade }: Leftover, clock: WallClock, now: Instant) {
        if original.is_none() && back.is_none() {
            return;
        }
        self.ours = true;
        if let Some(back) = back {
            let was_ours = original.as_ref().is_some_and(|original| *original != back);
            self.loans = Loans::overdue(back, was_ours, now);
            self.errand = Some((Errand::Restore, now));
        }
        self.original = original;
        match (left, fade) {
            (Some(left), fade) => self.claim = Some(Claim { left, fade, clock }),
            (None, Some(fade)) => {
                self.fades = Fades::resumed(&fade, None, 0.0, clock, now);
                self.faded_out = fade.to_off;
                self.light.state.on = if fade.to_off { Some(false) } else { self.light.state.on };
            }
            (None, None) => {}
        }
    }

    /// Keeps an inherited lamp only if it shows what the earlier run left.
    pub(super) fn check_claim(&mut self, seen: &State, at: Instant) {
        let Some(Claim { left, fade, clock }) = self.claim.take() else { return };
        self.flickered = left.flickers;
        for look in left.looks {
            let resumed = fade.as_ref().map(|fade| Fades::resumed(fade, Some(&look), self.headroom(), clock, at));
            self.fades = resumed.unwrap_or_default();
            self.light.state = look.clone();
            if self.resembles_belief(seen, at) {
                self.light.state = seen.clone();
                self.reported = seen.clone();
                self.flickered &= look.is_on();
                self.faded_out = self.fades.is_going_off(at);
                if fade.is_some() {
                    self.light.state.apply(&look);
                } else if self.flickered {
                    self.light.state.bri = look.bri.or(seen.bri);
                }
                return;
            }
        }
        self.light.state = seen.clone();
        self.flickered = false;
        self.disown();
    }

    /// Notes what a lamp shows that has ignored part of a command, since that is what swish has left.
    pub(super) fn note_shortfall(&mut self, seen: &State, at: Instant) {
        self.shortfall = (self.ours && !self.resembles_belief(seen, at)).then(|| {
            let is_as_bright = seen.bri.is_some_and(|bri| self.explains(bri, at));
            State { bri: if is_as_bright { self.light.state.bri } else { seen.bri }, ..seen.clone() }
        });
    }

    /// What the lamp may show if swish were killed now.
    pub fn left(&self, may_flicker: bool) -> Left {
        if let Some(claim) = &self.claim {
            return claim.left.clone();
        } else if !self.ours {
            return Left::default();
        }
        let (shown, outlook) = (&self.light.state, self.outlook());
        let is_going_back = self.goal.as_ref().is_some_and(|goal| goal.errand == Some(Errand::Restore));
        let is_untouched = self.original.as_ref() == Some(shown);
        // A wish that has been sent has as good as landed, and so has a glow, which is saved once and ahead.
        let may_be_unchanged = is_going_back || !(self.writing || self.is_about_to_glow() || is_untouched);
        // On its way back, a lamp takes its old colour while it is lit.
        let lit = is_going_back.then(|| State { on: Some(true), ..outlook.clone() });
        let mut looks = vec![outlook];
        let unchanged = [Some(shown), self.shortfall.as_ref()].into_iter().flatten().filter(|_| may_be_unchanged);
        for look in unchanged.cloned().chain(lit) {
            if !looks.contains(&look) {
                looks.push(look);
            }
        }
        Left { looks, flickers: self.flickered || may_flicker && self.listed }
    }

    pub fn long_fade(&self, clock: WallClock) -> Option<LongFade> {
        match &self.claim {
            Some(claim) => claim.fade.clone(),
            None => self.fades.long(clock).filter(|_| self.ours),
        }
    }
}
