//! The tuning constants. They decide speed and tightness, and no bound rests on them.

/// With at most this many free axes, each product of two of them is a symbol.
pub(crate) const MOST_AXES_WITH_PRODUCTS: usize = 8;
/// A step keeps this many axes apart. It takes the others, with the errors, as a box.
pub(crate) const MOST_LEADING_AXES: usize = 16;

/// An entry's error becomes a symbol once it is this share of the entry's other slack.
pub(crate) const NAMED_SHARE: f64 = 1.0 / 64.0;
/// Symbols are wrapped when there are more than this many for each entry of the state, and this many more.
pub(crate) const MOST_SYMBOLS: (usize, usize) = (4, 48);
/// Wrapping drops the ties of switching neurons, so while there are any it waits for this many times as long.
pub(crate) const PATIENCE_WITH_TIES: usize = 2;

/// A cell that will be divided is given up once its slack is this many times the widest that its states have been.
/// The factor doubles with this many divisions, so that a small enough cell is always followed to its end.
pub(crate) const MOST_SLACK: f64 = 1.25;
pub(crate) const DEPTH_TO_DOUBLE_SLACK: f64 = 16.0;
/// Slack below this share of the states' magnitude is never a reason to give up.
pub(crate) const SMALL_SLACK: f64 = 1e-6;
/// Errors below this share of a magnitude may be all rounding.
pub(crate) const ROUNDING: f64 = 1e-9;

/// In a root, the truncation error of one period is about this share of the state's radius.
pub(crate) const ROOT_ACCURACY: f64 = 3e-4;
/// That share halves with this many divisions, so that a search converges whatever it splits.
pub(crate) const DEPTH_TO_HALVE: f64 = 4.0;
/// Truncation may add this share of the error that the nonlinear terms cause anyway.
pub(crate) const SHARE_OF_OTHER_ERRORS: f64 = 0.1;
/// A step is taken if its truncation error is within this many times its target.
pub(crate) const ACCEPTED_EXCESS: f64 = 4.0;
/// The first step of a cell tries this order. No step has less than the first of these or more than the second.
pub(crate) const FIRST_ORDER: usize = 3;
pub(crate) const ORDERS: (usize, usize) = (1, 18);
/// Before steps get shorter, their order rises to the number of digits that are wanted, and this many more.
pub(crate) const ORDERS_BEYOND_DIGITS: f64 = 2.0;
/// A step's length is a multiple of this share of a period, so that phases add up exactly.
pub(crate) const GRAIN: f64 = 1.0 / (1_u64 << 40) as f64;
/// A step that fails at this length is given up. A shorter one might round back up to the length that failed.
pub(crate) const SHORTEST_STEP: f64 = 8.0 * GRAIN;
/// A period that takes more steps than this is given up as too stiff.
pub(crate) const MOST_STEPS_IN_A_PERIOD: usize = 1 << 16;
/// A set whose errors rival its true variation is given up when its steps get shorter than this.
pub(crate) const SHORT_STEP: f64 = 1.0 / 16.0;

/// The attempts at a box that Picard's operator maps into itself, and how much each widens it.
pub(crate) const PICARD_ITERATIONS: usize = 6;
pub(crate) const PICARD_INFLATION: f64 = 0.15;
/// A step across a kink is shortened until the kink's argument ranges at most this many times as widely as it
/// does at the start.
pub(crate) const KINK_WIDENING: f64 = 3.0;
/// In a root, bounding a disturbance's effect through the plant adds at most this share to it. The share
/// falls with the depth, to the second figure.
pub(crate) const DISTURBANCE_EXCESS: (f64, f64) = (0.03, 0.004);

/// A stretch of time is divided while time adds more than these shares: of what keeps its objective open, and
/// of the objective's own spread together with its variation over the whole step.
pub(crate) const SHARE_OF_EXCESS: f64 = 0.25;
pub(crate) const SHARE_OF_SPREAD: f64 = 0.03;
pub(crate) const SHARE_OF_VARIATION: f64 = 0.01;
/// One objective divides one step at most this many times, and as many more for each level of the search.
pub(crate) const MOST_DIVISIONS: usize = 64;
/// No stretch is halved more often than this, and once more for each level, so that one peak cannot use them all.
pub(crate) const MOST_HALVINGS: u32 = 14;
/// A visit is sought at this many instants of a step, and then by this many halvings around the best.
pub(crate) const VISIT_INSTANTS: usize = 4;
pub(crate) const VISIT_HALVINGS: usize = 6;
