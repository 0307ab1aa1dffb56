//! A result's backward sets as a map to draw.

use reach_core::Polyhedron;
use reach_formats::result::{Backward, BackwardStep, Cell, CellVerdict};
use reach_report::{Map, MapCell};

use crate::error::StudyError;
use crate::regions::matrix;

pub(crate) fn map(record: &Backward, states: usize) -> Result<Map, StudyError> {
    let cell = |cell: &Cell| {
        let [lower, upper, offsets] =
            [&cell.lower, &cell.upper, &cell.offsets].map(|numbers| numbers.clone().into());
        MapCell::new(lower, upper, matrix(&cell.normals, states)?, offsets)
            .map_err(StudyError::in_scene("backward.cells"))
    };
    let cells = |verdict| {
        record.cells.iter().filter(|cell| cell.verdict == verdict).map(cell).collect::<Result<Vec<_>, _>>()
    };
    let step = |step: &BackwardStep| {
        let finite = step.facets.iter().filter(|facet| facet.offset < f64::INFINITY);
        let (normals, offsets): (Vec<_>, Vec<_>) =
            finite.map(|facet| (facet.normal.clone(), facet.offset)).unzip();
        let set = Polyhedron::new(matrix(&normals, states)?, offsets.into())
            .map_err(StudyError::in_scene("backward.steps"))?;
        Ok((!step.empty).then(|| (set, step.gap())))
    };
    Ok(Map::new(record.unsafe_share)
        .unsafe_cells(cells(CellVerdict::Unsafe)?)
        .undecided_cells(cells(CellVerdict::Undecided)?)
        .steps(record.steps.iter().map(step).collect::<Result<Vec<_>, StudyError>>()?))
}
