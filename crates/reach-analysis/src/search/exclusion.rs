use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::{Array1, Array2};
use reach_bnb::{Evaluation, Goal, Limits, Search, Status};

use super::inputs::Input;
use super::restart::Restarts;
use super::settings::Setup;
use super::tree::Tree;
use super::trouble::Trouble;
use super::witness_source::{Ending, Trial, WitnessSource};
use crate::AnalysisError;
use crate::system::System;

/// Now and then all steps are bounded, so that a region that stays open does not hold up the later ones.
const FULL_PASS_EVERY: u32 = 16;

/// The side stages get a turn after this many cells.
pub(crate) const CELLS_BETWEEN_TURNS: u64 = 32;

/// The region `normals * state <= offsets` in one of the system's windows. It has at least one row.
#[derive(Debug, Clone)]
pub(crate) struct Forbidden {
    pub(crate) window: usize,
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

/// What a search made of some regions.
pub(crate) struct Exclusions {
    pub(crate) regions: Vec<Exclusion>,
    pub(crate) nodes: u64,
    pub(crate) restarts: u64,
    /// What ended the search, if the system could not be followed.
    pub(crate) trouble: Option<Trouble>,
}

/// What runs beside the search, and decides whether a region is really reached. Regions are numbered as they
/// were given. The methods return those that need no more search, because they are decided or given up.
pub(crate) trait SideStages: Sync {
    /// Looks for a proved violation near `input`, whose simulation is in or very near the region.
    fn confirm(&self, region: usize, input: &[f64]) -> Vec<usize>;

    /// Works on the regions by other means than bounds, with an effort to match the `nodes` so far. `input`
    /// is what the search favours for `region`.
    fn take_turn(&self, region: usize, input: &[f64], nodes: u64) -> Vec<usize>;

    /// The regions that need no search at all.
    fn withdrawn_at_once(&self) -> Vec<usize> {
        Vec::new()
    }

    /// Whether they give up by themselves what no division would decide, so that the search need not.
    fn ends_hopeless_regions(&self) -> bool {
        false
    }

    /// Whether they get a turn once this many cells have stayed open.
    fn wants_turn(&self, cells: u64) -> bool {
        cells.is_multiple_of(CELLS_BETWEEN_TURNS)
    }
}

/// Proves that no trajectory is in the regions, refining only where that is open.
pub(crate) fn exclude(
    setup: Setup,
    limits: &Limits,
    regions: &[Forbidden],
    stages: &dyn SideStages,
) -> Result<Exclusions, AnalysisError> {
    let mut order: Vec<_> = (0..regions.len()).collect();
    order.sort_by_key(|&region| regions[region].window);
    let mut objectives = setup.domain.system().objectives();
    for region in order.iter().map(|&region| &regions[region]) {
        objectives.push_least(region.window, (-&region.normals).view(), region.offsets.view())?;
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
    let tree = Tree::new(setup, &objectives, witnesses, FULL_PASS_EVERY);
    let mut search = Search::new(&tree, &tree, Goal::Below(0.0)).limits(limits.clone());
    if let Some(observer) = &setup.settings.observer {
        search = search.observer(&**observer);
    }
    for region in stages.withdrawn_at_once() {
        search.offer(objective_of[region] as usize, 0.0, &Input::default());
    }
    let mut restarts = Restarts::for_verdicts(&tree);
    let outcome = search.run_pausing([setup.domain.root().clone().into()], |pause| restarts.take_turn(pause));

    let mut exclusions = vec![Exclusion::Open(outcome.status()); regions.len()];
    for (objective, &region) in order.iter().enumerate() {
        if outcome.best(objective).is_some() {
            exclusions[region] = Exclusion::Withdrawn;
        } else if outcome.upper(objective) < 0.0 {
            exclusions[region] = Exclusion::Excluded;
        }
    }
    // Restarts can bound a loop that is too sensitive for even one trajectory to be enclosed in one piece.
    let is_proved = exclusions.iter().all(|&exclusion| exclusion == Exclusion::Excluded);
    let trouble = tree.watch.found().filter(|trouble| !(trouble.is_unbounded() && is_proved)).cloned();
    Ok(Exclusions { regions: exclusions, nodes: outcome.nodes(), restarts: restarts.count(), trouble })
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
        let Trial { objectives, simulation, input, aim, attempt, .. } = trial;
        let (objective, region) = (objectives.get(aim as usize), self.order[aim as usize]);
        simulation.run(input, self.system.steps_for(objective.step()));
        let is_near = simulation.nearly_reaches_zero(objective);
        let cells = (attempt == 0).then(|| self.cells.fetch_add(1, Ordering::Relaxed) + 1);
        let mut withdrawn = if is_near { self.stages.confirm(region, input) } else { Vec::new() };
        if let Some(cells) = cells.filter(|&cells| withdrawn.is_empty() && self.stages.wants_turn(cells)) {
            withdrawn = self.stages.take_turn(region, input, cells);
        }
        if withdrawn.is_empty() {
            return false;
        }
        let witness = input.into();
        withdrawn.iter().filter(|&&region| node.offer(self.objective_of[region], 0.0, &witness)).count() > 0
    }

    fn ending(&self) -> Ending {
        if self.stages.ends_hopeless_regions() { Ending::ByWithdrawal } else { Ending::AtTheFloor }
    }

    fn level(&self, _: &Evaluation<Input>, _: u32) -> f64 {
        0.0
    }
}
