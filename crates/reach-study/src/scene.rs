//! A result as a scene to draw. A fresh result and a saved one give the same scene.

use ndarray::Array1;
use reach_core::{ConvexSet, Hyperrectangle, Polytope, Tube, Zonotope};
use reach_formats::result::{self, Counterexample, InitialSet, ResultFile, ResultWriter};
use reach_report::{Scene, Step};

use crate::error::StudyError;
use crate::map::map;
use crate::notes::Note;
use crate::regions::{invariant, matrix, region, verdict};
use crate::time::duration_text;

/// What to draw of a result that was just computed.
///
/// # Errors
/// If a set or a region cannot be built from its record.
pub fn scene_of(result: &ResultWriter) -> Result<Scene, StudyError> {
    scene(result.summary(), result.tube())
}

/// What to draw of a result that was read from its file. It needs no other file.
///
/// # Errors
/// As [`scene_of`], or if the result has no initial set.
pub fn scene_of_saved(result: &ResultFile) -> Result<Scene, StudyError> {
    scene(result, None)
}

/// The sets are those of `tube` if there is one, and otherwise those of the result's facets.
fn scene(result: &ResultFile, tube: Option<&Tube>) -> Result<Scene, StudyError> {
    let states = result.state_names.len();
    let regions: Result<Vec<_>, _> =
        result.properties.iter().map(|property| region(result, property)).collect();
    let trajectories: Result<Vec<_>, _> =
        result.trajectories.iter().map(|rows| matrix(rows, states)).collect();
    let mut scene = Scene::new(&result.name, initial_set(result)?)
        .state_names(&result.state_names)
        .status(&result.status)
        .tolerance(result.tolerance)
        .horizon(result.horizon)
        .fact("Nodes", result.stats.nodes.to_string())
        .fact("Search time", duration_text(result.stats.solve_seconds))
        .steps(steps(result, tube)?)
        .regions(regions?)
        .trajectories(trajectories?);
    for record in &result.invariants {
        scene = scene.invariant(invariant(result, record)?);
    }
    if let Some(kind) = &result.template {
        scene = scene.fact("Template", kind);
    }
    match (result.sample_time, &result.plant) {
        (Some(time), _) => scene = scene.sample_time(time),
        (None, Some(plant)) => scene = scene.map_period(plant.period),
        (None, None) => {}
    }
    if let Some(backward) = &result.backward {
        scene = scene.map(map(backward, states)?);
    }
    if let Some(found) = result.verdict {
        let of_a_property = result.properties.iter().find_map(|property| property.reason.as_deref());
        scene = scene.verdict(verdict(found, result.reason.as_deref().or(of_a_property)));
    }
    if let Some(found) = &result.counterexample {
        scene = with_counterexample(scene, found, states)?;
    }
    Ok(notes(result, tube).fold(scene, Scene::note))
}

/// A trajectory that overflows is left out.
fn with_counterexample(mut scene: Scene, found: &Counterexample, states: usize) -> Result<Scene, StudyError> {
    let is_finite = |rows: &[Vec<f64>]| rows.iter().flatten().all(|value| value.is_finite());
    if !is_finite(&found.states) {
        return Ok(scene);
    }
    scene = scene.counterexample(&found.property, found.step, matrix(&found.states, states)?);
    if let Some(curve) = found.curve.as_ref().filter(|curve| is_finite(&curve.states)) {
        scene = scene.counterexample_curve(curve.times.clone().into(), matrix(&curve.states, states)?);
    }
    Ok(found.time.into_iter().fold(scene, Scene::counterexample_time))
}

fn notes(result: &ResultFile, tube: Option<&Tube>) -> impl Iterator<Item = String> {
    let saved =
        || result.steps.iter().flat_map(|step| &step.facets).filter(|facet| !facet.admissible).count();
    let found = result.counterexample.as_ref();
    let notes = [
        found.and_then(|found| Note::of_counterexample(found.rounded, found.admissible)),
        result.steps.get(drawn_steps(result, tube)).map(|step| Note::UnboundedFrom(step.step)),
        Note::of_witnesses(tube.map_or_else(saved, Tube::inadmissible_witnesses)),
    ];
    // The reason for an unknown verdict is shown with that.
    let reason = result.reason.clone().filter(|_| result.verdict != Some(result::Verdict::Unknown));
    notes
        .into_iter()
        .flatten()
        .map(|note| note.to_string())
        .chain(reason)
        .map(|note| format!("Note: {note}."))
}

fn steps(result: &ResultFile, tube: Option<&Tube>) -> Result<Vec<Step>, StudyError> {
    let mut saved = SavedSets { states: result.state_names.len(), last: None };
    let step = |(i, step): (usize, &result::Step)| {
        let (polytope, between, gap) = match tube.map(|tube| &tube.steps()[i]) {
            Some(set) => (set.polytope().clone(), set.between().cloned(), set.gap()),
            None => {
                let sampled = result.trajectories.first().and_then(|states| states.get(step.step));
                let member = sampled.or(step.inner_points.first()).map(Vec::as_slice);
                let facets = step.facets.iter().map(|facet| (&facet.normal, facet.offset));
                let polytope = saved.polytope(step.step, facets, member)?;
                let between = step.between.as_ref().map(|set| {
                    saved.polytope(
                        step.step,
                        set.facets.iter().map(|facet| (&facet.normal, facet.offset)),
                        member,
                    )
                });
                (polytope, between.transpose()?, step.gap())
            }
        };
        let drawn = Step::new(polytope).gap(gap).inner_points(matrix(&step.inner_points, saved.states)?);
        let drawn = between.into_iter().fold(drawn, Step::between);
        Ok(step
            .hull_distance
            .into_iter()
            .fold(drawn, |drawn, distance| drawn.hull_distance(distance.value, distance.proved)))
    };
    result.steps.iter().take(drawn_steps(result, tube)).enumerate().map(step).collect()
}

/// How many steps come before the first unbounded one. A result that has one says why; in any other, an
/// infinite offset is a facet that the rest do without.
fn drawn_steps(result: &ResultFile, tube: Option<&Tube>) -> usize {
    let saved =
        || result.steps.iter().take_while(|step| result.reason.is_none() || step.is_bounded()).count();
    tube.map_or_else(saved, |tube| tube.steps().len())
}

/// Builds polytopes from their saved facets.
struct SavedSets {
    states: usize,
    last: Option<Polytope>,
}

impl SavedSets {
    /// A `member` spares one linear program, and having the normals of the last polytope another.
    fn polytope<'a>(
        &mut self,
        step: usize,
        facets: impl Iterator<Item = (&'a Vec<f64>, f64)>,
        member: Option<&[f64]>,
    ) -> Result<Polytope, StudyError> {
        let finite = facets.filter(|&(_, offset)| offset < f64::INFINITY);
        let (normals, offsets): (Vec<_>, Vec<_>) =
            finite.map(|(normal, offset)| (normal.clone(), offset)).unzip();
        let (normals, offsets) = (matrix(&normals, self.states)?, Array1::from(offsets));
        let polytope = match (member, self.last.as_ref().filter(|last| last.normals() == normals)) {
            (Some(member), Some(last)) => last.with_offsets(offsets, member.into()),
            (Some(member), None) => Polytope::with_member(normals, offsets, member.into()),
            (None, _) => Polytope::new(normals, offsets),
        };
        Ok(self.last.insert(polytope.map_err(StudyError::in_scene(format!("step {step}")))?).clone())
    }
}

fn initial_set(result: &ResultFile) -> Result<ConvexSet, StudyError> {
    let vector = |values: &[f64]| Array1::from(values.to_vec());
    let matrix = |rows| matrix(rows, result.state_names.len());
    let set = match &result.initial {
        Some(InitialSet::Box { lower, upper }) => {
            Hyperrectangle::new(vector(lower), vector(upper)).map(ConvexSet::from)
        }
        Some(InitialSet::Zonotope { center, generators }) => {
            Zonotope::new(vector(center), matrix(generators)?).map(ConvexSet::from)
        }
        Some(InitialSet::Polytope { normals, offsets }) => {
            Polytope::new(matrix(normals)?, vector(offsets)).map(ConvexSet::from)
        }
        _ => return Err(StudyError::Scene("the key `initial` is missing".into())),
    };
    set.map_err(StudyError::in_scene("initial"))
}
