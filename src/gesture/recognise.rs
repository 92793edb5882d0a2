//! Which of a stroke's cuts was meant, where no button marked its ends.

use super::{Rejection, Spellbook, Stroke, Verdict, path, tuning::BETTER_PART_MARGIN};

impl Spellbook {
    pub fn recognise(&self, stroke: &Stroke) -> Verdict {
        self.choose(stroke).1
    }

    /// The cut that best accounts for a stroke, and the verdict on it.
    pub fn choose<'a>(&self, stroke: &'a Stroke) -> (&'a Stroke, Verdict) {
        let judged = |cut: &'a Stroke| (cut, self.judge(cut));
        let better = |best, other| if merit(&other) > merit(&best) { other } else { best };
        let Some(cuts) = stroke.cuts() else { return judged(stroke) };
        let all = Vec::from_iter(std::iter::once(stroke).chain(&cuts.others).map(judged));
        let own = all.iter().cloned().fold(all[0].clone(), better);
        if own.1.fires() {
            let ambiguity = all.iter().find_map(|(_, other)| ambiguity(&own.1, other));
            return (own.0, ambiguity.unwrap_or(own.1));
        }
        let joined = cuts.joined.iter().map(judged).reduce(better).filter(|(_, verdict)| verdict.fires());
        joined.filter(|_| !cuts.earlier.iter().any(|cut| self.judge(cut).fires())).unwrap_or(own)
    }
}

/// The way back can make one spell of another, so the longer is not believed over a part that is much truer.
fn ambiguity(best: &Verdict, other: &Verdict) -> Option<Verdict> {
    let (Verdict::Spell { name, score }, Verdict::Spell { name: rival, score: rival_score }) = (best, other) else {
        return None;
    };
    (rival != name && *rival_score > score + BETTER_PART_MARGIN).then(|| Verdict::Rejected {
        reason: Rejection::TooClose(name.clone(), rival.clone()),
        nearest: Some(name.clone()),
        score: *score,
    })
}

/// Length counts, since most shapes hold a simpler one, as a triangle does a caret.
fn merit((cut, verdict): &(&Stroke, Verdict)) -> f32 {
    let (Verdict::Spell { score, .. } | Verdict::Rejected { score, .. }) = verdict;
    score * path::length(cut.points())
}
