use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::{Array1, Array2};
use reach_bnb::{Evaluation, Goal, Limits, Search, Status};

use super::inputs::Input;
use super::settings::Setup;
use super::tree::Tree;
use super::witness_source::{Trial, WitnessSource};
use crate::AnalysisError;
use crate::system::System;

/// The side stages get a turn after this many cells.
const CELLS_BETWEEN_TURNS: u64 = 32;
/// A simulation is near a region if it misses no row by more than this share of the row's terms, plus this.
const NEAR: (f64, f64) = (1e-11, 1e-300);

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
    /// The side stages took it out of the search.
    Withdrawn,
    Open(Status),
}

/// What runs beside the search, and decides whether a region is really reached. Regions are numbered as they
/// were given. The methods return those that need no more search, because they are decided or given up.
pub(crate) trait SideStages: Sync {
    /// Looks for a proved violation near `input`, whose simulation is in or very near the region.
    fn confirm(&self, region: usize, input: &[f64]) -> Vec<usize>;

    /// Works on the regions by other means than bounds, with an effort to match the `nodes` so far. `input`
    /// is what the search favours for `region`.
    fn take_turn(&self, region: usize, input: &[f64], nodes: u64) -> Vec<usize>;
}

/// Proves that no trajectory is in the regions, refining only where that is open. Also counts the nodes.
pub(crate) fn exclude(
    setup: Setup,
    limits: &Limits,
    regions: &[Region],
    stages: &dyn SideStages,
) -> Result<(Vec<Exclusion>, u64), AnalysisError> {
    let mut order: Vec<_> = (0..regions.len()).collect();
    order.sort_by_key(|&region| regions[region].step);
    let mut objectives = setup.domain.system().objectives();
    for region in order.iter().map(|&region| &regions[region]) {
        objectives.push_least(region.step, (-&region.normals).view(), region.offsets.view())?;
    }

    let mut objective_of = vec![0; regions.len()];
    (0..).zip(&order).for_each(|(objective, &region)| objective_of[region] = objective);

    let witnesses = Violations {
        system: setup.domain.system(),
        objective_of: &objective_of,
        order: &order,
        stages,
        cells: AtomicU64::new(0),
    };
    let tree = Tree { setup, objectives: &objectives, witnesses, trims: true };
    let mut search = Search::new(&tree, &tree, Goal::Below(0.0)).limits(limits.clone());
    if let Some(observer) = &setup.settings.observer {
        search = search.observer(&**observer);
    }
    let outcome = search.run([setup.domain.root().clone().into()]);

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

/// Each objective is how deep the state is in a region. It is offered its goal when it is withdrawn.
struct Violations<'a> {
    system: &'a dyn System,
    /// Each region's objective.
    objective_of: &'a [u32],
    /// Each objective's region.
    order: &'a [usize],
    stages: &'a dyn SideStages,
    cells: AtomicU64,
}

impl WitnessSource for Violations<'_> {
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool {
        let Trial { objectives, simulation, input, aim, attempt } = trial;
        let (objective, region) = (objectives.get(aim as usize), self.order[aim as usize]);
        let step = self.system.steps_for(objective.step());
        simulation.run(input, step);
        let state = simulation.state(step);
        let is_near = objective.rows().all(|(constant, normal)| {
            let terms = normal.iter().zip(state).map(|(n, x)| n * x).chain([constant]);
            terms.clone().sum::<f64>() >= -NEAR.0 * terms.map(f64::abs).sum::<f64>() - NEAR.1
        });
        let cells = (attempt == 0).then(|| self.cells.fetch_add(1, Ordering::Relaxed) + 1);
        let mut withdrawn = if is_near { self.stages.confirm(region, input) } else { Vec::new() };
        if let Some(cells) = cells.filter(|cells| withdrawn.is_empty() && cells % CELLS_BETWEEN_TURNS == 0) {
            withdrawn = self.stages.take_turn(region, input, cells);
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
