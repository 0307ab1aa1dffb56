//! From the engine's answers to the file's records.

use ndarray::{Array2, ArrayView1, ArrayView2};
use reach_analysis::{self as analysis, BackwardSets, NonlinearProperty, Region, SafetyReport, Tube};
use reach_bnb::Status;
use reach_polytope::ConvexSet;

use super::file::{FORMAT, InitialSet, ResultFile, Stats};
use super::plant::Plant;
use super::sets::{Between, Facet, HalfSpace, HullDistance, Step};
use super::verdicts::{Counterexample, Curve, Property, PropertyKind, Verdict};
use super::{invariant, samples};
use crate::problem::{AnyProblem, When, periods_in};

/// What [`ResultFile::between_samples`] says of a continuous-time plant.
const EXAMINED: &str = "examined";
const NOT_EXAMINED: &str = "not examined";

/// The record of the sets, without their [`facets`].
pub(super) fn of_sets(problem: &AnyProblem, tube: &Tube) -> ResultFile {
    of_search(
        problem,
        Some(tube),
        tube.steps().len() + tube.unbounded_steps().len(),
        (tube.status(), tube.stats()),
    )
}

/// The record of the verdicts, without the sets' [`facets`].
pub(super) fn of_verdicts(
    problem: &AnyProblem,
    report: &SafetyReport<NonlinearProperty>,
    tube: Option<&Tube>,
) -> ResultFile {
    let status = match report.verdict() {
        analysis::Verdict::Unknown(status) => status,
        _ => tube.map_or(Status::Converged, Tube::status),
    };
    let checked = report.properties().iter().map(|entry| Property {
        verdict: Some(verdict(entry.verdict())),
        reason: entry.reason().map(str::to_owned),
        ..property(problem, entry.property(), problem.steps())
    });
    let properties: Vec<_> = checked.collect();
    let sets = of_search(problem, tube, problem.steps(), (status, *report.stats()));
    let has_instants = properties.iter().any(|property| property.times.is_some());
    ResultFile {
        verdict: Some(verdict(report.verdict())),
        reason: report.reason().map(str::to_owned).or(sets.reason),
        between_samples: has_instants.then(|| EXAMINED.into()).or(sets.between_samples),
        properties,
        counterexample: report.counterexample().map(counterexample),
        invariants: invariant::records(report),
        ..sets
    }
}

/// The record of the backward sets of the `checked` properties.
pub(super) fn of_backward(
    problem: &AnyProblem,
    checked: &[NonlinearProperty],
    sets: &BackwardSets,
) -> ResultFile {
    let horizon = sets.steps().len();
    let properties: Vec<_> = checked.iter().map(|entry| property(problem, entry, horizon)).collect();
    let rest = of_search(problem, None, horizon, (sets.status(), sets.stats()));
    let has_instants = properties.iter().any(|property| property.times.is_some());
    ResultFile {
        reason: sets.reason().map(str::to_owned),
        tolerance: sets.tolerance(),
        template: sets.template().map(str::to_owned),
        between_samples: has_instants.then(|| EXAMINED.into()).or(rest.between_samples),
        properties,
        backward: Some(sets.into()),
        ..rest
    }
}

fn counterexample(found: &analysis::Counterexample) -> Counterexample {
    let witness = found.witness();
    Counterexample {
        property: found.property().to_owned(),
        step: found.step(),
        time: found.time(),
        states: rows(found.states()),
        rounded: found.is_rounded(),
        admissible: witness.is_admissible(),
        parameters: witness.parameters().map(|values| values.to_vec()),
        disturbances: witness.disturbances().map(rows),
        process_noise: witness.process_noise().map(rows),
        sensor_noise: witness.sensor_noise().map(rows),
        curve: found.curve().map(|(times, states)| Curve { times: times.to_vec(), states: rows(states) }),
    }
}

/// Each step's facets, and its offsets between the samples, up to the horizon. The unbounded steps are among them.
pub(super) fn bounds(tube: &Tube) -> impl Iterator<Item = (&[analysis::Facet], Option<ArrayView1<'_, f64>>)> {
    let bounded = tube.steps().iter().map(|step| (step.facets(), step.between().map(|set| set.offsets())));
    bounded.chain(tube.unbounded_steps().iter().map(|step| (step.facets(), step.between_offsets())))
}

pub(super) fn between(facets: &[analysis::Facet], offsets: ArrayView1<f64>) -> Between {
    let half_space =
        |(facet, &offset): (&analysis::Facet, _)| HalfSpace { normal: facet.normal().to_vec(), offset };
    Between { facets: facets.iter().zip(offsets).map(half_space).collect() }
}

pub(super) fn facets(facets: &[analysis::Facet]) -> Vec<Facet> {
    let facet = |facet: &analysis::Facet| {
        let witness = facet.to_witness();
        Facet {
            normal: facet.normal().to_vec(),
            offset: facet.offset(),
            attained: facet.attained(),
            witness: witness.state().to_vec(),
            admissible: witness.is_admissible(),
            parameters: witness.parameters().map(|values| values.to_vec()),
            disturbances: witness.disturbances().map(rows),
            process_noise: witness.process_noise().map(rows),
            sensor_noise: witness.sensor_noise().map(rows),
        }
    };
    facets.iter().map(facet).collect()
}

fn of_search(
    problem: &AnyProblem,
    tube: Option<&Tube>,
    horizon: usize,
    (status, stats): (Status, analysis::Stats),
) -> ResultFile {
    let sample_time = problem.system().sample_time();
    let is_swept = tube.into_iter().flat_map(bounds).any(|(_, between)| between.is_some());
    ResultFile {
        format: FORMAT,
        name: problem.name().to_owned(),
        verdict: None,
        status: status.to_string(),
        reason: tube.and_then(Tube::reason).map(str::to_owned),
        tolerance: tube.map_or(problem.tolerance(), Tube::tolerance),
        template: tube.and_then(Tube::template).map(str::to_owned),
        horizon,
        sample_time,
        between_samples: sample_time.map(|_| if is_swept { EXAMINED } else { NOT_EXAMINED }.into()),

        state_names: problem.state_names().to_vec(),
        plant: problem.system().nonlinear().map(|system| Plant::of(system.plant())),
        initial: initial(problem.initial()),
        properties: problem.properties().iter().map(|entry| property(problem, entry, horizon)).collect(),
        counterexample: None,
        invariants: Vec::new(),
        steps: tube.map(steps).unwrap_or_default(),
        backward: None,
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
        between: None,
        inner_points: rows(inner_points.view()),
    };
    let unbounded = tube.unbounded_steps().iter().map(|step| Step {
        step: step.index(),
        hull_distance: None,
        facets: Vec::new(),
        between: None,
        inner_points: Vec::new(),
    });
    tube.steps().iter().zip(samples::inner_points(tube)).map(step).chain(unbounded).collect()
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

fn property(problem: &AnyProblem, property: &NonlinearProperty, horizon: usize) -> Property {
    let (steps, times) = match problem.when_within(property, horizon) {
        When::Samples(steps) => (steps.into_inner().into(), None),
        When::Instants(times) => {
            let periods = |seconds| periods_in(seconds, problem.system().sample_time().unwrap_or(1.0));
            let (first, last) = times.into_inner();
            ([periods(first).floor() as usize, periods(last).ceil() as usize], Some([first, last]))
        }
    };
    let (normals, offsets, conditions) = match property.region() {
        Region::Polyhedron(region) => (rows(region.normals()), region.offsets().to_vec(), Vec::new()),
        Region::Conditions(conditions) => {
            (Vec::new(), Vec::new(), conditions.iter().map(ToString::to_string).collect())
        }
        _ => Default::default(),
    };
    let kind = match property.kind() {
        analysis::PropertyKind::Avoid => PropertyKind::Avoid,
        analysis::PropertyKind::Visit => PropertyKind::Visit,
        _ => PropertyKind::Require,
    };
    let name = property.name().to_owned();
    Property { name, kind, verdict: None, reason: None, steps, times, normals, offsets, conditions }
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
