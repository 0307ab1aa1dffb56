//! From the engine's answers to the file's records.

use ndarray::{Array2, ArrayView2};
use reach_analysis::{self as analysis, SafetyReport, Tube};
use reach_bnb::Status;
use reach_polytope::ConvexSet;

use super::{
    Counterexample, FORMAT, Facet, HullDistance, InitialSet, Property, PropertyKind, ResultFile,
    ResultWriter, Stats, Step, Verdict, samples,
};
use crate::problem::Problem;

/// What [`ResultFile::between_samples`] says of every continuous-time plant.
const NOT_EXAMINED: &str = "not examined";

impl ResultFile {
    /// The record of the sets that were computed for `problem`, with the tolerance, the template and the
    /// horizon of `tube`. [`ResultWriter`] writes the same with less memory.
    ///
    /// # Panics
    /// May panic if `tube` belongs to another problem.
    pub fn from_sets(problem: &Problem, tube: &Tube) -> Self {
        ResultWriter::from_sets(problem, tube).into()
    }

    /// The record of the verdicts on `problem`, with its sets if they were computed too.
    ///
    /// # Panics
    /// May panic if `tube` belongs to another problem.
    pub fn from_verdicts(problem: &Problem, report: &SafetyReport, tube: Option<&Tube>) -> Self {
        ResultWriter::from_verdicts(problem, report, tube).into()
    }
}

/// The record of the sets, without their [`facets`].
pub(super) fn of_sets(problem: &Problem, tube: &Tube) -> ResultFile {
    of_search(problem, Some(tube), tube.steps().len(), (tube.status(), tube.stats()))
}

/// The record of the verdicts, without the sets' [`facets`].
pub(super) fn of_verdicts(problem: &Problem, report: &SafetyReport, tube: Option<&Tube>) -> ResultFile {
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
        rounded: found.is_rounded(),
        admissible: found.witness().is_admissible(),
        process_noise: found.witness().process_noise().map(rows),
        sensor_noise: found.witness().sensor_noise().map(rows),
    });
    ResultFile {
        verdict: Some(verdict(report.verdict())),
        properties: checked.collect(),
        counterexample,
        ..of_search(problem, tube, problem.steps(), (status, *report.stats()))
    }
}

pub(super) fn facets(step: &analysis::Step) -> Vec<Facet> {
    let facet = |facet: &analysis::Facet| {
        let witness = facet.to_witness();
        Facet {
            normal: facet.normal().to_vec(),
            offset: facet.offset(),
            attained: facet.attained(),
            witness: witness.state().to_vec(),
            admissible: witness.is_admissible(),
            process_noise: witness.process_noise().map(rows),
            sensor_noise: witness.sensor_noise().map(rows),
        }
    };
    step.facets().iter().map(facet).collect()
}

fn of_search(
    problem: &Problem,
    tube: Option<&Tube>,
    horizon: usize,
    (status, stats): (Status, analysis::Stats),
) -> ResultFile {
    ResultFile {
        format: FORMAT,
        name: problem.name().to_owned(),
        verdict: None,
        status: status.to_string(),
        tolerance: tube.map_or(problem.tolerance(), Tube::tolerance),
        template: tube.and_then(Tube::template).map(str::to_owned),
        horizon,
        sample_time: problem.sample_time(),
        between_samples: problem.sample_time().map(|_| NOT_EXAMINED.into()),
        state_names: problem.state_names().to_vec(),
        initial: initial(problem.initial()),
        properties: problem.properties().iter().map(|entry| property(entry, horizon)).collect(),
        counterexample: None,
        steps: tube.map(steps).unwrap_or_default(),
        trajectories: samples::trajectories(problem, horizon),
        stats: Stats { solve_seconds: stats.solve_time().as_secs_f64(), nodes: stats.nodes() },
    }
}

fn steps(tube: &Tube) -> Vec<Step> {
    let step = |(step, inner_points): (&analysis::Step, Array2<f64>)| Step {
        step: step.index(),
        hull_distance: step
            .hull_distance()
            .map(|found| HullDistance { value: found.value(), proved: found.is_proved() }),
        facets: Vec::new(),
        inner_points: rows(inner_points.view()),
    };
    tube.steps().iter().zip(samples::inner_points(tube)).map(step).collect()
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
