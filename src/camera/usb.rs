//! Captures from a USB camera, or any other that gives finished pictures through V4L2. This is the only code that uses
//! linuxvideo.

use super::{
    fault::Fault,
    pixels::{self, HEIGHT, RATE, WIDTH},
    poller::{CaptureResult, FRAME_TIMEOUT, OnFrame, Poller, START_TIMEOUT},
};
use crate::{devices::tip::Frame, stores::film::SIDES};
use linuxvideo::{
    BufType, CapabilityFlags, Device, Fract,
    controls::Cid,
    format::{FrameIntervals, PixFormat, PixelFormat},
};
use std::{
    fs,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

/// The pixel formats that swish reads, the cheapest to decode first. All but YUYV and the JPEGs begin with a grey
/// plane.
const FORMATS: [&[u8; 4]; 6] = [b"GREY", b"YUYV", b"YU12", b"NV12", b"MJPG", b"JPEG"];
/// The lowest acceptable frame rate. A costlier format is chosen if the cheaper ones are slower than this.
const MIN_RATE: u64 = 24;
/// The Pi's own drivers. Their many devices claim to capture video, but are not usable cameras.
const PI_DRIVERS: [&str; 4] = ["bcm2835-", "unicam", "rp1-cfe", "pispbe"];
const MANUAL_EXPOSURE: i32 = 1;
const EXPOSURE_UNIT: Duration = Duration::from_micros(100);

/// Captures from the V4L2 device at `path`, and passes on its frames until a fault or a stop.
pub fn capture(path: &Path, exposure: Duration, poller: &mut Poller, on_frame: OnFrame) -> CaptureResult {
    let open = || Device::open(path).map_err(|error| Fault::opening(path, error));
    let device = open()?;
    let wanted = PixFormat::new(WIDTH as u32, HEIGHT as u32, best_format(&device).ok_or(Fault::Unsupported)?);
    let video = device.video_capture(wanted)?;
    video.set_frame_interval(Fract::new(1, RATE as u32)).ok();
    let layout = Layout::of(video.format()).ok_or(Fault::Unsupported)?;
    let mut stream = video.into_stream()?;
    // The exposure is set only after streaming has begun, so that a camera that another program is using is not
    // changed.
    let _exposure = Exposure::fix(open()?, exposure);
    poller.register(&stream)?;

    let Layout { width, height, .. } = layout;
    let mut grey = vec![0; width * height];
    let mut deadline = Instant::now() + START_TIMEOUT;
    loop {
        poller.check_stopped()?;
        let at = Instant::now();
        // The stream has two buffers, and one is being filled while the other is read: no frames can pile up.
        match stream.dequeue(|buffer| Ok(!buffer.is_error() && layout.unpack(&buffer, &mut grey).is_some())) {
            Ok(true) => {
                deadline = at + FRAME_TIMEOUT;
                on_frame(at, Frame { width, height, grey: &grey })?;
            }
            Ok(false) if at > deadline => return Err(Fault::Stalled),
            Ok(false) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => poller.wait(deadline)?,
            Err(error) => return Err(error.into()),
        }
    }
}

/// Chooses the cheapest format that the camera offers at a good frame rate, or else the cheapest of all.
fn best_format(device: &Device) -> Option<PixelFormat> {
    let offered = device.formats(BufType::VIDEO_CAPTURE).map_while(Result::ok);
    let offered: Vec<_> = offered.map(|format| format.pixel_format()).collect();
    let mut usable = FORMATS.iter().map(|&&name| PixelFormat::from_fourcc(name)).filter(|it| offered.contains(it));
    let is_brief = |time: &Fract| u64::from(time.numerator()) * MIN_RATE <= time.denominator().into();
    let is_quick = |&format: &PixelFormat| match device.frame_intervals(format, WIDTH as u32, HEIGHT as u32) {
        Ok(FrameIntervals::Discrete(times)) => times.iter().any(|time| is_brief(time.fract())),
        Ok(FrameIntervals::Stepwise(times) | FrameIntervals::Continuous(times)) => is_brief(times.min()),
        Err(_) => false,
    };
    usable.clone().find(is_quick).or_else(|| usable.next())
}

/// The format and size that the driver chose, which may differ from those asked for.
#[derive(Clone, Copy)]
struct Layout {
    format: [u8; 4],
    width: usize,
    height: usize,
    stride: usize,
}

impl Layout {
    fn of(chosen: &PixFormat) -> Option<Self> {
        let [width, height, stride] = [chosen.width(), chosen.height(), chosen.bytes_per_line()].map(|it| it as usize);
        let format = chosen.pixel_format().as_fourcc();
        let is_usable = FORMATS.contains(&&format) && SIDES.contains(&width) && SIDES.contains(&height);
        is_usable.then_some(Self { format, width, height, stride })
    }

    fn unpack(self, bytes: &[u8], grey: &mut [u8]) -> Option<()> {
        let Self { format, width, height, stride } = self;
        match &format {
            b"YUYV" => pixels::unpack_yuyv(bytes, stride.max(2 * width), width, grey),
            b"MJPG" | b"JPEG" => pixels::decode_jpeg(bytes, width, height, grey),
            _ => pixels::copy_grey(bytes, stride.max(width), width, grey),
        }
    }
}

/// A guard that restores a camera's exposure settings when dropped. A camera keeps them, so the next video call would
/// be dark.
struct Exposure {
    device: Device,
    before: Vec<(Cid, i32)>,
}

impl Exposure {
    /// Sets a fixed exposure, as far as the camera allows, and remembers the earlier settings.
    fn fix(mut device: Device, exposure: Duration) -> Self {
        let units = exposure.div_duration_f32(EXPOSURE_UNIT).round() as i32;
        let wanted =
            [(Cid::EXPOSURE_AUTO, MANUAL_EXPOSURE), (Cid::EXPOSURE_AUTO_PRIORITY, 0), (Cid::EXPOSURE_ABSOLUTE, units)];
        let set = |(control, value)| {
            let before = device.read_control_raw(control).ok()?;
            device.write_control_raw(control, value).ok().map(|()| (control, before))
        };
        let before: Vec<_> = wanted.into_iter().filter_map(set).collect();
        if before.iter().all(|&(control, _)| control != Cid::EXPOSURE_ABSOLUTE) {
            tracing::debug!("the camera takes no `exposure`, and chooses its own");
        }
        Self { device, before }
    }
}

impl Drop for Exposure {
    fn drop(&mut self) {
        for &(control, value) in self.before.iter().rev() {
            self.device.write_control_raw(control, value).ok();
        }
    }
}

/// Lists each camera's path and name, in the order of their numbers. A USB device that this user may not open is
/// assumed to be a camera.
pub fn list() -> Vec<(PathBuf, String)> {
    let number = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix("video")?.parse::<u32>().ok();
    let mut numbers: Vec<_> = entries("/sys/class/video4linux").filter_map(number).collect();
    numbers.sort_unstable();
    numbers.into_iter().filter_map(camera).collect()
}

fn camera(number: u32) -> Option<(PathBuf, String)> {
    let path = PathBuf::from(format!("/dev/video{number}"));
    let attribute = |name| PathBuf::from(format!("/sys/class/video4linux/video{number}/{name}"));
    let text = |name| String::from_utf8_lossy(&fs::read(attribute(name)).unwrap_or_default()).trim().to_owned();
    let is_likely = |error: io::Error| {
        let is_usb = attribute("device/subsystem").canonicalize().is_ok_and(|bus| bus.ends_with("usb"));
        error.kind() == ErrorKind::PermissionDenied && is_usb && text("index") == "0"
    };
    // The name is read from sysfs, because linuxvideo panics on a device's name that is not UTF-8.
    is_camera(&path).unwrap_or_else(is_likely).then(|| (stable_path(path), text("name")))
}

fn is_camera(path: &Path) -> io::Result<bool> {
    let device = Device::open(path)?;
    let capabilities = device.capabilities()?;
    Ok(capabilities.device_capabilities().contains(CapabilityFlags::VIDEO_CAPTURE | CapabilityFlags::STREAMING)
        && !PI_DRIVERS.iter().any(|driver| capabilities.driver().starts_with(driver))
        && best_format(&device).is_some())
}

/// Returns the camera's link in /dev/v4l/by-id if it has one, since its number can change when it is plugged in again.
fn stable_path(path: PathBuf) -> PathBuf {
    let mut links = entries("/dev/v4l/by-id").map(|entry| entry.path());
    links.find(|link| link.canonicalize().is_ok_and(|target| target == path)).unwrap_or(path)
}

fn entries(folder: &str) -> impl Iterator<Item = fs::DirEntry> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}
