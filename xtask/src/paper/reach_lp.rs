//! ReachLP (Everett, Habibi, Sun and How, 2021): the initial box is partitioned, each cell is carried from
//! box to box by linear bounds, and a step's set is the box around all of its cells.

use anyhow::{Result, bail};
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis};
use reach_core::bounds::{Bounder, Bounds, Cell, Objectives, Request};
use reach_core::network::Unrolled;
use reach_core::{ConvexSet, DeepPoly, Hyperrectangle, Polytope, Propagator, Slopes, Status};
use reach_formats::problem::Problem;

use super::samples::{SAMPLES, simulate};
use super::sets::Sets;

/// Divides every axis into equal `parts`.
pub(super) fn uniform(problem: &Problem, parts: usize) -> Result<Sets> {
    with_stepper(problem, |stepper, initial| {
        // Neighbours share a computed boundary and the ends are exact, so the cells cover the box.
        let boundary = |axis: usize, part: usize| {
            let (lower, upper) = (initial.lower()[axis], initial.upper()[axis]);
            if part == parts {
                upper
            } else {
                upper.min(lower + (upper - lower) * part as f64 / parts as f64)
            }
        };
        let cell = |number: usize| {
            let corner = |side| {
                Array1::from_shape_fn(initial.dim(), |axis| {
                    boundary(axis, number / parts.pow(axis as u32) % parts + side)
                })
            };
            stepper.boxes(Hyperrectangle::new(corner(0), corner(1))?)
        };
        (0..parts.pow(initial.dim() as u32)).map(cell).collect()
    })
}

/// Halves the longest edge of the cell whose last box reaches furthest beyond the box of simulated states,
/// until none does or `budget` cells have been propagated.
pub(super) fn greedy(problem: &Problem, budget: usize) -> Result<Sets> {
    let reached = simulate(problem, SAMPLES, &mut Rng::with_seed(0))?.swap_remove(problem.steps());
    let least = reached.fold_axis(Axis(0), f64::INFINITY, |least, x| least.min(*x));
    let most = reached.fold_axis(Axis(0), f64::NEG_INFINITY, |most, x| most.max(*x));
    let overhang = |boxes: &[Hyperrectangle]| {
        let last = &boxes[problem.steps()];
        (&least - &last.lower()).into_iter().chain(&last.upper() - &most).fold(0.0, f64::max)
    };
    with_stepper(problem, |stepper, initial| {
        let root = stepper.boxes(initial.clone())?;
        let mut cells = vec![(overhang(&root), root)];
        for _ in 0..budget.saturating_sub(1) / 2 {
            cells.sort_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, boxes)) = cells.pop_if(|cell| cell.0 > 0.0) else { break };
            for half in halves(&boxes[0])? {
                let boxes = stepper.boxes(half)?;
                cells.push((overhang(&boxes), boxes));
            }
        }
        Ok(cells.into_iter().map(|cell| cell.1).collect())
    })
}

fn halves(cell: &Hyperrectangle) -> Result<[Hyperrectangle; 2]> {
    let (lower, upper) = (cell.lower().to_owned(), cell.upper().to_owned());
    let widths = &upper - &lower;
    let axis = (0..cell.dim()).max_by(|&a, &b| widths[a].total_cmp(&widths[b])).unwrap_or(0);
    let (mut top, mut bottom) = (upper.clone(), lower.clone());
    (top[axis], bottom[axis]) = (cell.center()[axis], cell.center()[axis]);
    Ok([Hyperrectangle::new(lower, top)?, Hyperrectangle::new(bottom, upper)?])
}

/// Runs a partitioner, which gives each cell's boxes, and merges the cells.
fn with_stepper(
    problem: &Problem,
    partition: impl FnOnce(&mut Stepper, &Hyperrectangle) -> Result<Vec<Vec<Hyperrectangle>>>,
) -> Result<Sets> {
    let unrolled = problem.system().unroll(1);
    let (ConvexSet::Box(initial), 0) = (problem.initial(), unrolled.noise()) else {
        bail!("ReachLP needs an initial box and no noise");
    };
    // CROWN's bounds are those of DeepPoly's original rule.
    let propagator = DeepPoly::default().slopes(Slopes::Classic);
    let cells = partition(&mut Stepper::new(&propagator, &unrolled, problem.steps())?, initial)?;
    let merged = |step: usize| {
        let (mut lower, mut upper) = (cells[0][step].lower().to_owned(), cells[0][step].upper().to_owned());
        for boxes in &cells {
            lower.zip_mut_with(&boxes[step].lower(), |least, x| *least = least.min(*x));
            upper.zip_mut_with(&boxes[step].upper(), |most, x| *most = most.max(*x));
        }
        Ok(Polytope::from(&Hyperrectangle::new(lower, upper)?))
    };
    Ok(Sets {
        polytopes: (1..=problem.steps()).map(merged).collect::<Result<_>>()?,
        status: Status::Converged,
    })
}

/// A propagator that is prepared once for all cells and steps.
struct Stepper<'a> {
    bounder: Box<dyn Bounder + 'a>,
    /// The negative of each state, and then each state.
    sides: Objectives,
    bounds: Bounds,
    steps: usize,
}

impl<'a> Stepper<'a> {
    fn new(propagator: &'a DeepPoly, one_step: &'a Unrolled, steps: usize) -> Result<Self> {
        let (mut sides, axes) = (Objectives::new(one_step), Array2::<f64>::eye(one_step.inputs()));
        (-&axes).outer_iter().chain(axes.outer_iter()).try_for_each(|normal| sides.push(1, normal))?;
        Ok(Self { bounder: propagator.prepare(one_step), sides, bounds: Bounds::default(), steps })
    }

    /// The box of each step from 0.
    fn boxes(&mut self, cell: Hyperrectangle) -> Result<Vec<Hyperrectangle>> {
        let (dim, all) = (cell.dim(), Vec::from_iter(0..self.sides.len() as u32));
        let mut boxes = vec![cell];
        for step in 0..self.steps {
            self.bounds.begin(&Cell::new(&boxes[step]), all.len());
            self.bounder.bound(&Request::new(&self.sides, &all), &mut self.bounds);
            let lower = Array1::from_shape_fn(dim, |axis| -self.bounds.upper(axis));
            boxes.push(Hyperrectangle::new(
                lower,
                Array1::from_shape_fn(dim, |axis| self.bounds.upper(dim + axis)),
            )?);
        }
        Ok(boxes)
    }
}
