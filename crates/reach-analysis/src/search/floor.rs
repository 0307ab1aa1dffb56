//! Notices when rounding, and not the size of a cell, keeps an objective open.
//!
//! No cell is bounded better than a single point is, so bounding a few of its points measures the floor,
//! for any propagator. Nothing here affects soundness: an objective that is given up keeps its bound.

use ndarray::{Array1, aview1};
use reach_bnb::Evaluation;
use reach_bounds::{Bounder, Frame, Objectives, Request};

use super::domain::Domain;
use super::inputs::Input;
use super::point_bounds::PointBounds;
use super::witness_source::WitnessSource;
use crate::system::Simulation;

/// A gap within this many times the looseness at a single point is not worth a split. A cell's cuts add
/// rounding that a point has not, so the margin grows with the divisions that gained nothing.
const MARGIN: f64 = 4.0;
/// A gap this small, beside its bound or outright, may be all rounding.
const TINY_GAP: (f64, f64) = (1e-10, 1e-12);
/// Cancellation can raise the floor to any height. So it is also measured after each run of this many
/// divisions that leave the gap above this share of what it was.
const STALL: (u32, f64) = (5, 0.9);
/// A wider gap than this is seldom rounding, so there the runs between measurements double in length.
const SMALL_GAP: f64 = 1e-5;
/// An encloser is asked to bound a point to within this share of the tolerance.
const ASKED_SHARE: f64 = 0.25;
/// Where no floor can be measured, a cell has stalled after this many divisions that gained nothing, and one
/// more for each axis.
const FRUITLESS_DIVISIONS: usize = 8;

/// What a cell's ancestors learned of the floor.
#[derive(Debug, Clone, Copy)]
pub(super) struct History {
    /// The floor's greatest finite height, when it was last measured.
    height: f64,
    /// The widest gap when it last shrank, and the divisions since.
    gap: f64,
    stalled: u32,
}

impl Default for History {
    fn default() -> Self {
        Self { height: 0.0, gap: f64::INFINITY, stalled: 0 }
    }
}

impl History {
    /// Adds the cell that was just bounded, and says whether its floor is worth measuring.
    pub(super) fn suspects_floor(
        &mut self,
        node: &Evaluation<Input>,
        witnesses: &impl WitnessSource,
    ) -> bool {
        let (mut widest, mut is_tiny) = (f64::NEG_INFINITY, false);
        for &objective in node.open() {
            let upper = node.upper(objective);
            let gap = upper - witnesses.level(node, objective);
            let tiny = (4.0 * MARGIN * self.height).max(TINY_GAP.0 * upper.abs() + TINY_GAP.1);
            (widest, is_tiny) = (widest.max(gap), is_tiny || gap <= tiny);
        }
        if widest < STALL.1 * self.gap {
            (self.gap, self.stalled) = (widest, 0);
        } else {
            self.stalled += 1;
        }
        let runs = self.stalled / STALL.0;
        let ends_a_run = runs > 0 && self.stalled.is_multiple_of(STALL.0);
        is_tiny || ends_a_run && (widest <= SMALL_GAP || runs.is_power_of_two())
    }

    /// Whether the gap has not shrunk for so long that it is not expected to.
    pub(super) fn has_stalled(&self, frame: &Frame) -> bool {
        self.stalled as usize
            >= FRUITLESS_DIVISIONS + frame.radius().iter().filter(|&&radius| radius > 0.0).count()
    }
}

/// The working memory for measuring the floor.
#[derive(Debug, Default)]
pub(super) struct Floor {
    /// For each open objective, how far its bound at a single point is above what a witness there attains.
    heights: Vec<f64>,
}

impl Floor {
    /// Measures at the centre of the cell, and at two opposite points as far out as the cell was wide when
    /// its gap last shrank. An inactive neuron passes on no rounding, so a cell that just reaches a kink has
    /// a floor that only the other side of the kink shows.
    pub(super) fn measure(
        &mut self,
        domain: &Domain,
        objectives: &Objectives,
        (frame, history): (&Frame, &History),
        (bounder, simulation, point_bounds): (&mut dyn Bounder, &mut dyn Simulation, &mut PointBounds),
        node: &Evaluation<Input>,
    ) {
        let (open, system) = (node.open(), domain.system());
        self.heights.clear();
        self.heights.resize(open.len(), 0.0);
        let Some(&last) = open.last() else { return };
        let mut rng = fastrand::Rng::with_seed(frame.center().iter().fold(0, |seed, x| seed ^ x.to_bits()));
        let diagonal = Array1::from_shape_fn(frame.dim(), |axis| {
            let reach = frame.radius()[axis] * f64::from(history.stalled).exp2();
            (2.0 * rng.f64() - 1.0) * reach.min(domain.upper()[axis] - domain.lower()[axis])
        });

        for side in [0.0, -1.0, 1.0] {
            let point = (&diagonal * side + aview1(frame.center())).to_vec();
            let mut witness = point.clone();
            if side == 0.0 {
                domain.leave_room(&mut witness);
            }
            simulation.run(&witness, system.steps_for(objectives.get(last as usize).step()));
            let values: Vec<_> =
                open.iter().map(|&number| simulation.value(objectives.get(number as usize))).collect();
            // An encloser works only as hard as it is asked to, so a bound that does as asked shows no floor.
            let enough = |(&number, value): (&u32, &f64)| {
                value + ASKED_SHARE * (node.threshold(number) - node.best(number))
            };
            let thresholds: Vec<_> =
                open.iter().zip(&values).map(enough).filter(|_| system.is_nonlinear()).collect();
            let request = Request::new(objectives, open).with_thresholds(&thresholds);
            let Some(bounds) = point_bounds.at(&point, bounder, &request) else { continue };
            for (i, (highest, value)) in self.heights.iter_mut().zip(values).enumerate() {
                let is_as_asked = system.is_nonlinear() && bounds.upper(i) <= request.threshold(i);
                let height = if is_as_asked { 0.0 } else { bounds.upper(i) - value };
                // An overflow further out leaves hope for the cell. So does any in a cell that was enclosed.
                if height.is_finite() {
                    *highest = highest.max(height);
                } else if side == 0.0 && !system.is_nonlinear() {
                    *highest = f64::INFINITY;
                }
            }
        }
    }

    /// Abandons the objectives that have reached the floor just measured.
    pub(super) fn give_up(
        &self,
        node: &mut Evaluation<Input>,
        history: &mut History,
        witnesses: &impl WitnessSource,
    ) {
        history.height = self.heights.iter().copied().filter(|height| height.is_finite()).fold(0.0, f64::max);
        let (mut heights, margin) = (self.heights.iter(), MARGIN * f64::from(history.stalled.max(1)));
        node.abandon(|node, number| {
            let gap = node.upper(number) - witnesses.level(node, number);
            heights.next().is_some_and(|&height| height == f64::INFINITY || gap <= margin * height)
        });
    }
}
