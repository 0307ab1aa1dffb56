use std::sync::Arc;

use ndarray::Array2;
use reach_bnb::Status;
use reach_polytope::ConvexSet;
use reach_templates::TemplateError;

use super::cloud::Cloud;
use super::dimensions::{FEW_STATES, MANY_STATES};
use super::proof::Prover;
use super::sketch::Sketch;
use crate::AnalysisError;
use crate::monitor::Monitor;
use crate::search::{Domain, Explorer, Extreme, Extremes, Goals, by_input};
use crate::sets::step::Step;
use crate::system::Bounders;

/// The default of [`Refinement::max_facets`] with few states, and what it adds to the first normals with more
/// and with many.
const DEFAULT_FACETS: [usize; 3] = [1024, 64, 8];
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
    pub(crate) max_facets: Option<usize>,
}

impl Refinement {
    /// Gives no step more than this many facets. It must be more than the number of states.
    ///
    /// The default is 1,024 with up to three states. With more, it is 64 beside those that
    /// [`Linearised`](reach_templates::Linearised) gives, and 8 beside them with more than 16 states.
    pub fn max_facets(self, max_facets: usize) -> Self {
        Self { max_facets: Some(max_facets) }
    }

    /// Refines the sets of all steps by `search`, starting from `normals`. `bounders` bound the `domain`.
    ///
    /// Until the first search it is held to the limits of `preparation`, and stops as a template does.
    pub(in crate::sets) fn run(
        self,
        search: &mut Extremes,
        (domain, bounders): (&Arc<Domain>, &dyn Bounders),
        (initial, tolerance): (&ConvexSet, f64),
        normals: Vec<Array2<f64>>,
        preparation: &Monitor,
    ) -> Result<(Status, Vec<Step>), AnalysisError> {
        let states = initial.dim();
        if let Some(most) = self.max_facets.filter(|&most| most <= states) {
            return Err(AnalysisError::Invalid(format!(
                "max_facets is {most}, but it takes {} facets to enclose a set of {states} states",
                states + 1
            )));
        }
        let mut explorer = Explorer::new(domain, initial, preparation);
        let sketch = |(cloud, normals): (Cloud, Array2<f64>)| {
            let default = match states {
                states if states <= FEW_STATES => DEFAULT_FACETS[0],
                states if states <= MANY_STATES => normals.nrows() + DEFAULT_FACETS[1],
                _ => normals.nrows() + DEFAULT_FACETS[2],
            };
            let sketch = Sketch::new(cloud, normals, self.max_facets.unwrap_or(default), tolerance);
            preparation.check(sketch.work(), 0).map(|()| sketch).map_err(|_| TemplateError::Stopped)
        };
        let clouds = Cloud::seeded(domain, &mut explorer, normals.len(), states)?;
        let mut sketches: Vec<_> = clouds.into_iter().zip(normals).map(sketch).collect::<Result<_, _>>()?;

        let planning = search.monitor();
        let mut explorer = explorer.held_to(&planning);
        let mut stopped = prove(&mut sketches, search, &mut explorer, domain, tolerance)?;
        let mut steps: Vec<Option<(Step, bool)>> = vec![None; sketches.len()];
        for aim in AIMS.map(|share| share * tolerance) {
            for _ in 0..MOST_ROUNDS {
                let interruption = || planning.stopped().or_else(|| planning.interruption());
                let mut plan =
                    |sketch: &mut Sketch| sketch.plan(aim, &mut explorer, &interruption, &planning);
                stopped = stopped.or_else(|| sketches.iter_mut().try_for_each(&mut plan).err());
                if stopped.is_some() || !sketches.iter().any(Sketch::has_plans) {
                    break;
                }
                stopped = prove(&mut sketches, search, &mut explorer, domain, aim)?;
            }
            let finishing = search.monitor().with_grace(WORK_TO_FINISH);
            let mut prover = Prover::new(bounders, domain, initial, tolerance, &finishing);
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
        Ok((stopped.unwrap_or(ended), steps))
    }
}

/// Proves the planned facets of all steps in one search, and gives the limit that stopped it, if one did.
fn prove(
    sketches: &mut [Sketch],
    search: &mut Extremes,
    explorer: &mut Explorer,
    domain: &Domain,
    aim: f64,
) -> Result<Option<Status>, AnalysisError> {
    let mut goals = Goals::new(domain);
    sketches.iter().try_for_each(|sketch| sketch.pose(domain, &mut goals))?;
    // The other half of the distance is for the corners between the facets.
    let gap = aim / 2.0;
    let (status, extremes) = search.solve(&goals, gap)?;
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
