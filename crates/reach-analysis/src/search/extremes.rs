use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use reach_bnb::{Evaluation, Goal, Search, Status};
use reach_bounds::{Objectives, Propagator};
use reach_network::Simulator;

use super::tree::{Piece, Scout, Tree, Trial};
use super::{Domain, Input, Settings, Stats};
use crate::AnalysisError;

/// Finds the largest values of objectives over a domain. Its searches share one set of limits.
pub(crate) struct Extremes<'a, P> {
    settings: &'a Settings<'a, P>,
    domain: &'a Domain,
    /// Whether each search starts from the leaves and the witnesses of those before it.
    reuses: bool,
    leaves: Vec<Piece>,
    witnesses: Vec<Input>,
    start: Instant,
    nodes: u64,
}

/// The largest value of one objective is at most `upper`, and `input` gives it the value `attained`.
#[derive(Debug, Clone)]
pub(crate) struct Extreme {
    pub(crate) upper: f64,
    pub(crate) attained: f64,
    pub(crate) input: Input,
}

impl<'a, P: Propagator> Extremes<'a, P> {
    /// The clock starts here.
    pub(crate) fn new(settings: &'a Settings<'a, P>, domain: &'a Domain, reuses: bool) -> Self {
        let (leaves, witnesses) = (vec![domain.root().clone().into()], vec![domain.center().into()]);
        Self { settings, domain, reuses, leaves, witnesses, start: Instant::now(), nodes: 0 }
    }

    /// Brings each objective's bound within `tolerance` of its witness, unless a limit stops it.
    pub(crate) fn solve(
        &mut self,
        objectives: &Objectives,
        tolerance: f64,
    ) -> Result<(Status, Vec<Extreme>), AnalysisError> {
        let Settings { propagator, rule, limits, observer } = self.settings;
        // A trimmed cell has lost parts that other objectives may need.
        let tree = Tree {
            domain: self.domain,
            objectives,
            propagator,
            rule: &**rule,
            scout: Best,
            trims: !self.reuses,
        };
        let limits = limits.after(self.start.elapsed(), self.nodes);
        let mut search = Search::new(&tree, &tree, Goal::Gap(tolerance)).limits(limits);
        if let Some(observer) = observer {
            search = search.observer(&**observer);
        }
        let mut simulator = Simulator::new(self.domain.unrolled());
        for input in &self.witnesses {
            simulator.run(input, self.domain.unrolled().steps());
            for i in 0..objectives.len() {
                let objective = objectives.get(i);
                search.offer(i, objective.value(simulator.state(objective.step())), input);
            }
        }
        let outcome = match self.reuses {
            true => search.keep_leaves().run(std::mem::take(&mut self.leaves)),
            false => search.run(self.leaves.clone()),
        };
        self.nodes += outcome.nodes();

        let extreme = |i| match outcome.best(i).filter(|_| outcome.upper(i).is_finite()) {
            // A simulation can round past the true extreme, and so past a very tight bound.
            Some((attained, input)) => {
                Ok(Extreme { upper: outcome.upper(i).max(attained), attained, input: input.clone() })
            }
            None => Err(AnalysisError::Overflow { step: objectives.get(i).step() }),
        };
        let (status, extremes) =
            (outcome.status(), (0..objectives.len()).map(extreme).collect::<Result<Vec<_>, _>>());
        if self.reuses {
            let mut known: HashSet<_> = self.witnesses.iter().map(Arc::as_ptr).collect();
            let found = extremes.iter().flatten().map(|extreme| &extreme.input);
            self.witnesses.extend(found.filter(|input| known.insert(Arc::as_ptr(input))).cloned());
            self.leaves = outcome.into_leaves();
        }
        Ok((status, extremes?))
    }

    /// The time and the nodes so far.
    pub(crate) fn stats(&self) -> Stats {
        Stats::new(self.start.elapsed(), self.nodes)
    }
}

/// Offers every trajectory to the open objectives.
struct Best;

impl Scout for Best {
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool {
        let Trial { objectives, simulator, input, aim, attempt } = trial;
        // With many inputs, one objective's corner is seldom another's.
        let alone = attempt >= 8 && input.len() > 16;
        let count = if alone { 1 } else { node.open().len() };
        let number = |node: &Evaluation<Input>, i: usize| if alone { aim } else { node.open()[i] };
        simulator.run(input, objectives.get(number(node, count - 1) as usize).step());
        let mut shared: Option<Input> = None;
        for i in 0..count {
            let number = number(node, i);
            let objective = objectives.get(number as usize);
            let value = objective.value(simulator.state(objective.step()));
            if value > node.best(number) {
                node.offer(number, value, shared.get_or_insert_with(|| input.into()));
            }
        }
        shared.is_some()
    }

    fn level(&self, node: &Evaluation<Input>, objective: u32) -> f64 {
        node.best(objective)
    }
}
