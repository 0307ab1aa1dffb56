//! The refined template, which closes in on each step's convex hull from outside and from inside.
//!
//! Rounds of planning, which is cheap and proves nothing, alternate with searches that prove the offsets
//! of everything planned. Only the searches make facets, so nothing else here can make a set unsound.

mod cloud;
mod metric;
mod outline;
mod planner;
mod proof;
mod sketch;

use std::sync::Arc;
use std::time::Instant;

use ndarray::Array2;
use reach_bnb::Status;
use reach_bounds::{Objectives, Propagator};
use reach_polytope::ConvexSet;
use reach_templates::TemplateError;

use self::cloud::Cloud;
use self::proof::Prover;
use self::sketch::Sketch;
use super::Step;
use crate::search::{Domain, Explorer, Extreme, Extremes, Monitor, Settings, by_input};
use crate::{AnalysisError, Stats};

/// In this many dimensions, every vertex of a polytope is examined and the distance is proved.
const FEW_STATES: usize = 3;
/// With more states than this, a linear program or a nearest point is dear, and fewer are made.
const MANY_STATES: usize = 16;
/// Rounds about double the known vertices of a hull, so only rounding can keep them going this long.
const MOST_ROUNDS: usize = 40;
/// The shares of the tolerance that planning aims at. The second is for a step whose proved distance turns
/// out to be too great, because of what it must allow for rounding.
const AIMS: [f64; 2] = [1.0, 0.25];
/// Selecting the facets and measuring the distances may take this many multiply-adds after a limit is reached,
/// which is some tens of milliseconds. So a run of ordinary size has its distances however it ends.
const WORK_TO_FINISH: usize = 1 << 26;

/// The settings of [`Reachability::refined`](crate::Reachability::refined).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[must_use]
pub struct Refinement {
    max_facets: Option<usize>,
}

impl Refinement {
    /// Gives no step more than this many facets. It must be more than the number of states.
    ///
    /// The default is 1,024 with up to three states. With more, it is 64 beside those that
    /// [`Linearised`](reach_templates::Linearised) gives, and 8 beside them with more than 16 states.
    pub fn max_facets(self, max_facets: usize) -> Self {
        Self { max_facets: Some(max_facets) }
    }

    /// Refines the sets of all steps, starting from `normals`, in a job that began at `start`.
    ///
    /// Until the first search it is held to the limits of `preparation`, and stops as a template does.
    pub(super) fn run<P: Propagator>(
        self,
        settings: &Settings<P>,
        domain: &Arc<Domain>,
        (initial, tolerance, start): (&ConvexSet, f64, Instant),
        normals: Vec<Array2<f64>>,
        preparation: &Monitor,
    ) -> Result<(Status, Vec<Step>, Stats), AnalysisError> {
        let states = initial.dim();
        if let Some(most) = self.max_facets.filter(|&most| most <= states) {
            return Err(AnalysisError::Invalid(format!(
                "max_facets is {most}, but it takes {} facets to enclose a set of {states} states",
                states + 1
            )));
        }
        let mut search = Extremes::new(settings, domain, start).reusing_the_tree();
        let mut explorer = Explorer::new(domain, initial, preparation);
        let sketch = |(cloud, normals): (Cloud, Array2<f64>)| {
            let default = match states {
                states if states <= FEW_STATES => 1024,
                states if states <= MANY_STATES => normals.nrows() + 64,
                _ => normals.nrows() + 8,
            };
            let sketch = Sketch::new(cloud, normals, self.max_facets.unwrap_or(default), tolerance);
            preparation.check(sketch.work(), 0).map(|()| sketch).map_err(|_| TemplateError::Stopped)
        };
        let clouds = Cloud::seeded(&mut explorer, normals.len(), states)?;
        let mut sketches: Vec<_> = clouds.into_iter().zip(normals).map(sketch).collect::<Result<_, _>>()?;

        let planning = Monitor::new(settings.limits.clone(), start);
        let mut explorer = explorer.held_to(&planning);
        let mut stopped = prove(&mut sketches, &mut search, &mut explorer, domain, tolerance)?;
        let mut steps: Vec<Option<(Step, bool)>> = vec![None; sketches.len()];
        for aim in AIMS.map(|share| share * tolerance) {
            for _ in 0..MOST_ROUNDS {
                let interruption = || planning.stopped().or_else(|| search.interruption());
                let mut plan =
                    |sketch: &mut Sketch| sketch.plan(aim, &mut explorer, &interruption, &planning);
                stopped = stopped.or_else(|| sketches.iter_mut().try_for_each(&mut plan).err());
                if stopped.is_some() || !sketches.iter().any(Sketch::has_plans) {
                    break;
                }
                stopped = prove(&mut sketches, &mut search, &mut explorer, domain, aim)?;
            }
            let finishing = Monitor::new(settings.limits.clone(), start).with_grace(WORK_TO_FINISH);
            let mut prover = Prover::new(&settings.propagator, domain, initial, tolerance, &finishing);
            for (sketch, step) in sketches.iter_mut().zip(&mut steps) {
                if step.as_ref().is_none_or(|(_, is_settled)| !is_settled) {
                    *step = Some(sketch.finish(domain, &mut explorer, &mut prover, &finishing)?);
                }
            }
            stopped = stopped.or(planning.stopped()).or(finishing.stopped());
            if stopped.is_some() {
                break;
            }
        }
        let (steps, settled): (_, Vec<_>) = steps.into_iter().flatten().unzip();
        let ended = if settled.contains(&false) { Status::PrecisionLimit } else { Status::Converged };
        Ok((stopped.unwrap_or(ended), steps, search.stats()))
    }
}

/// Proves the planned facets of all steps in one search, and gives the limit that stopped it, if one did.
fn prove<P: Propagator>(
    sketches: &mut [Sketch],
    search: &mut Extremes<P>,
    explorer: &mut Explorer,
    domain: &Domain,
    aim: f64,
) -> Result<Option<Status>, AnalysisError> {
    let (mut objectives, mut known) = (Objectives::new(domain.unrolled()), Vec::new());
    sketches.iter().try_for_each(|sketch| sketch.pose(&mut objectives, &mut known))?;
    // The other half of the distance is for the corners between the facets.
    let gap = aim / 2.0;
    let (status, extremes) = search.solve(&objectives, gap, &known);
    let states = witness_states(&extremes, sketches.iter().flat_map(Sketch::planned_steps), explorer);
    let mut found = extremes.into_iter().zip(states);
    sketches.iter_mut().try_for_each(|sketch| sketch.accept(&mut found, gap))?;
    Ok(Some(status).filter(|status| !matches!(status, Status::Converged | Status::PrecisionLimit)))
}

/// The state of each extreme's witness at its step, as far as the limits allow. The steps never decrease.
fn witness_states(
    extremes: &[Result<Extreme, AnalysisError>],
    steps: impl Iterator<Item = usize>,
    explorer: &mut Explorer,
) -> Vec<Option<Vec<f64>>> {
    let mut states = vec![None; extremes.len()];
    let found = extremes.iter().zip(steps.enumerate());
    for (input, users) in
        by_input(found.filter_map(|(extreme, user)| Some((&extreme.as_ref().ok()?.input, user))))
    {
        let (_, last) = users[users.len() - 1];
        let simulator = explorer.run(input, last);
        users.iter().for_each(|&(place, step)| states[place] = Some(simulator.state(step).to_vec()));
        let bytes =
            size_of_val(&**input) + users.len() * Cloud::bytes_of_a_state(simulator.state(last).len());
        if explorer.spend(last, bytes).is_err() {
            break;
        }
    }
    states
}

/// How far a step's polytope reaches beyond the convex hull of the states that are really reached.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HullDistance {
    value: f64,
    is_proved: bool,
}

impl HullDistance {
    /// The greatest Euclidean distance from a point of the polytope to the hull of the step's
    /// [inner points](Step::inner_points). The true convex hull lies between the two.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether the value is a proved upper bound, with the rounding of the simulations included, as it is
    /// with up to three states. Otherwise it is the greatest among some vertices, and may be too low.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }
}
