//! The primal simplex method in plain `f64`, for many objectives over one polytope. It proves nothing.
//!
//! It walks from a known point along the edges, and starts each objective where the last one ended.

use ndarray::{Array2, ArrayView1};

use crate::Polyhedron;

/// An edge that rises along an objective or a normal by less than this angle counts as level.
const LEVEL: f64 = 1e-14;
/// A walk takes a few pivots for each axis. One that takes more is cycling, or going round a set with few
/// axes and very many facets, where the dual method is quicker.
const PIVOTS_PER_AXIS: usize = 40;

/// Rows, each with a weight that is not negative.
pub(super) type Multipliers = Vec<(usize, f64)>;

#[derive(Clone)]
pub(super) struct Walk<'a> {
    pub(super) faces: &'a Polyhedron,
    pub(super) point: Vec<f64>,
    /// Each row's offset less its value at the point, how far rounding blurs that, and its normal's length.
    slacks: Vec<f64>,
    blurs: Vec<f64>,
    lengths: Vec<f64>,
    /// The rows that the point lies on, one for each axis once it is a vertex.
    walls: Vec<Option<usize>>,
    /// Edge `j` raises wall `j` by 1, and keeps to the other walls.
    edges: Array2<f64>,
    /// For each wall, a row whose normal is exactly opposite, if there is one.
    opposites: Vec<Option<usize>>,
}

impl<'a> Walk<'a> {
    /// A walk at a vertex, which it finds from `member`. `None` here and below means that rounding won.
    pub(super) fn new(faces: &'a Polyhedron, member: ArrayView1<f64>) -> Option<Self> {
        let dim = faces.dim();
        let (mut slacks, mut blurs, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
        for (normal, offset) in faces.half_spaces() {
            slacks.push((offset - normal.dot(&member)).max(0.0));
            blurs.push(f64::EPSILON * offset.abs() + f64::MIN_POSITIVE);
            lengths.push(normal.dot(&normal).sqrt());
        }
        let (walls, opposites, edges) = (vec![None; dim], vec![None; dim], Array2::eye(dim));
        let mut walk =
            Self { faces, point: member.to_vec(), slacks, blurs, lengths, walls, edges, opposites };
        (0..dim).try_for_each(|slot| walk.follow(slot, 1.0))?;
        Some(walk)
    }

    /// Goes to a vertex at which `objective` is greatest.
    pub(super) fn climb(&mut self, objective: ArrayView1<f64>) -> Option<()> {
        let level = LEVEL * objective.dot(&objective).sqrt();
        for _ in 0..PIVOTS_PER_AXIS * (objective.len() + 1) {
            let falls = self.edges.outer_iter().map(|edge| -edge.dot(&objective) / edge.dot(&edge).sqrt());
            let steepest =
                falls.enumerate().filter(|&(_, fall)| fall > level).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((slot, _)) = steepest else { return Some(()) };
            self.follow(slot, -1.0)?;
        }
        None
    }

    /// Whether the rows are just the walls and their opposites. Any vertex then gives the best multipliers
    /// of every objective.
    pub(super) fn is_in_a_parallelotope(&self) -> bool {
        self.slacks.len() == 2 * self.walls.len() && self.opposites.iter().all(Option::is_some)
    }

    /// The walls, each with the weight 1.
    pub(super) fn walls(&self) -> Multipliers {
        self.walls.iter().flatten().map(|&row| (row, 1.0)).collect()
    }

    /// The weights under which the walls or their opposites add up to `objective`, and the most by which
    /// the weight of a wall with no opposite falls below zero. Each is raised by that much if `raised`, and
    /// otherwise left out. At the objective's own vertex, none falls below zero but for rounding.
    pub(super) fn multipliers(&self, objective: ArrayView1<f64>, raised: bool) -> (Multipliers, f64) {
        let (normals, walls) = (self.faces.normals(), || self.walls.iter().flatten().copied());
        // A second round removes the errors that the edges have gathered.
        let mut weights = self.edges.dot(&objective);
        let mut rest = objective.to_owned();
        walls().zip(&weights).for_each(|(row, &weight)| rest.scaled_add(-weight, &normals.row(row)));
        weights += &self.edges.dot(&rest);

        let lone = weights.iter().zip(&self.opposites).filter(|(_, opposite)| opposite.is_none());
        let shortfall = lone.fold(0.0, |most: f64, (&weight, _)| most.max(-weight));
        let lift = if raised { shortfall } else { 0.0 };
        let turned =
            walls().zip(weights).zip(&self.opposites).map(|((row, weight), opposite)| match opposite {
                Some(opposite) if weight + lift < 0.0 => (*opposite, -(weight + lift)),
                _ => (row, weight + lift),
            });
        (turned.filter(|&(_, weight)| weight > 0.0).collect(), shortfall)
    }

    /// Moves along `sign` times an edge as far as the first row, which takes the place of that edge's wall.
    fn follow(&mut self, slot: usize, sign: f64) -> Option<()> {
        let (normals, mut edge) = (self.faces.normals(), &self.edges.row(slot) * sign);
        let mut rates = normals.dot(&edge);
        self.walls.iter().flatten().for_each(|&wall| rates[wall] = 0.0);
        let level = LEVEL * edge.dot(&edge).sqrt();
        // The blur favours the steepest of the rows that are met at once.
        let blocking = (0..rates.len()).filter(|&row| rates[row] > level * self.lengths[row]);
        let distances = blocking.map(|row| ((self.slacks[row] + self.blurs[row]) / rates[row], row));
        let (_, row) = distances.min_by(|a, b| a.0.total_cmp(&b.0))?;

        let distance = self.slacks[row] / rates[row];
        if let Some(left) = self.walls[slot] {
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
        self.walls[slot] = Some(row);
        let is_opposite = |other: &usize| {
            rates[*other] < 0.0 && normals.row(*other).iter().zip(normal).all(|(a, b)| *a == -b)
        };
        self.opposites[slot] = (0..rates.len()).find(is_opposite);
        Some(())
    }
}
