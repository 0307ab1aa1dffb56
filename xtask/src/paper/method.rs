//! The methods that are compared.

use std::fmt;

use anyhow::Result;
use reach_core::Refinement;
use reach_formats::problem::Problem;

use super::sets::{Sets, analysis};
use super::{reach_lp, stepwise};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// ReachLipBnB, to this tolerance.
    Lipschitz(f64),
    /// ReachLP, with the greedy simulation-guided partitioner and this many cells propagated.
    Greedy(usize),
    /// ReachLP, with this many equal parts along each axis.
    Uniform(usize),
    /// The paper's first formulation.
    Stepwise,
    /// The paper's method.
    Adaptive,
    Refined,
    /// The refined template at a tolerance so fine that it stands for the convex hull.
    Hull,
}

impl Method {
    /// The rows of the table.
    pub(super) fn compared(lipschitz_tolerance: f64) -> [Self; 6] {
        [
            Self::Lipschitz(lipschitz_tolerance),
            Self::Greedy(200),
            Self::Uniform(4),
            Self::Stepwise,
            Self::Adaptive,
            Self::Refined,
        ]
    }

    pub(super) fn run(self, problem: &Problem) -> Result<Sets> {
        let ours = analysis(problem, problem.initial());
        let ours = match self {
            Self::Lipschitz(tolerance) => return stepwise::reach_lip_bnb(problem, tolerance),
            Self::Greedy(budget) => return reach_lp::greedy(problem, budget),
            Self::Uniform(parts) => return reach_lp::uniform(problem, parts),
            Self::Stepwise => return stepwise::template_polytopes(problem),
            Self::Adaptive => ours,
            Self::Refined => ours.refined(Refinement::default()),
            Self::Hull => ours.refined(Refinement::default()).tolerance(1e-8),
        };
        let tube = ours.run(problem.steps())?;
        Ok(Sets {
            polytopes: tube.steps().iter().map(|step| step.polytope().clone()).collect(),
            status: tube.status(),
        })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Lipschitz(_) => "ReachLipBnB (our implementation)",
            Self::Greedy(_) => "ReachLP GSG (our implementation)",
            Self::Uniform(_) => "ReachLP uniform (our implementation)",
            Self::Stepwise => "adaptive, step by step",
            Self::Adaptive => "adaptive (the paper's method)",
            Self::Refined => "refined",
            Self::Hull => "convex hull",
        })
    }
}
