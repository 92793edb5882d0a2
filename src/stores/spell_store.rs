//! The taught spells' files: `spells/NAME.json` in the state directory.

use super::added_store::{self, Added, Example};
use crate::{
    common::{
        name::Name,
        storage::{Change, StateDir, StorageError, Stored},
    },
    devices::tactigon::Tilt,
    gesture::{Rejection, Stroke, TaughtSpell, builtin_names, is_extra},
};
use serde::{Deserialize, Serialize};
use std::{
    fs,
    io::{self, ErrorKind},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

const FOLDER: &str = "spells";
pub const MAX_EXAMPLES: usize = 100;
/// Bounds the memory of the spellbook and the time of a verdict.
const MAX_EXAMPLES_IN_ALL: usize = 1000;

#[derive(Debug, thiserror::Error)]
pub enum SpellError {
    #[error(transparent)]
    Storage(#[from] StorageError),
    #[error("`{0}` is reserved for a gesture that is not drawn, or for none; choose another name")]
    Reserved(Name),
    #[error("there is no example to learn from; hold the button, draw the shape, then let go")]
    NoExamples,
    #[error("example {0} is of no use ({1}); draw it again")]
    Unusable(usize, Rejection),
    #[error("`{0}` would have over {MAX_EXAMPLES} examples; give fewer, or start again with `swish spells forget {0}`")]
    TooManyExamples(Name),
    #[error("no room for `{0}`: all spells together may have {MAX_EXAMPLES_IN_ALL} examples; forget one first")]
    Full(Name),
    #[error("{0:?} is not named after a spell; rename it, in lower-case letters, digits and _")]
    Misnamed(PathBuf),
}

#[derive(Serialize, Deserialize)]
struct SpellFile {
    examples: Vec<Example>,
}

impl Stored for SpellFile {
    const VERSION: u32 = 1;
}

/// Whether a name already stands for a gesture that is no spell, and so cannot be taught.
pub fn is_reserved(name: &Name) -> bool {
    matches!(name.as_str(), "tap" | "none") || Tilt::ALL.map(Tilt::name).contains(name)
}

/// Every sound spell, by name, and what is wrong with each of the other files. Those are left as they are.
pub fn load(state: &StateDir) -> (Vec<TaughtSpell>, Vec<SpellError>) {
    Change::recover(state);
    let files = match files(state) {
        Ok(files) => files,
        Err(cause) => {
            let unreadable = StorageError::Read { path: state.path().join(FOLDER), cause: cause.into() };
            return (Vec::new(), vec![unreadable.into()]);
        }
    };
    let (mut spells, mut problems) = (Vec::new(), Vec::new());
    let mut room = MAX_EXAMPLES_IN_ALL;
    for path in files {
        match name_of(state, &path).and_then(|name| Ok(TaughtSpell::new(name.clone(), examples(state, &name)?))) {
            Ok(spell) if spell.examples.len() > room => problems.push(SpellError::Full(spell.name)),
            Ok(spell) if spell.examples.is_empty() => {}
            Ok(spell) => {
                room -= spell.examples.len();
                spells.push(spell);
            }
            Err(problem) => problems.push(problem),
        }
    }
    (spells, problems)
}

/// As [`load`], with the examples that were added to any spell, built in or taught.
pub fn load_with_added(state: &StateDir) -> (Vec<TaughtSpell>, Vec<SpellError>) {
    let (mut spells, mut problems) = load(state);
    let added = Added::load(state).map_err(|problem| problems.push(problem.into())).unwrap_or_default();
    for name in added.names() {
        let added = added.of(name).map(|(_, stroke)| stroke).collect();
        match spells.iter_mut().find(|spell| spell.name == *name) {
            Some(spell) => spell.added = added,
            None => spells.push(TaughtSpell { added, ..TaughtSpell::new(name.clone(), Vec::new()) }),
        }
    }
    (spells, problems)
}

/// Adds examples to those that the spell has, and says how many it has now. One that it has already is passed over.
pub fn save(state: &StateDir, name: &Name, strokes: &[Stroke]) -> Result<usize, SpellError> {
    let mut change = Change::begin(state)?;
    let count = teach(&mut change, name, strokes)?;
    change.commit()?;
    Ok(count)
}

/// As [`save`], but as one part of a larger change.
pub fn teach(change: &mut Change, name: &Name, strokes: &[Stroke]) -> Result<usize, SpellError> {
    let state = change.state();
    if is_reserved(name) {
        return Err(SpellError::Reserved(name.clone()));
    }
    check(strokes)?;
    let known: Vec<Example> = examples(state, name)?.iter().map(Example::of).collect();
    let new: Vec<Example> = strokes.iter().map(Example::of).filter(|example| !known.contains(example)).collect();
    let count = known.len() + new.len();
    if count > MAX_EXAMPLES {
        return Err(SpellError::TooManyExamples(name.clone()));
    }
    if load(state).0.iter().map(|spell| spell.examples.len()).sum::<usize>() + new.len() > MAX_EXAMPLES_IN_ALL {
        return Err(SpellError::Full(name.clone()));
    }
    // A new spell must not answer to the ways of a former namesake.
    if known.is_empty() && !is_usual(name) {
        drop_added(change, name)?;
    }
    change.save(file(name), &SpellFile { examples: known.into_iter().chain(new).collect() })?;
    Ok(count)
}

/// Whether the spell has a file, even a damaged one.
pub fn is_taught(state: &StateDir, name: &Name) -> bool {
    state.locate(file(name)).symlink_metadata().is_ok()
}

/// Whether this is one of the usual twelve. Teaching such a spell adds to it, and forgetting leaves the built-in one.
pub fn is_usual(name: &Name) -> bool {
    builtin_names().contains(name) && !is_extra(name)
}

/// Removes a taught spell's examples, added ones too.
pub fn forget(change: &mut Change, name: &Name) -> Result<(), StorageError> {
    drop_added(change, name)?;
    change.remove(file(name))
}

/// A damaged file is told of where it is loaded, and stops neither teaching nor forgetting.
fn drop_added(change: &mut Change, name: &Name) -> Result<bool, StorageError> {
    Added::load(change.state()).map_or(Ok(false), |added| added.remove(change, name, None))
}

/// Changes whenever a spell's file, or that of the added examples, appears, changes or goes. It reads no file's content.
#[derive(Clone, Debug, PartialEq)]
pub struct Stamp(Vec<(u64, u64, i64, i64)>);

pub fn stamp(state: &StateDir) -> Stamp {
    let files = files(state).unwrap_or_default().into_iter().chain([state.path().join(added_store::FILE)]);
    let details = files.filter_map(|path| fs::metadata(path).ok());
    Stamp(details.map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec())).collect())
}

fn file(name: &Name) -> PathBuf {
    Path::new(FOLDER).join(format!("{name}.json"))
}

/// Hidden files are an editor's, or a write in progress.
fn files(state: &StateDir) -> io::Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(state.path().join(FOLDER)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut files = Vec::new();
    for entry in entries {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if name.ends_with(".json") && !name.starts_with('.') {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

fn name_of(state: &StateDir, path: &Path) -> Result<Name, SpellError> {
    let name = Name::lossy(&path.file_stem().unwrap_or_default().to_string_lossy());
    let sound = path == state.locate(file(&name)) && path.is_file() && !is_reserved(&name);
    sound.then_some(name).ok_or_else(|| SpellError::Misnamed(path.into()))
}

/// Empty only if the spell has no file.
fn examples(state: &StateDir, name: &Name) -> Result<Vec<Stroke>, SpellError> {
    let Some(SpellFile { examples }) = state.load(file(name))? else {
        return Ok(Vec::new());
    };
    let strokes: Vec<Stroke> = examples.iter().map(Example::stroke).collect();
    let cause = match check(&strokes) {
        Ok(()) => return Ok(strokes),
        Err(SpellError::Unusable(number, _)) => format!("example {number} is no stroke"),
        Err(_) => "it has no examples".into(),
    };
    Err(StorageError::Damaged { path: state.locate(file(name)), cause }.into())
}

fn check(strokes: &[Stroke]) -> Result<(), SpellError> {
    match (1..).zip(strokes).find_map(|(number, stroke)| Some((number, stroke.flaw()?))) {
        Some((number, flaw)) => Err(SpellError::Unusable(number, flaw.clone())),
        None if strokes.is_empty() => Err(SpellError::NoExamples),
        None => Ok(()),
    }
}
