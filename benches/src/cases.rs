//! The problems that the benchmarks run on.

use std::path::Path;

use reach_core::ndarray::array;
use reach_core::network::Unrolled;
use reach_core::{ClosedLoop, ConvexSet, Hyperrectangle, Reachability, Status, Tube};
use reach_formats::problem::Problem;

/// The problem on which the default path meets the paper's recipe.
pub(crate) const WIDE: &str = "double-integrator-wide";

pub(crate) struct Case {
    /// Starts with `demo-` unless the problem is the corpus's, so that the two are never compared.
    pub(crate) name: String,
    pub(crate) system: ClosedLoop,
    pub(crate) initial: Hyperrectangle,
    pub(crate) steps: usize,
    pub(crate) tolerance: f64,
}

/// The problems of these names, or without a corpus those of them that the demos can stand in for.
pub(crate) fn load(names: &[&str]) -> Vec<Case> {
    let corpus = reach_testkit::corpus();
    let case = |name: &&str| match &corpus {
        Some(corpus) => Some(Case::read(&corpus.join("problems"), name)),
        None => Case::demo(name).map(|case| Case { name: format!("demo-{name}"), ..case }),
    };
    names.iter().filter_map(case).collect()
}

impl Case {
    /// The default path, from the choice of directions on.
    pub(crate) fn solve(&self) -> Tube {
        let analysis = Reachability::new(&self.system, &self.initial).tolerance(self.tolerance);
        let tube = analysis.run(self.steps).expect("the problem is valid");
        assert_eq!(tube.status(), Status::Converged, "{}", self.name);
        tube
    }

    /// The paper's `F_eq`, repeated.
    pub(crate) fn equivalent(&self, steps: usize) -> Unrolled {
        Unrolled::new(self.system.network().to_sequential(), steps).expect("a loop can be repeated")
    }

    fn demo(name: &str) -> Option<Self> {
        let demos = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/reach-cli/demos");
        match name {
            "double-integrator" | "quadrotor" => Some(Self::read(&demos, name)),
            WIDE => {
                let initial = Hyperrectangle::new(array![-3.0, -1.0], array![3.0, 1.0]).expect("it is a box");
                Some(Self { initial, steps: 20, tolerance: 1e-4, ..Self::read(&demos, "double-integrator") })
            }
            _ => None,
        }
    }

    fn read(folder: &Path, name: &str) -> Self {
        let problem = Problem::read(folder.join(format!("{name}.toml"))).unwrap_or_else(|e| panic!("{e}"));
        let ConvexSet::Box(initial) = problem.initial().clone() else {
            panic!("{name} does not start from a box");
        };
        let (steps, tolerance) = (problem.steps(), problem.tolerance());
        Self { name: name.into(), system: problem.system().clone(), initial, steps, tolerance }
    }
}
