//! A result as a scene to draw. A fresh result and a saved one take this same route.

use anyhow::{Context, Result, bail};
use ndarray::{Array1, Array2};
use reach_core::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, Zonotope};
use reach_formats::result::{self, InitialSet, PropertyKind, ResultFile};
use reach_report::{Region, Scene, Step, Verdict};

use crate::table::duration;

pub(crate) fn of(result: &ResultFile) -> Result<Scene> {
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
    let step = |step: &result::Step| {
        let facets = step.facets.iter().filter(|facet| facet.offset < f64::INFINITY);
        let (normals, offsets): (Vec<_>, Vec<_>) =
            facets.map(|facet| (facet.normal.clone(), facet.offset)).unzip();
        let (normals, offsets, inner) =
            (matrix(&normals)?, Array1::from(offsets), matrix(&step.inner_points)?);
        let polytope = match inner.outer_iter().next() {
            Some(member) => Polytope::with_member(normals, offsets, member),
            None => Polytope::new(normals, offsets),
        };
        let drawn = Step::new(polytope.with_context(|| format!("step {}", step.step))?)
            .gap(step.gap())
            .inner_points(inner);
        Ok(step
            .hull_distance
            .into_iter()
            .fold(drawn, |drawn, distance| drawn.hull_distance(distance.value, distance.proved)))
    };

    let mut scene = Scene::new(&result.name, initial_set(result)?)
        .state_names(&result.state_names)
        .status(&result.status)
        .tolerance(result.tolerance)
        .horizon(result.horizon)
        .fact("Nodes", result.stats.nodes.to_string())
        .fact("Search time", duration(result.stats.solve_seconds))
        .steps(result.steps.iter().map(step).collect::<Result<Vec<_>>>()?)
        .regions(result.properties.iter().map(region).collect::<Result<Vec<_>>>()?)
        .trajectories(result.trajectories.iter().map(|states| matrix(states)).collect::<Result<Vec<_>>>()?);
    if let Some(kind) = &result.template {
        scene = scene.fact("Template", kind);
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
    Ok(scene)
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
