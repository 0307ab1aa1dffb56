//! A result as a scene to draw. A fresh result and a saved one give the same scene.

use anyhow::{Context, Result, bail};
use ndarray::{Array1, Array2};
use reach_core::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, Tube, Zonotope};
use reach_formats::result::{self, InitialSet, PropertyKind, ResultFile};
use reach_report::{Region, Scene, Step, Verdict};

use crate::caveats;
use crate::table::duration;

/// The sets are those of `tube` if there is one, and otherwise those of the result's facets.
pub(crate) fn of(result: &ResultFile, tube: Option<&Tube>) -> Result<Scene> {
    let matrix = |rows: &[Vec<f64>]| matrix(rows, result.state_names.len());
    let region = |property: &result::Property| {
        let set = Polyhedron::new(matrix(&property.normals)?, property.offsets.clone().into())?;
        let region = match property.kind {
            PropertyKind::Avoid => Region::avoid(&property.name, set),
            _ => Region::require(&property.name, set),
        };
        let region = region.during(property.steps[0]..=property.steps[1]);
        Ok(property
            .verdict
            .map(|found| verdict(found, property.reason.as_deref()))
            .into_iter()
            .fold(region, Region::verdict))
    };

    let mut scene = Scene::new(&result.name, initial_set(result)?)
        .state_names(&result.state_names)
        .status(&result.status)
        .tolerance(result.tolerance)
        .horizon(result.horizon)
        .fact("Nodes", result.stats.nodes.to_string())
        .fact("Search time", duration(result.stats.solve_seconds))
        .steps(steps(result, tube)?)
        .regions(result.properties.iter().map(region).collect::<Result<Vec<_>>>()?)
        .trajectories(result.trajectories.iter().map(|states| matrix(states)).collect::<Result<Vec<_>>>()?);
    if let Some(kind) = &result.template {
        scene = scene.fact("Template", kind);
    }
    if let Some(time) = result.sample_time {
        scene = scene.sample_time(time);
    }
    if let Some(found) = result.verdict {
        scene = scene.verdict(verdict(
            found,
            result.properties.iter().find_map(|property| property.reason.as_deref()),
        ));
    }
    if let Some(found) = &result.counterexample
        && found.states.iter().flatten().all(|value| value.is_finite())
    {
        scene = scene.counterexample(&found.property, found.step, matrix(&found.states)?);
    }
    Ok(notes(result, tube).fold(scene, Scene::note))
}

fn notes(result: &ResultFile, tube: Option<&Tube>) -> impl Iterator<Item = String> {
    let saved =
        || result.steps.iter().flat_map(|step| &step.facets).filter(|facet| !facet.admissible).count();
    let found = result.counterexample.as_ref();
    let caveats = [
        found.and_then(|found| caveats::of_counterexample(found.rounded, found.admissible)),
        caveats::of_witnesses(tube.map_or_else(saved, Tube::inadmissible_witnesses)),
    ];
    caveats.into_iter().flatten().map(|caveat| format!("Note: {caveat}."))
}

fn steps(result: &ResultFile, tube: Option<&Tube>) -> Result<Vec<Step>> {
    let states = result.state_names.len();
    let mut last: Option<Polytope> = None;
    let step = |(i, step): (usize, &result::Step)| {
        let (polytope, gap) = match tube.map(|tube| &tube.steps()[i]) {
            Some(set) => (set.polytope().clone(), set.gap()),
            None => {
                let sampled = result.trajectories.first().and_then(|states| states.get(step.step));
                let member = sampled.or(step.inner_points.first());
                let polytope = polytope(step, states, member.map(Vec::as_slice), last.as_ref());
                (last.insert(polytope.with_context(|| format!("step {}", step.step))?).clone(), step.gap())
            }
        };
        let drawn = Step::new(polytope).gap(gap).inner_points(matrix(&step.inner_points, states)?);
        Ok(step
            .hull_distance
            .into_iter()
            .fold(drawn, |drawn, distance| drawn.hull_distance(distance.value, distance.proved)))
    };
    result.steps.iter().enumerate().map(step).collect()
}

/// A saved step's polytope. A `member` spares one linear program, and the normals of the `last` step another.
fn polytope(
    step: &result::Step,
    states: usize,
    member: Option<&[f64]>,
    last: Option<&Polytope>,
) -> Result<Polytope> {
    let facets = step.facets.iter().filter(|facet| facet.offset < f64::INFINITY);
    let (normals, offsets): (Vec<_>, Vec<_>) =
        facets.map(|facet| (facet.normal.clone(), facet.offset)).unzip();
    let (normals, offsets) = (matrix(&normals, states)?, Array1::from(offsets));
    Ok(match (member, last.filter(|last| last.normals() == normals)) {
        (Some(member), Some(last)) => last.with_offsets(offsets, member.into())?,
        (Some(member), None) => Polytope::with_member(normals, offsets, member.into())?,
        (None, _) => Polytope::new(normals, offsets)?,
    })
}

fn initial_set(result: &ResultFile) -> Result<ConvexSet> {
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
        _ => bail!("the key `initial` is missing"),
    };
    set.context("initial")
}

fn verdict(verdict: result::Verdict, reason: Option<&str>) -> Verdict {
    match verdict {
        result::Verdict::Safe => Verdict::Safe,
        result::Verdict::Unsafe => Verdict::Unsafe,
        result::Verdict::Unknown => Verdict::Unknown(reason.unwrap_or_default().to_owned()),
    }
}

fn matrix(rows: &[Vec<f64>], columns: usize) -> Result<Array2<f64>> {
    Ok(Array2::from_shape_vec((rows.len(), columns), rows.concat())?)
}
