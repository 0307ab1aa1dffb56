use std::sync::Arc;

use ndarray::{Array2, ArrayView2, aview1};
use reach_bnb::Status;
use reach_polytope::Polytope;

use super::facet::StepSet;
use super::{Facet, HullDistance};
use crate::search::{Domain, Extreme, by_input};
use crate::{AnalysisError, Stats};

/// [`Tube::witness_states`] simulates at most this many steps, or this many whole trajectories if that is more.
const MOST_SIMULATED_STEPS: usize = 20_000;
const MOST_TRAJECTORIES: usize = 32;

/// The reachable sets of every step, from 1 to the horizon.
#[derive(Debug, Clone, PartialEq)]
pub struct Tube {
    pub(super) status: Status,
    pub(super) tolerance: f64,
    pub(super) template: Option<String>,
    pub(super) steps: Vec<Step>,
    pub(super) stats: Stats,
}

impl Tube {
    /// How the search ended. The sets are sound whatever it is, and within the tolerance if it converged.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The tolerance that was asked for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The [name](reach_templates::Template::kind_name) of the template that gave the normals, if it has
    /// one, or `refined`. It is `box` if a limit stopped the one that was asked for.
    pub fn template(&self) -> Option<&str> {
        self.template.as_deref()
    }

    /// The steps in order, from step 1.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The step with this number.
    ///
    /// # Panics
    /// Unless `step` is from 1 to the horizon.
    pub fn step(&self, step: usize) -> &Step {
        assert!((1..=self.steps.len()).contains(&step), "step {step} is not in 1..={}", self.steps.len());
        &self.steps[step - 1]
    }

    /// The widest [gap](Facet::gap) of any facet.
    pub fn gap(&self) -> f64 {
        self.steps.iter().map(Step::gap).fold(0.0, f64::max)
    }

    /// What the search cost.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// How many facets have a witness that is not [admissible](crate::Witness::is_admissible). It builds no
    /// witness, and checks each distinct one once.
    pub fn inadmissible_witnesses(&self) -> usize {
        let facets = self.steps.iter().flat_map(Step::facets).map(|facet| (&facet.input, ()));
        let domain = &self.steps[0].set.domain;
        by_input(facets).iter().filter(|(input, _)| !domain.admits(input)).map(|(_, users)| users.len()).sum()
    }

    /// For each step, up to `most` distinct states, one in each row, that its facets' witnesses reach there.
    ///
    /// The work is linear in the horizon. Where simulating every witness would take more, those that give
    /// the most states for their length come first, and a step may get none.
    pub fn witness_states(&self, most: usize) -> Vec<Array2<f64>> {
        let domain = &self.steps[0].set.domain;
        let mut states = vec![Array2::zeros((0, domain.unrolled().width(1))); self.steps.len()];
        let facets =
            self.steps.iter().flat_map(|step| step.facets.iter().map(|facet| (&facet.input, step.index())));
        let mut witnesses = by_input(facets);
        witnesses.iter_mut().for_each(|(_, steps)| steps.dedup());
        witnesses.sort_by_key(|(_, steps)| steps[steps.len() - 1] / steps.len());

        let mut steps_left = MOST_SIMULATED_STEPS.max(MOST_TRAJECTORIES * self.steps.len());
        let mut simulator = domain.simulator();
        for (input, mut steps) in witnesses {
            steps.retain(|&step| states[step - 1].nrows() < most);
            let Some(&last) = steps.last().filter(|&&last| last <= steps_left) else { continue };
            steps_left -= last;
            simulator.run(input, last);
            for step in steps {
                let (state, known) = (aview1(simulator.state(step)), &mut states[step - 1]);
                if state.iter().all(|x| x.is_finite()) && known.outer_iter().all(|other| other != state) {
                    _ = known.push_row(state);
                }
            }
        }
        states
    }
}

/// The set of one step.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    set: Arc<StepSet>,
    facets: Vec<Facet>,
    /// The inner set's points, and the distance to their hull.
    pub(super) inner: Option<(Array2<f64>, HullDistance)>,
}

impl Step {
    /// The step's number, from 1.
    pub fn index(&self) -> usize {
        self.set.index
    }

    /// The facets, with their evidence.
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// The set that the facets enclose.
    pub fn polytope(&self) -> &Polytope {
        &self.set.polytope
    }

    /// The widest [gap](Facet::gap) of any facet.
    pub fn gap(&self) -> f64 {
        self.facets.iter().map(Facet::gap).fold(0.0, f64::max)
    }

    /// How far the polytope is from the true convex hull, if the sets were
    /// [refined](crate::Reachability::refined), unless a limit left no time to measure it.
    pub fn hull_distance(&self) -> Option<HullDistance> {
        self.inner.as_ref().map(|inner| inner.1)
    }

    /// The simulated states, one in each row, to whose hull the [distance](Self::hull_distance) was measured.
    pub fn inner_points(&self) -> Option<ArrayView2<'_, f64>> {
        self.inner.as_ref().map(|inner| inner.0.view())
    }

    /// The set with the normals of `shape`. There is one extreme for each, and `member` is a state that is
    /// reached.
    pub(super) fn new(
        index: usize,
        shape: &Polytope,
        extremes: Vec<Extreme>,
        domain: &Arc<Domain>,
        member: &[f64],
    ) -> Result<Self, AnalysisError> {
        let polytope =
            shape.with_offsets(extremes.iter().map(|extreme| extreme.upper).collect(), aview1(member))?;
        let set = Arc::new(StepSet { index, polytope, domain: Arc::clone(domain) });
        let facets = extremes.into_iter().enumerate().map(|(row, extreme)| Facet::new(&set, row, extreme));
        Ok(Self { facets: facets.collect(), set, inner: None })
    }
}
