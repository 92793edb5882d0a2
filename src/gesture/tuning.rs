//! Every number that was chosen by trial on recordings. Limits and geometry stand where they are used.
//!
//! A cost is a mean squared difference between traces: about 0.1 for a good cast, and 0.3 or more for another shape.

// The hand

/// Degrees by which a hand wanders when it means to hold still.
pub const TREMOR_DEGREES: f32 = 3.0;
/// Seconds in which a tremor goes there and back. No hand draws, or waits, in less.
pub const TREMOR_SECONDS: f32 = 0.2;

// The press

/// Seconds within which a press is a tap,
pub const TAP_SECONDS: f32 = 0.35;
/// unless the tip swung this many degrees, or the wrist twisted.
pub const BRISK_SWING_DEGREES: f32 = 15.0;
/// Poses that make a drawing. Twice as many in an instant are a cast whose frames arrived together.
pub const MIN_POSES: usize = 5;

// The twist

/// A smaller turn, in degrees, is the hand settling, or the roll that goes with a stroke.
pub const TWIST_DEGREES: f32 = 27.0;
/// The share of its turn by which a twist may waver, since no wand lies true along the forearm,
pub const MAX_WAVER: f32 = 0.4;
/// once it has been kept up for this many seconds.
pub const PROVING_SECONDS: f32 = 0.85;
/// A wrist that was turning already at the press earns trust this many times more slowly.
pub const HEAD_START_DOUBT: f32 = 3.0;

// A phone's tip

/// The weight of being level, against that of turning little.
pub const LEVEL_WEIGHT: f32 = 0.22;
/// The weight of the tip lying halfway between back and top, which decides when nothing else does.
pub const HALFWAY_WEIGHT: f32 = 0.05;
/// The sine of a height from which an axis counts as upright, and tells nothing of its heading.
pub const STEEP_SINE: f32 = 0.7;

// Up, for a relative stream

/// Seconds within which a level pose and a relative one show the same grip.
pub const PAIRING_SECONDS: f32 = 0.5;
/// Seconds before a press in which a level pose still tells which way is up.
pub const UP_VALID_SECONDS: f32 = 2.0;
/// Radians by which a likely grip differs from the usual one, either way.
pub const LIKELY_ROLL: f32 = 0.26;
/// The share of [`DOUBT_COST`] that an extra spell is spared when it only casts doubt on a usual one.
pub const DOUBT_SPARED: f32 = 0.5;

// Readings

/// Radians by which a usual grip turns a stroke whose up is unknown. Grips lie between level and about 30°.
pub const USUAL_ROLL: f32 = 0.25;
/// The share of a stroke's extent below which a movement is jitter, as of a finger on glass.
pub const JITTER: f32 = 0.03;
/// The share of a stroke's extent within which the tip is still at its end.
pub const END_RADIUS: f32 = 0.1;
/// An end may be the arm drifting if it is slower than this share of the usual speed.
pub const DRIFT_SPEED: f32 = 0.3;
/// The share of a stroke's length that an end can gain by winding up or following through, or lose by haste.
pub const LOOSE_END: f32 = 0.18;
/// The cost of leaving ends out, for each whole length, so that a shape is not taken for its part.
pub const CUT_COST: f32 = 0.25;
/// A shape is closed if its ends are within this share of its extent, unless it is as thin: that is a line there and back.
pub const RING_GAP: f32 = 0.37;

// Templates

/// The share of a shape's length over which an arm rounds a corner.
pub const ROUNDING: f32 = 0.0625;
/// A smaller swing than this share of the largest is a line's slope, not a detail that an arm draws large.
pub const MIN_SWING: f32 = 0.2;

// Cost

/// The weight of where a piece is, against which way it heads.
pub const PLACE_WEIGHT: f32 = 0.4;
/// The cost of one trace waiting a piece for the other.
pub const WAIT_COST: f32 = 0.05;
/// The weight of where a trace ends, seen from its start.
pub const SPAN_WEIGHT: f32 = 0.02;
/// The cost of a squared radian of turn: when up is known, and when the grip may be the cause.
pub const LEAN_COST: f32 = 0.2;
pub const ROLL_COST: f32 = 0.06;
/// The cost of a turn that drawings rarely pass, where it steepens.
pub const WIDE_TURN_COST: f32 = 0.075;
/// The share of a turn that is believed before the pieces are aligned, since proportion can pass for turn.
pub const ROUGH_TURN_TRUST: f32 = 0.6;
/// The cost of a wrong build: of a shape squashed flat, or of one that stays open where the other closes.
pub const STRAIN_COST: f32 = 0.55;
/// The weight that holds a fit toward a plain turn, as a thin shape says little about its width.
pub const STIFFNESS: f32 = 0.2;
/// The cost of a doubtful account: a ring begun elsewhere, or an extra spell from a grip that may have turned a usual one.
pub const DOUBT_COST: f32 = 0.05;

// Reach

/// The cost that any shape forgives.
pub const BASE_THRESHOLD: f32 = 0.168;
/// The cost that each radian of turning adds: it makes a shape harder to draw well, and to draw by accident.
pub const THRESHOLD_PER_TURN: f32 = 0.013;
/// The share of that reach for a plain shape, or for examples that are all alike,
pub const STRICTNESS: f32 = 0.65;
/// and the share that each unit of cost between examples gives back.
pub const THRESHOLD_PER_SCATTER: f32 = 5.0;
/// A shape with less bend than this variance of its headings is a swipe.
pub const STRAIGHT_BEND: f32 = 0.15;
/// A stroke is a mere swipe unless a shape costs under this share of what a straight line would.
pub const SWIPE_GUARD: f32 = 0.7;
/// How many times the winner's cost the runner-up's must be.
pub const MARGIN: f32 = 1.15;
/// How many times the winner's cost a rival's rough cost must be, to get no closer look. It only saves time: no rival
/// takes a recorded stroke from further than 2.4.
pub const RIVAL_CUTOFF: f32 = 4.0;
/// The score by which a part of a camera's movement must pass the whole, as another spell, for neither to fire.
pub const BETTER_PART_MARGIN: f32 = 0.2;
/// The share by which sensitivity moves every reach, either way.
pub const SENSITIVITY_RANGE: f32 = 0.4;

// Manner. At a casualness of 1, a shape must be twice as true.

/// The share of its swing by which a cast turns about its tip, and the casualness of each share more.
pub const CAST_ROLL: f32 = 0.3;
pub const ROLL_WEIGHT: f32 = 3.2;
/// A cast this large and this quick is beyond suspicion, and one of no size or speed has this casualness.
pub const AMPLE_DEGREES: f32 = 30.0;
pub const BRISK_DEGREES_A_SECOND: f32 = 45.0;
pub const WEAKNESS_WEIGHT: f32 = 0.6;
/// The casualness of a stroke that is in mid-swing at both ends.
pub const HASTE_WEIGHT: f32 = 0.3;
/// The share of casualness that counts against a taught spell, whose owner may just cast that way.
pub const TAUGHT_SUSPICION: f32 = 0.5;
/// The casualness beyond which a plain spell never fires.
pub const PLAIN_CASUALNESS: f32 = 0.2;

// Lessons

/// The share of a spell's reach within which a shape is its twin. Examples agree within the inverse, since
/// some variety is what they are for.
pub const LIKENESS: f32 = 0.8;
