use std::collections::BTreeSet;
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, s};
use reach_bnb::Status;
use reach_polytope::Polytope;

use super::cloud::Cloud;
use super::dimensions::{FEW_STATES, MANY_STATES};
use super::metric::{Metric, length};
use super::outline::Outline;
use super::planner::{Measure, Planner};
use super::proof::Prover;
use crate::AnalysisError;
use crate::monitor::Monitor;
use crate::search::{Domain, Explorer, Extreme, Goals};
use crate::sets::hull_distance::HullDistance;
use crate::sets::step::Step;

/// Estimating a distance costs about as much as this many linear programs over the step's facets.
const PROGRAMS_PER_ESTIMATE: usize = 400;

/// One step's outer and inner sets, while they are refined.
pub(super) struct Sketch {
    cloud: Cloud,
    /// The facets that are proved, and the normals that wait for the next search.
    facets: Vec<(Array1<f64>, Extreme)>,
    planned: Vec<Array1<f64>>,
    /// How many of the first facets enclose a set, and are no more than `most`. They are never forgotten.
    spare: usize,
    most: usize,
    tolerance: f64,
    /// The widest gap that a search could not close.
    floor: f64,
    /// How many plans have had more to cut off than facets to do it with.
    crowded: usize,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Open,
    /// Planning found nothing more to cut off.
    Close,
    /// There is no room for more facets, no place for one, or no need.
    Full,
}

impl Sketch {
    /// `normals` must enclose a set, and `most` must be more than their size.
    pub(super) fn new(cloud: Cloud, normals: Array2<f64>, most: usize, tolerance: f64) -> Self {
        let metric = Metric::new(cloud.states(), tolerance);
        let needs_box = normals.nrows() > most || is_lopsided(&cloud, &normals, &metric, tolerance / 2.0);
        let mut planned = if needs_box { fewest_normals(&metric, most) } else { Vec::new() };
        let spare = if planned.is_empty() { normals.nrows() } else { planned.len() };
        planned.extend(normals.outer_iter().map(|normal| normal.to_owned()));
        Self {
            cloud,
            facets: Vec::new(),
            planned,
            spare,
            most,
            tolerance,
            floor: 0.0,
            crowded: 0,
            stage: Stage::Open,
        }
    }

    /// About how many multiply-adds it takes to fit a metric, and to compare each normal with each state.
    pub(super) fn work(&self) -> usize {
        let states = self.cloud.states();
        states.len() * (states.ncols() + self.facets.len() + self.planned.len())
    }

    pub(super) fn has_plans(&self) -> bool {
        !self.planned.is_empty()
    }

    /// Adds the planned normals to the next search, each with the best witness so far.
    pub(super) fn pose(&self, domain: &Domain, goals: &mut Goals) -> Result<(), AnalysisError> {
        let Goals { objectives, known, .. } = goals;
        for normal in &self.planned {
            objectives.push(domain.system().sample_window(self.cloud.step()), normal.view())?;
            let (best, _) = self.cloud.support(normal.view());
            known.push((
                objectives.get(known.len()).value(self.cloud.state(best)),
                self.cloud.input(best).clone(),
            ));
        }
        Ok(())
    }

    /// The step of each normal that is planned.
    pub(super) fn planned_steps(&self) -> impl Iterator<Item = usize> {
        std::iter::repeat_n(self.cloud.step(), self.planned.len())
    }

    /// Takes what the search found for the planned normals when asked for `gap`, each with its witness's
    /// state if that was simulated. Only a spare facet's overflow is an error.
    pub(super) fn accept(
        &mut self,
        extremes: &mut impl Iterator<Item = (Result<Extreme, AnalysisError>, Option<Vec<f64>>)>,
        gap: f64,
    ) -> Result<(), AnalysisError> {
        for (normal, (extreme, state)) in self.planned.drain(..).zip(extremes) {
            if extreme.as_ref().is_ok_and(|extreme| extreme.upper.is_finite())
                || self.facets.len() < self.spare
            {
                let extreme = extreme?;
                if extreme.upper > extreme.attained + gap {
                    self.floor = self.floor.max(extreme.upper - extreme.attained);
                }
                if let Some(state) = state {
                    self.cloud.add(&extreme.input, &state);
                }
                self.facets.push((normal, extreme));
            }
        }
        Ok(())
    }

    /// Chooses the normals that would bring the distance down to `aim`, unless `interruption` or `monitor` gives
    /// a reason to stop.
    pub(super) fn plan(
        &mut self,
        aim: f64,
        explorer: &mut Explorer,
        interruption: &dyn Fn() -> Option<Status>,
        monitor: &Monitor,
    ) -> Result<(), Status> {
        if self.stage != Stage::Open || self.is_unbounded() {
            return Ok(());
        }
        interruption().map_or(Ok(()), Err)?;
        let (metric, slack) = (self.metric(), self.slack().min(self.floor.max(aim / 2.0)));
        let essential = self.outline(&metric).thin(0.0, usize::MAX, monitor)?.kept;
        // Planning more than may stay lets the later facets, which know more, replace the earlier.
        let dim = self.cloud.states().ncols();
        let surplus = if dim > MANY_STATES { 1 } else { self.most.saturating_sub(2 * dim).min(256) + 8 };
        let enough = self.most.max(essential.len()).saturating_add(surplus);
        // Where rounding keeps the offsets loose, no facet could bring a vertex closer than this.
        let tolerance = aim.max(1.5 * self.floor);

        let facets = self.select(&essential);
        let mut planner = Planner::new(&mut self.cloud, explorer, &metric, facets, tolerance);
        // With many states the inner set can grow for ever without showing a place to cut.
        let (mut idle, patience) = (0, if dim > MANY_STATES { 1 } else { 32 });
        for survey in 0.. {
            interruption().map_or(Ok(()), Err)?;
            let (before, mut measures) =
                (planner.facets().1.len(), [Measure::Round(survey), Measure::Euclidean].into_iter());
            if before >= enough
                || idle == patience
                || !measures.any(|measure| planner.improve(measure, slack, enough))
            {
                break;
            }
            idle += usize::from(planner.facets().1.len() == before);
        }
        let normals = planner.facets().0.to_owned();
        let selection = planner.into_outline().thin(0.0, self.most, monitor)?;
        let new = selection.kept.iter().filter(|&&index| index >= essential.len());
        self.planned = new.map(|&index| normals.row(index).to_owned()).collect();
        let is_crowded = selection.is_crowded || normals.nrows() >= enough || idle == patience;
        self.crowded += usize::from(is_crowded);
        // A search finds states that can make room again. With many states that is rare, and dear.
        let tries = if dim <= FEW_STATES { 4 } else { 1 };
        if self.crowded >= tries || self.planned.is_empty() {
            self.stage = if is_crowded { Stage::Full } else { Stage::Close };
        }
        Ok(())
    }

    /// The step with the facets that matter most, and whether it is as tight as was asked. If it is not,
    /// it is open to more plans. Past the limits of `monitor`, it has the first facets and no distance.
    pub(super) fn finish(
        &mut self,
        domain: &Arc<Domain>,
        explorer: &mut Explorer,
        prover: &mut Prover,
        monitor: &Monitor,
    ) -> Result<(Step, bool), AnalysisError> {
        let in_haste = |sketch: &Self| {
            let first = Vec::from_iter(0..sketch.facets.len().min(sketch.most));
            Ok((sketch.step_or_spare(&first, domain)?, false))
        };
        if self.is_unbounded() {
            let (normals, _) = self.select(&Vec::from_iter(0..self.spare));
            let shape = Polytope::with_member(
                normals,
                Array1::ones(self.spare),
                Array1::zeros(self.cloud.states().ncols()).view(),
            )?;
            let extremes = self.facets[..self.spare].iter().map(|facet| facet.1.clone()).collect();
            return Ok((Step::new(self.cloud.step(), &shape, extremes, domain, self.cloud.state(0))?, false));
        }
        if monitor.check(self.work(), 0).is_err() {
            return in_haste(self);
        }
        let (metric, mut negligible) = (self.metric(), 0.5 * self.tolerance);
        loop {
            let Ok(selection) = self.outline(&metric).thin(negligible, self.most, monitor) else {
                return in_haste(self);
            };
            let mut step = self.step_or_spare(&selection.kept, domain)?;
            let Some((points, distance)) = self.measure(&step, &metric, explorer, prover, monitor) else {
                return Ok((step, false));
            };
            step.inner = Some((points, distance));
            // An estimate that planning cannot act on is the inner set's fault, and not the rounding's.
            let is_stuck = self.stage == Stage::Close
                && !distance.is_proved
                && distance.value.is_finite()
                && negligible == 0.0;
            let is_done = is_stuck
                || distance.value <= self.tolerance
                || self.stage == Stage::Full
                || selection.is_crowded;
            if is_done || self.stage == Stage::Open || negligible == 0.0 {
                let is_settled = is_done && step.gap() <= self.tolerance;
                self.stage = if is_done { Stage::Full } else { Stage::Open };
                return Ok((step, is_settled));
            }
            // Dropping the facets that hardly cut took the distance past the tolerance.
            negligible = if negligible > 0.1 * self.tolerance { 0.01 * self.tolerance } else { 0.0 };
        }
    }

    /// The inner points that matter to a step, and its distance from their hull, if the limits allow.
    fn measure(
        &mut self,
        step: &Step,
        metric: &Metric,
        explorer: &mut Explorer,
        prover: &mut Prover,
        monitor: &Monitor,
    ) -> Option<(Array2<f64>, HullDistance)> {
        let polytope = step.polytope();
        let proved = (polytope.dim() <= FEW_STATES).then(|| prover.distance(polytope, &self.cloud)).flatten();
        let is_proved = proved.is_some();
        if !is_proved {
            monitor.check(self.outline(metric).work_of_a_program() * PROGRAMS_PER_ESTIMATE, 0).ok()?;
        }
        let (value, mut used) = proved.unwrap_or_else(|| {
            let facets = (polytope.normals().to_owned(), polytope.offsets().to_vec());
            let excesses = Planner::new(&mut self.cloud, explorer, metric, facets, self.tolerance)
                .survey(Measure::Euclidean);
            let used: BTreeSet<_> =
                excesses.iter().flat_map(|excess| &excess.mix).map(|share| share.0).collect();
            // A facet's gap is a distance too, and one that the sample may miss.
            (excesses.first().map_or(f64::INFINITY, |excess| excess.distance.max(step.gap())), used)
        });
        used.extend(polytope.normals().outer_iter().map(|normal| self.cloud.support(normal).0));
        Some((self.cloud.states().select(Axis(0), &Vec::from_iter(used)), HullDistance { value, is_proved }))
    }

    /// The step with the `chosen` facets, or with the spare ones if those are too many or enclose no set.
    fn step_or_spare(&self, chosen: &[usize], domain: &Arc<Domain>) -> Result<Step, AnalysisError> {
        let step = |chosen: &[usize]| {
            let ((normals, offsets), member) = (self.select(chosen), self.cloud.state(0));
            let shape = Polytope::with_member(normals, offsets.into(), member.into())?;
            let extremes = chosen.iter().map(|&index| self.facets[index].1.clone()).collect();
            Step::new(self.cloud.step(), &shape, extremes, domain, member)
        };
        let wanted = (chosen.len() <= self.most).then(|| step(chosen).ok()).flatten();
        wanted.map_or_else(|| step(&Vec::from_iter(0..self.spare)), Ok)
    }

    /// Whether a spare facet's offset is infinite, as that of a nonlinear loop can be. It is then not refined.
    fn is_unbounded(&self) -> bool {
        self.facets.iter().take(self.spare).any(|facet| facet.1.upper == f64::INFINITY)
    }

    /// The normals and the offsets of some facets.
    fn select(&self, chosen: &[usize]) -> (Array2<f64>, Vec<f64>) {
        let shape = (chosen.len(), self.cloud.states().ncols());
        let normals = Array2::from_shape_fn(shape, |(row, axis)| self.facets[chosen[row]].0[axis]);
        (normals, chosen.iter().map(|&index| self.facets[index].1.upper).collect())
    }

    fn outline<'a>(&self, metric: &'a Metric) -> Outline<'a> {
        Outline::new(metric, self.facets.iter().map(|(normal, extreme)| (normal.view(), extreme.upper)))
    }

    fn metric(&self) -> Metric {
        Metric::new(self.cloud.states(), self.slack())
    }

    /// How far beyond its witness the next facet is likely to be.
    fn slack(&self) -> f64 {
        self.facets.iter().map(|(_, extreme)| extreme.upper - extreme.attained).sum::<f64>()
            / self.facets.len() as f64
    }
}

/// Whether facets that are `gap` beyond the cloud let the set reach far beyond it. A Jacobian that flattens
/// what the loop does not gives such nearly parallel faces. The needle between them shows along almost any
/// line.
fn is_lopsided(cloud: &Cloud, normals: &Array2<f64>, metric: &Metric, gap: f64) -> bool {
    let outline =
        Outline::new(metric, normals.outer_iter().map(|normal| (normal, cloud.support(normal).1 + gap)));
    let line = Array1::from_shape_fn(normals.ncols(), |axis| (axis as f64 + 1.0).sin());
    // A parallelotope's vertices are at the root of the dimension.
    let is_near = |vertex: Array1<f64>| {
        length(metric.round_point(vertex.view()).view()) <= 4.0 * (vertex.len() as f64).sqrt()
    };
    !outline.vertex(metric.normal(line.view()).view()).is_some_and(is_near)
}

/// At most `most` normals that enclose a set: a box in round coordinates, with as many of its sides merged
/// into one as that takes.
fn fewest_normals(metric: &Metric, most: usize) -> Vec<Array1<f64>> {
    let dim = metric.center().len();
    let last = (most - dim).min(dim) - 1;
    let mut opposites = -Array2::eye(dim).slice_move(s![..=last, ..]);
    opposites.slice_mut(s![last, last..]).fill(-1.0);
    Array2::eye(dim).outer_iter().chain(opposites.outer_iter()).map(|round| metric.normal(round)).collect()
}
