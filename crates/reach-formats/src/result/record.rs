//! From the engine's answers to the file's records.

use ndarray::ArrayView2;
use reach_analysis::{self as analysis, SafetyReport, Tube};
use reach_bnb::Status;
use reach_polytope::ConvexSet;

use super::{
    Counterexample, FORMAT, Facet, HullDistance, InitialSet, Property, PropertyKind, ResultFile, Stats, Step,
    Verdict, samples,
};
use crate::problem::Problem;

impl ResultFile {
    /// The record of the sets that were computed for `problem`.
    ///
    /// # Panics
    /// May panic if `tube` belongs to another problem.
    pub fn from_sets(problem: &Problem, tube: &Tube) -> Self {
        let steps = steps(problem, tube);
        Self { steps, ..Self::new(problem, tube.status(), tube.stats()) }
    }

    /// The record of the verdicts on `problem`, with its sets if they were computed too.
    ///
    /// # Panics
    /// May panic if `tube` belongs to another problem.
    pub fn from_verdicts(problem: &Problem, report: &SafetyReport, tube: Option<&Tube>) -> Self {
        let status = match report.verdict() {
            analysis::Verdict::Unknown(status) => status,
            _ => tube.map_or(Status::Converged, Tube::status),
        };
        let checked = report.properties().iter().map(|entry| Property {
            verdict: Some(verdict(entry.verdict())),
            reason: entry.verdict().reason().map(str::to_owned),
            ..property(entry.property(), problem.steps())
        });
        let counterexample = report.counterexample().map(|found| Counterexample {
            property: found.property().to_owned(),
            step: found.step(),
            states: rows(found.states()),
            process_noise: found.witness().process_noise().map(rows),
            sensor_noise: found.witness().sensor_noise().map(rows),
        });
        Self {
            verdict: Some(verdict(report.verdict())),
            properties: checked.collect(),
            counterexample,
            steps: tube.map(|tube| steps(problem, tube)).unwrap_or_default(),
            ..Self::new(problem, status, *report.stats())
        }
    }

    fn new(problem: &Problem, status: Status, stats: analysis::Stats) -> Self {
        Self {
            format: FORMAT,
            name: problem.name().to_owned(),
            verdict: None,
            status: status.to_string(),
            tolerance: problem.tolerance(),
            template: Some(problem.template().kind().to_string()),
            horizon: problem.steps(),
            state_names: problem.state_names().to_vec(),
            initial: initial(problem.initial()),
            properties: problem.properties().iter().map(|entry| property(entry, problem.steps())).collect(),
            counterexample: None,
            steps: Vec::new(),
            trajectories: samples::trajectories(problem),
            stats: Stats { solve_seconds: stats.solve_time().as_secs_f64(), nodes: stats.nodes() },
        }
    }
}

fn steps(problem: &Problem, tube: &Tube) -> Vec<Step> {
    let facet = |facet: &analysis::Facet| Facet {
        normal: facet.normal().to_vec(),
        offset: facet.offset(),
        attained: facet.attained(),
        witness: facet.witness().state().to_vec(),
        process_noise: facet.witness().process_noise().map(rows),
        sensor_noise: facet.witness().sensor_noise().map(rows),
    };
    let step = |step: &analysis::Step| Step {
        step: step.index(),
        hull_distance: step
            .hull_distance()
            .map(|found| HullDistance { value: found.value(), proved: found.is_proved() }),
        facets: step.facets().iter().map(facet).collect(),
        inner_points: step.inner_points().map(rows).unwrap_or_default(),
    };
    let mut steps: Vec<_> = tube.steps().iter().map(step).collect();
    samples::add_inner_points(problem, &mut steps);
    steps
}

fn initial(set: &ConvexSet) -> Option<InitialSet> {
    Some(match set {
        ConvexSet::Box(set) => InitialSet::Box { lower: set.lower().to_vec(), upper: set.upper().to_vec() },
        ConvexSet::Zonotope(set) => {
            InitialSet::Zonotope { center: set.center().to_vec(), generators: rows(set.generators()) }
        }
        ConvexSet::Polytope(set) => {
            InitialSet::Polytope { normals: rows(set.normals()), offsets: set.offsets().to_vec() }
        }
        _ => return None,
    })
}

fn property(property: &analysis::Property, horizon: usize) -> Property {
    Property {
        name: property.name().to_owned(),
        kind: if property.kind() == analysis::PropertyKind::Avoid {
            PropertyKind::Avoid
        } else {
            PropertyKind::Require
        },
        verdict: None,
        reason: None,
        steps: property.steps().unwrap_or(0..=horizon).into_inner().into(),
        normals: rows(property.region().normals()),
        offsets: property.region().offsets().to_vec(),
    }
}

fn verdict(verdict: analysis::Verdict) -> Verdict {
    match verdict {
        analysis::Verdict::Safe => Verdict::Safe,
        analysis::Verdict::Unsafe => Verdict::Unsafe,
        _ => Verdict::Unknown,
    }
}

fn rows(matrix: ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}
