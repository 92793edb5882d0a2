//! Lists the cameras, and opens a configured `source`: a ribbon camera, a USB camera, a pipe or a film.

use super::{
    fault::Fault,
    pipe::Pipe,
    ribbon, usb,
    waiter::{Ending, FRAME_PATIENCE, See, Waiter},
};
use crate::{
    config::{Camera, Feed},
    stores::film::{Film, FilmError},
};
use nix::fcntl::OFlag;
use std::{
    fs::File,
    os::unix::fs::{FileTypeExt, OpenOptionsExt},
    path::Path,
    time::Instant,
};

pub struct Found {
    pub source: Feed,
    pub name: String,
}

/// Lists the cameras in the order in which [`Feed::Any`] tries them, ribbon cameras first.
pub async fn find() -> Vec<Found> {
    let ribbons = ribbon::list().await.into_iter().map(|(number, name)| Found { source: Feed::Ribbon(number), name });
    ribbons.chain(usb::list().into_iter().map(|(path, name)| Found { source: Feed::Path(path), name })).collect()
}

/// Returns the width and height of a camera's frames. This blocks until the first frame comes.
pub fn probe(settings: &Camera) -> Result<(usize, usize), Fault> {
    let (mut waiter, _stop) = Waiter::new()?;
    let mut size = None;
    let Err(fault) = watch(settings, &mut waiter, &mut |_, frame| {
        size = Some((frame.width, frame.height));
        Err(Fault::Stopped)
    });
    size.ok_or(fault)
}

/// Passes each of a source's frames to `on_frame`, until a fault or a stop. All the frames have the same size.
pub fn watch(settings: &Camera, waiter: &mut Waiter, see: See) -> Ending {
    let exposure = settings.exposure.0;
    match &settings.source {
        Feed::Any => match ribbon::watch(0, exposure, waiter, see) {
            Err(Fault::NoProgram | Fault::NoRibbon) => {
                usb::watch(&usb::list().first().ok_or(Fault::NoCamera)?.0, exposure, waiter, see)
            }
            ending => ending,
        },
        Feed::Ribbon(number) => ribbon::watch(*number, exposure, waiter, see),
        Feed::Path(path) => match path.metadata().map_err(|error| Fault::opening(path, error))?.file_type() {
            kind if kind.is_char_device() => usb::watch(path, exposure, waiter, see),
            kind if kind.is_fifo() => follow(open(path)?, waiter, see),
            kind if kind.is_file() => play(open(path)?, waiter, see),
            _ => Err(Fault::Unfit),
        },
    }
}

/// Opens a file or a named pipe, without waiting for the pipe to have a writer.
fn open(path: &Path) -> Result<File, Fault> {
    File::options()
        .read(true)
        .custom_flags(OFlag::O_NONBLOCK.bits())
        .open(path)
        .map_err(|error| Fault::opening(path, error))
}

/// Reads a film from a pipe, as fast as its writer sends it.
fn follow(pipe: File, waiter: &mut Waiter, see: See) -> Ending {
    let mut film = Film::new(Pipe::new(pipe, true, waiter)?)?;
    loop {
        match film.advance() {
            Ok(true) if film.reader().is_newest()? => see(Instant::now(), film.frame())?,
            Ok(true) => {}
            Ok(false) | Err(FilmError::Empty | FilmError::Cut(_)) => return Err(Fault::Closed),
            Err(error) => return Err(error.into()),
        }
    }
}

/// Plays a film from a file at its own frame rate, in a loop.
fn play(file: File, waiter: &mut Waiter, see: See) -> Ending {
    let mut film = Film::checked(file)?;
    let mut start = Instant::now();
    loop {
        while film.advance()? {
            let at = start + film.time();
            waiter.sleep_until(at)?;
            if at.elapsed() < FRAME_PATIENCE {
                see(at, film.frame())?;
            }
        }
        start += film.rewind()?;
    }
}
