//! The vertices and edges of a polytope, found by cutting a simplex with one half-space at a time.
//!
//! Each offset is first perturbed upwards at random, by far less than an `f64` can show. That makes the
//! polytope simple: exactly `dim` facets and `dim` edges meet at each vertex, so flat sets, repeated
//! facets and crowded vertices need no cases of their own.

use std::collections::HashMap;

use fastrand::Rng;
use reach_numeric::wide::{Wide, dot, narrow};

use crate::SetError;

const MAX_DIM: usize = 16;
pub(crate) const MAX_VERTICES: usize = 1 << 20;
/// The perturbations, relative to the terms. A larger one is tried if noise outweighed the one before.
const PERTURBATIONS: [f64; 3] = [1e-24, 1e-22, 1e-20];
/// An excess above this share of its terms has the right sign in plain `f64`.
const CLEAR_EXCESS: f64 = 1e-14;

#[derive(Debug, Clone)]
pub(crate) struct Vertex {
    pub(crate) point: Vec<Wide>,
    /// The half-spaces that meet here.
    pub(crate) facets: Vec<usize>,
    /// Edge `i` leaves `facets[i]` and stays on the others.
    neighbours: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Skeleton {
    pub(crate) vertices: Vec<Vertex>,
    /// A random number for each half-space. Their exclusive or names the face where they meet.
    pub(crate) labels: Vec<u128>,
}

impl Skeleton {
    /// The polytope of `(normal, offset)` pairs, which must lie within `|x_i| <= scales[i]`.
    pub(crate) fn new(rows: &[(Vec<Wide>, Wide)], scales: &[f64]) -> Result<Self, SetError> {
        require_low_dimension(scales.len())?;
        let mut rng = Rng::with_seed(0);
        'attempts: for perturbation in PERTURBATIONS {
            let mut skeleton = Self::simplex(rows.len(), scales, &mut rng);
            // A random order keeps the polytopes on the way about as small as the last.
            let mut order: Vec<_> = (0..rows.len()).collect();
            rng.shuffle(&mut order);
            for index in order {
                let (normal, offset) = &rows[index];
                let terms: f64 =
                    normal.iter().zip(scales).map(|(entry, scale)| entry.high.abs() * scale).sum();
                let offset = *offset + (perturbation * terms * (1.0 + rng.f64())).into();
                if skeleton.cut(index, normal, offset).is_none() {
                    continue 'attempts;
                }
                if skeleton.vertices.len() > MAX_VERTICES {
                    return Err(too_many_vertices());
                }
            }
            let is_valid = |vertex: &Vertex| {
                vertex.facets.iter().all(|&facet| facet < rows.len())
                    && vertex.point.iter().all(|x| x.high.is_finite())
            };
            if !skeleton.vertices.is_empty() && skeleton.vertices.iter().all(is_valid) {
                return Ok(skeleton);
            }
        }
        Err(SetError::Precision("the faces of the set"))
    }

    /// The points, but only one of any that lie within `tolerances` of each other on every axis.
    pub(crate) fn distinct_points(&self, tolerances: &[f64]) -> Vec<&[Wide]> {
        let mut groups = vec![self.vertices.iter().map(|vertex| &vertex.point[..]).collect::<Vec<_>>()];
        for (axis, &tolerance) in tolerances.iter().enumerate() {
            let split = |mut group: Vec<_>| {
                group.sort_by(|a: &&[Wide], b| a[axis].high.total_cmp(&b[axis].high));
                let runs = group.chunk_by(|a, b| b[axis].high - a[axis].high <= tolerance);
                runs.map(<[_]>::to_vec).collect::<Vec<_>>()
            };
            groups = groups.into_iter().flat_map(split).collect();
        }
        groups.into_iter().map(|group| group[0]).collect()
    }

    /// A simplex well outside the box, whose facets are numbered from `first`.
    fn simplex(first: usize, scales: &[f64], rng: &mut Rng) -> Self {
        let dim = scales.len();
        let vertex = |own: usize| {
            let coordinate = |axis: usize| scales[axis] * if axis == own { 4.0 * dim as f64 } else { -2.0 };
            let neighbours: Vec<_> = (0..=dim).filter(|&other| other != own).collect();
            let facets = neighbours.iter().map(|other| first + other).collect();
            Vertex { point: (0..dim).map(|axis| coordinate(axis).into()).collect(), facets, neighbours }
        };
        Self {
            vertices: (0..=dim).map(vertex).collect(),
            labels: (0..=first + dim).map(|_| rng.u128(..)).collect(),
        }
    }

    /// `None` if the vertices that are cut off do not fit a convex polytope.
    fn cut(&mut self, facet: usize, normal: &[Wide], offset: Wide) -> Option<()> {
        let excess = |vertex: &Vertex| dot(normal, &vertex.point) - offset;
        let rounded = narrow(normal);
        let is_outside = |vertex: &Vertex| {
            let terms = rounded.iter().zip(&vertex.point).map(|(entry, x)| entry * x.high);
            let (rough, size) =
                terms.fold((-offset.high, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            if rough.abs() > CLEAR_EXCESS * size { rough > 0.0 } else { excess(vertex).high > 0.0 }
        };
        let outside: Vec<_> = self.vertices.iter().map(is_outside).collect();
        let removed: Vec<_> = (0..outside.len()).filter(|&index| outside[index]).collect();
        for &gone in &removed {
            for slot in 0..normal.len() {
                let kept = self.vertices[gone].neighbours[slot];
                if outside[kept] {
                    continue;
                }
                let (from, to) = (&self.vertices[kept], &self.vertices[gone]);
                let (below, above) = (excess(from), excess(to));
                let share = below / (below - above);
                let point = from.point.iter().zip(&to.point).map(|(&a, &b)| a + share * (b - a)).collect();
                let mut vertex =
                    Vertex { point, facets: to.facets.clone(), neighbours: vec![kept; normal.len()] };
                vertex.facets[slot] = facet;
                self.vertices.push(vertex);
                self.redirect(kept, gone, self.vertices.len() - 1)?;
            }
        }
        self.join(facet, outside.len())?;
        removed.iter().rev().try_for_each(|&gone| self.remove(gone))
    }

    /// Makes the edges within `facet`, whose vertices are those from `first` on.
    fn join(&mut self, facet: usize, first: usize) -> Option<()> {
        let mut loose_ends = HashMap::new();
        for index in first..self.vertices.len() {
            let facets = self.vertices[index].facets.clone();
            let label = facets.iter().fold(0, |label, &facet| label ^ self.labels[facet]);
            for (slot, &left) in facets.iter().enumerate().filter(|&(_, &left)| left != facet) {
                let edge = label ^ self.labels[left];
                match loose_ends.insert(edge, Some((index, slot))) {
                    None => {}
                    Some(end) => {
                        let (other, other_slot) = end?;
                        self.vertices[index].neighbours[slot] = other;
                        self.vertices[other].neighbours[other_slot] = index;
                        loose_ends.insert(edge, None);
                    }
                }
            }
        }
        loose_ends.values().all(Option::is_none).then_some(())
    }

    fn remove(&mut self, index: usize) -> Option<()> {
        self.vertices.swap_remove(index);
        let neighbours = self.vertices.get(index).map(|moved| moved.neighbours.clone()).unwrap_or_default();
        neighbours.into_iter().try_for_each(|neighbour| self.redirect(neighbour, self.vertices.len(), index))
    }

    fn redirect(&mut self, vertex: usize, from: usize, to: usize) -> Option<()> {
        *self.vertices.get_mut(vertex)?.neighbours.iter_mut().find(|neighbour| **neighbour == from)? = to;
        Some(())
    }
}

pub(crate) fn too_many_vertices() -> SetError {
    SetError::TooLarge(format!("the set has more than {MAX_VERTICES} vertices or facets; project it first"))
}

pub(crate) fn require_low_dimension(dim: usize) -> Result<(), SetError> {
    if dim > MAX_DIM {
        return Err(SetError::TooLarge(format!(
            "the set has {dim} dimensions, but its faces can be listed in at most {MAX_DIM}; project it first"
        )));
    }
    Ok(())
}
