use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::{Array1, Array2};
use reach_bnb::{Evaluation, Goal, Limits, Search, Status};
use reach_bounds::{Objectives, Propagator};

use super::tree::{Scout, Tree, Trial};
use super::{Domain, Input, Settings};
use crate::AnalysisError;

/// The falsifier is given a turn after this many cells.
const FALSIFY_EVERY: u64 = 32;

/// The states of one step with `normals * state <= offsets`. It has at least one row.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    /// Reaching one region of a group ends the search for all of them.
    pub(crate) group: usize,
    pub(crate) step: usize,
    pub(crate) normals: Array2<f64>,
    pub(crate) offsets: Array1<f64>,
}

/// What became of a region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exclusion {
    /// No trajectory is in it.
    Excluded,
    /// The judge confirmed a trajectory in a region of its group.
    Reached,
    Open(Status),
}

/// Decides whether a region is really reached. Regions are numbered as they were given.
pub(crate) trait Judge: Sync {
    /// Whether `input`, whose simulation is in or very near the region, leads to a proved violation.
    fn confirm(&self, region: usize, input: &[f64]) -> bool;

    /// The same for a search that starts at `input`, with an effort to match the `nodes` so far.
    fn falsify(&self, region: usize, input: &[f64], nodes: u64) -> bool;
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

    let scout = Intrusion { regions, order: &order, judge, cells: AtomicU64::new(0) };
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
            exclusions[region] = Exclusion::Reached;
        } else if outcome.upper(objective) < 0.0 {
            exclusions[region] = Exclusion::Excluded;
        }
    }
    Ok((exclusions, outcome.nodes()))
}

/// Each objective is how deep the state is in a region. Only a confirmed violation is offered.
struct Intrusion<'a> {
    regions: &'a [Region],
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
        let reached = (is_near && self.judge.confirm(region, input))
            || cells
                .is_some_and(|cells| cells % FALSIFY_EVERY == 0 && self.judge.falsify(region, input, cells));
        if reached {
            let (witness, group) = (input.into(), self.regions[region].group);
            for (objective, _) in
                (0..).zip(self.order).filter(|(_, other)| self.regions[**other].group == group)
            {
                node.offer(objective, 0.0, &witness);
            }
        }
        reached
    }

    fn level(&self, _: &Evaluation<Input>, _: u32) -> f64 {
        0.0
    }
}
