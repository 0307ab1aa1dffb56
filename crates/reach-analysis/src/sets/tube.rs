use ndarray::{Array2, aview1, s};
use reach_bnb::Status;

use super::facet::Origin;
use super::step::Step;
use super::unbounded::UnboundedStep;
use crate::search::{Domain, Stats, by_input};

/// [`Tube::witness_states`] simulates at most this many steps, or this many whole trajectories if that is more.
const MOST_SIMULATED_STEPS: usize = 20_000;
const MOST_TRAJECTORIES: usize = 32;

/// The reachable sets of every step, from 1 to the horizon.
///
/// With the `serde` feature it can be saved, with its witnesses and without its loop. Reading checks that
/// the parts fit together. It cannot prove the sets again.
#[derive(Debug, Clone, PartialEq)]
pub struct Tube {
    pub(super) status: Status,
    pub(super) reason: Option<String>,
    pub(super) tolerance: f64,
    pub(super) template: Option<String>,
    pub(super) steps: Vec<Step>,
    pub(super) unbounded: Vec<UnboundedStep>,
    pub(super) stats: Stats,
}

impl Tube {
    /// How the search ended. The sets are sound whatever it is, and within the tolerance if it converged.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Why the search ended without converging, if its status is [`Status::Inconclusive`] or it has
    /// [unbounded steps](Self::unbounded_steps).
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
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

    /// The steps in order, from step 1. They end before the [unbounded ones](Self::unbounded_steps), so a tube
    /// of a nonlinear loop may have none.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The steps after [`Self::steps`], up to the horizon. There are some only if the search on a nonlinear loop
    /// ended before it had finite bounds for them all.
    pub fn unbounded_steps(&self) -> &[UnboundedStep] {
        &self.unbounded
    }

    /// The step with this number.
    ///
    /// # Panics
    /// Unless `step` is from 1 to the last of [`Self::steps`].
    pub fn step(&self, step: usize) -> &Step {
        assert!((1..=self.steps.len()).contains(&step), "step {step} is not in 1..={}", self.steps.len());
        &self.steps[step - 1]
    }

    /// The widest [gap](crate::Facet::gap) of any facet. It is infinite if there are unbounded steps.
    pub fn gap(&self) -> f64 {
        if !self.unbounded.is_empty() {
            return f64::INFINITY;
        }
        self.steps.iter().map(Step::gap).fold(0.0, f64::max)
    }

    /// What the search cost.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// How many facets have a witness that is not [admissible](crate::Witness::is_admissible). It builds no
    /// witness, and checks each distinct one once.
    pub fn inadmissible_witnesses(&self) -> usize {
        let facets = self.all_steps().flat_map(Step::facets);
        let Some(domain) = self.domain() else {
            return facets.filter(|facet| !facet.witness().is_admissible()).count();
        };
        by_input(facets.map(|facet| (&facet.input, ())))
            .iter()
            .filter(|(input, _)| !domain.admits(input))
            .map(|(_, users)| users.len())
            .sum()
    }

    /// For each step, up to `most` distinct states, one in each row, that its facets' witnesses reach there.
    ///
    /// The work is linear in the horizon. Where simulating every witness would take more, those that give
    /// the most states for their length come first, and a step may get none.
    pub fn witness_states(&self, most: usize) -> Vec<Array2<f64>> {
        let Some(domain) = self.domain() else {
            let saved = self.steps.iter().filter_map(|step| step.set.origin.saved_states());
            return saved.map(|states| states.slice(s![..most.min(states.nrows()), ..]).to_owned()).collect();
        };
        let mut states = vec![
            Array2::zeros((0, self.steps.first().map_or(0, |step| step.polytope().dim())));
            self.steps.len()
        ];
        let facets =
            self.steps.iter().flat_map(|step| step.facets.iter().map(|facet| (&facet.input, step.index())));
        let mut witnesses = by_input(facets);
        witnesses.iter_mut().for_each(|(_, steps)| steps.dedup());
        witnesses.sort_by_key(|(_, steps)| steps[steps.len() - 1] / steps.len());

        let mut steps_left = MOST_SIMULATED_STEPS.max(MOST_TRAJECTORIES * self.steps.len());
        let mut simulation = domain.system().simulation();
        for (input, mut steps) in witnesses {
            steps.retain(|&step| states[step - 1].nrows() < most);
            let Some(&last) = steps.last().filter(|&&last| last <= steps_left) else { continue };
            steps_left -= last;
            simulation.run(input, last);
            for step in steps {
                let (state, known) = (aview1(simulation.state(step)), &mut states[step - 1]);
                if state.iter().all(|x| x.is_finite()) && known.outer_iter().all(|other| other != state) {
                    _ = known.push_row(state);
                }
            }
        }
        states
    }

    fn all_steps(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter().chain(self.unbounded.iter().map(|unbounded| &unbounded.step))
    }

    /// The domain of its witnesses, unless it was read from a saved one.
    fn domain(&self) -> Option<&Domain> {
        match &self.all_steps().next()?.set.origin {
            Origin::Search(domain) => Some(domain),
            Origin::Saved { .. } => None,
        }
    }
}
