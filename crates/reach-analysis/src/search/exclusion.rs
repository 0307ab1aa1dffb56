use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::{Array1, Array2};
use reach_bnb::{Evaluation, Goal, Limits, Search, Status};
use reach_bounds::{Objectives, Propagator};

use super::tree::{Scout, Tree, Trial};
use super::{Domain, Input, Settings};
use crate::AnalysisError;

/// The judge is given a turn after this many cells.
const CELLS_BETWEEN_TURNS: u64 = 32;

/// The states of one step with `normals * state <= offsets`. It has at least one row.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    pub(crate) step: usize,
    pub(crate) normals: Array2<f64>,
    pub(crate) offsets: Array1<f64>,
}

/// What became of a region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exclusion {
    /// No trajectory is in it.
    Excluded,
    /// The judge took it out of the search.
    Withdrawn,
    Open(Status),
}

/// Decides whether a region is really reached. Regions are numbered as they were given. Both methods return
/// the regions that need no more search, because they are decided by other means or are given up.
pub(crate) trait Judge: Sync {
    /// Looks for a proved violation near `input`, whose simulation is in or very near the region.
    fn confirm(&self, region: usize, input: &[f64]) -> Vec<usize>;

    /// Works on the regions by other means than bounds, with an effort to match the `nodes` so far. `input`
    /// is what the search favours for `region`.
    fn take_turn(&self, region: usize, input: &[f64], nodes: u64) -> Vec<usize>;
}

/// Proves that no trajectory is in the regions, refining only where that is open. Also counts the nodes.
pub(crate) fn exclude<P: Propagator>(
    settings: &Settings<P>,
    limits: &Limits,
    domain: &Domain,
    regions: &[Region],
    judge: &dyn Judge,
) -> Result<(Vec<Exclusion>, u64), AnalysisError> {
    let mut order: Vec<_> = (0..regions.len()).collect();
    order.sort_by_key(|&region| regions[region].step);
    let mut objectives = Objectives::new(domain.unrolled());
    for region in order.iter().map(|&region| &regions[region]) {
        objectives.push_least(region.step, (-&region.normals).view(), region.offsets.view())?;
    }

    let mut objective_of = vec![0; regions.len()];
    (0..).zip(&order).for_each(|(objective, &region)| objective_of[region] = objective);

    let scout = Intrusion { objective_of: &objective_of, order: &order, judge, cells: AtomicU64::new(0) };
    let Settings { propagator, rule, observer, .. } = settings;
    let tree = Tree { domain, objectives: &objectives, propagator, rule: &**rule, scout, trims: true };
    let mut search = Search::new(&tree, &tree, Goal::Below(0.0)).limits(limits.clone());
    if let Some(observer) = observer {
        search = search.observer(&**observer);
    }
    let outcome = search.run([domain.root().clone().into()]);

    let mut exclusions = vec![Exclusion::Open(outcome.status()); regions.len()];
    for (objective, &region) in order.iter().enumerate() {
        if outcome.best(objective).is_some() {
            exclusions[region] = Exclusion::Withdrawn;
        } else if outcome.upper(objective) < 0.0 {
            exclusions[region] = Exclusion::Excluded;
        }
    }
    Ok((exclusions, outcome.nodes()))
}

/// Each objective is how deep the state is in a region. It is offered its goal when the judge withdraws it.
struct Intrusion<'a> {
    /// Each region's objective.
    objective_of: &'a [u32],
    /// Each objective's region.
    order: &'a [usize],
    judge: &'a dyn Judge,
    cells: AtomicU64,
}

impl Scout for Intrusion<'_> {
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool {
        let Trial { objectives, simulator, input, aim, attempt } = trial;
        let (objective, region) = (objectives.get(aim as usize), self.order[aim as usize]);
        simulator.run(input, objective.step());
        let state = simulator.state(objective.step());
        let is_near = objective.rows().all(|(constant, normal)| {
            let terms = normal.iter().zip(state).map(|(n, x)| n * x).chain([constant]);
            terms.clone().sum::<f64>() >= -1e-11 * terms.map(f64::abs).sum::<f64>() - 1e-300
        });
        let cells = (attempt == 0).then(|| self.cells.fetch_add(1, Ordering::Relaxed) + 1);
        let mut withdrawn = if is_near { self.judge.confirm(region, input) } else { Vec::new() };
        if let Some(cells) = cells.filter(|cells| withdrawn.is_empty() && cells % CELLS_BETWEEN_TURNS == 0) {
            withdrawn = self.judge.take_turn(region, input, cells);
        }
        if withdrawn.is_empty() {
            return false;
        }
        let witness = input.into();
        withdrawn.iter().filter(|&&region| node.offer(self.objective_of[region], 0.0, &witness)).count() > 0
    }

    fn level(&self, _: &Evaluation<Input>, _: u32) -> f64 {
        0.0
    }
}
