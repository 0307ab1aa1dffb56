//! The volume of a simple polytope. Each face is a union of pyramids with one of its vertices for
//! their tip, so every term is positive and nearly coincident facets cause no cancellation.

use std::collections::{BTreeMap, HashMap};

use reach_numeric::wide::narrow;

use super::normalisation::Normalisation;
use super::skeleton::Skeleton;
use super::span::{Span, difference};

/// A width below this, relative to the coordinates, comes from the skeleton's perturbations.
const FLAT: f64 = 1e-19;

pub(crate) fn volume(skeleton: &Skeleton) -> f64 {
    let points: Vec<_> = skeleton.vertices.iter().map(|vertex| &vertex.point[..]).collect();
    let normalised = Normalisation::new(&points, FLAT);
    if normalised.unit_volume == 0.0 {
        return 0.0;
    }
    let points = normalised.points.iter().map(|point| narrow(point)).collect();
    let mut faces = Faces { skeleton, points, known: HashMap::new() };
    let all: Vec<_> = (0..skeleton.vertices.len()).collect();
    faces.measure(0, &all, normalised.rank()).volume * normalised.unit_volume
}

struct Faces<'a> {
    skeleton: &'a Skeleton,
    points: Vec<Vec<f64>>,
    known: HashMap<u128, Face>,
}

struct Face {
    volume: f64,
    directions: Span,
}

impl Faces<'_> {
    fn measure(&mut self, label: u128, vertices: &[usize], dim: usize) -> Face {
        let mut face = Face { volume: if dim == 0 { 1.0 } else { 0.0 }, directions: Span::default() };
        let tip = vertices[0];
        let through_tip = &self.skeleton.vertices[tip].facets;
        let mut bases = BTreeMap::<_, Vec<_>>::new();
        for &vertex in &vertices[1..] {
            for facet in
                self.skeleton.vertices[vertex].facets.iter().filter(|facet| !through_tip.contains(facet))
            {
                bases.entry(label ^ self.skeleton.labels[*facet]).or_default().push(vertex);
            }
        }
        let mut largest = (0.0, None);
        for (label, vertices) in bases {
            if !self.known.contains_key(&label) {
                let base = self.measure(label, &vertices, dim - 1);
                self.known.insert(label, base);
            }
            let base = &self.known[&label];
            let mut rise = difference(&self.points[tip], &self.points[vertices[0]]);
            let pyramid = base.volume * base.directions.reject(&mut rise) / dim as f64;
            face.volume += pyramid;
            if pyramid > largest.0 {
                largest = (pyramid, Some((label, rise)));
            }
        }
        // The largest pyramid gives the face's directions most accurately.
        if let Some((label, rise)) = largest.1 {
            face.directions = self.known[&label].directions.clone();
            face.directions.extend(rise, 0.0);
        }
        face
    }
}
