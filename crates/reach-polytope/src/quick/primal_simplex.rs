//! The primal simplex method in plain `f64`, for many objectives over one polytope. It proves nothing.
//!
//! It walks from a known point along the edges, and starts each objective where the last one ended.

use ndarray::{Array2, ArrayView1};

use crate::Polyhedron;

/// An edge that rises along an objective or a normal by less than this angle counts as level.
const LEVEL_ANGLE: f64 = 1e-14;
/// A program takes a few pivots for each axis. One that takes more is cycling, or going round a set with few
/// axes and very many facets, where the dual method is quicker.
const PIVOTS_PER_AXIS: usize = 40;

/// Rows, each with a weight that is not negative.
pub(super) type Multipliers = Vec<(usize, f64)>;

#[derive(Clone)]
pub(super) struct PrimalSimplex<'a> {
    pub(super) faces: &'a Polyhedron,
    pub(super) point: Vec<f64>,
    /// Each row's offset less its value at the point, the rounding of that, and its normal's length.
    slacks: Vec<f64>,
    roundings: Vec<f64>,
    lengths: Vec<f64>,
    /// The rows that the point lies on, one for each axis once it is a vertex.
    active: Vec<Option<usize>>,
    /// Edge `j` raises active row `j` by 1, and keeps to the other active rows.
    edges: Array2<f64>,
    /// For each active row, a row whose normal is exactly opposite, if there is one.
    opposites: Vec<Option<usize>>,
}

impl<'a> PrimalSimplex<'a> {
    /// Starts at a vertex, which it finds from `member`. `None` here and below means that rounding or overflow
    /// kept the method from ending.
    pub(super) fn new(faces: &'a Polyhedron, member: ArrayView1<f64>) -> Option<Self> {
        let dim = faces.dim();
        let (mut slacks, mut roundings, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
        for (normal, offset) in faces.half_spaces() {
            slacks.push((offset - normal.dot(&member)).max(0.0));
            roundings.push(f64::EPSILON * offset.abs() + f64::MIN_POSITIVE);
            lengths.push(normal.dot(&normal).sqrt());
        }
        let (active, opposites, edges) = (vec![None; dim], vec![None; dim], Array2::eye(dim));
        let mut simplex =
            Self { faces, point: member.to_vec(), slacks, roundings, lengths, active, edges, opposites };
        (0..dim).try_for_each(|slot| simplex.follow(slot, 1.0))?;
        Some(simplex)
    }

    /// Goes to a vertex at which `objective` is greatest.
    pub(super) fn maximize(&mut self, objective: ArrayView1<f64>) -> Option<()> {
        let level = LEVEL_ANGLE * objective.dot(&objective).sqrt();
        for _ in 0..PIVOTS_PER_AXIS * (objective.len() + 1) {
            let falls = self.edges.outer_iter().map(|edge| -edge.dot(&objective) / edge.dot(&edge).sqrt());
            let steepest =
                falls.enumerate().filter(|&(_, fall)| fall > level).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((slot, _)) = steepest else { return Some(()) };
            self.follow(slot, -1.0)?;
        }
        None
    }

    /// Whether each row is active or opposite to one that is. Any vertex then gives the best multipliers
    /// of every objective.
    pub(super) fn is_in_a_parallelotope(&self) -> bool {
        self.slacks.len() == 2 * self.active.len() && self.opposites.iter().all(Option::is_some)
    }

    /// The active rows, each with the weight 1.
    pub(super) fn active(&self) -> Multipliers {
        self.active.iter().flatten().map(|&row| (row, 1.0)).collect()
    }

    /// The weights under which the active rows or their opposites add up to `objective`, and the most by which
    /// the weight of an active row with no opposite falls below zero. Each is raised by that much if
    /// `raised`, and otherwise left out. At the objective's own vertex, none is negative but for rounding.
    pub(super) fn multipliers(&self, objective: ArrayView1<f64>, raised: bool) -> (Multipliers, f64) {
        let (normals, active) = (self.faces.normals(), || self.active.iter().flatten().copied());
        // A second round removes the errors that the edges have gathered.
        let mut weights = self.edges.dot(&objective);
        let mut rest = objective.to_owned();
        active().zip(&weights).for_each(|(row, &weight)| rest.scaled_add(-weight, &normals.row(row)));
        weights += &self.edges.dot(&rest);

        let lone = weights.iter().zip(&self.opposites).filter(|(_, opposite)| opposite.is_none());
        let shortfall = lone.fold(0.0, |most: f64, (&weight, _)| most.max(-weight));
        let lift = if raised { shortfall } else { 0.0 };
        let turned =
            active().zip(weights).zip(&self.opposites).map(|((row, weight), opposite)| match opposite {
                Some(opposite) if weight + lift < 0.0 => (*opposite, -(weight + lift)),
                _ => (row, weight + lift),
            });
        (turned.filter(|&(_, weight)| weight > 0.0).collect(), shortfall)
    }

    /// Moves along `sign` times an edge as far as the first row, which becomes active in that slot.
    fn follow(&mut self, slot: usize, sign: f64) -> Option<()> {
        let (normals, mut edge) = (self.faces.normals(), &self.edges.row(slot) * sign);
        let mut rates = normals.dot(&edge);
        self.active.iter().flatten().for_each(|&row| rates[row] = 0.0);
        let level = LEVEL_ANGLE * edge.dot(&edge).sqrt();
        // Adding the rounding favours the steepest of the rows that are met at once.
        let blocking = (0..rates.len()).filter(|&row| rates[row] > level * self.lengths[row]);
        let distances = blocking.map(|row| ((self.slacks[row] + self.roundings[row]) / rates[row], row));
        let (_, row) = distances.min_by(|a, b| a.0.total_cmp(&b.0))?;

        let distance = self.slacks[row] / rates[row];
        if let Some(left) = self.active[slot] {
            rates[left] = sign;
        }
        self.slacks
            .iter_mut()
            .zip(&rates)
            .for_each(|(slack, rate)| *slack = (*slack - distance * rate).max(0.0));
        self.point.iter_mut().zip(&edge).for_each(|(x, step)| *x += distance * step);
        edge /= rates[row];
        let normal = normals.row(row);
        for mut other in self.edges.outer_iter_mut() {
            let rate = normal.dot(&other);
            other.scaled_add(-rate, &edge);
        }
        self.edges.row_mut(slot).assign(&edge);
        self.active[slot] = Some(row);
        let is_opposite = |other: &usize| {
            rates[*other] < 0.0 && normals.row(*other).iter().zip(normal).all(|(a, b)| *a == -b)
        };
        self.opposites[slot] = (0..rates.len()).find(is_opposite);
        Some(())
    }
}
