//! What the choices of a zonotope's generators give: its volume and the normals of its facets.

use std::collections::HashSet;

use reach_numeric::vector::{binade, largest};

use crate::geometry::span::Span;

/// A generator that leaves a plane by less than this, relative to its entries, lies in it.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The dimension that `generators` span.
pub(super) fn rank(generators: &[Vec<f64>]) -> usize {
    let mut span = Span::default();
    generators.iter().filter(|generator| height(&mut span, generator) > 0.0).count()
}

/// The volume of the parallelotopes, one for each choice of `dim` generators, that tile a zonotope.
pub(super) fn volume(generators: &[Vec<f64>], dim: usize) -> f64 {
    let mut volume = 0.0;
    choose(generators, &Span::default(), 1.0, dim, &mut |_, tile| volume += tile);
    volume
}

/// One unit normal of each opposite pair of facets, then those of the planes that hold a flat set.
pub(super) fn normals(generators: &[Vec<f64>], dim: usize) -> Vec<Vec<f64>> {
    let scaled: Vec<_> = generators.iter().map(|generator| rescaled(generator).0).collect();
    let (mut normals, mut known) = (Vec::new(), HashSet::new());
    let mut whole = Span::default();
    let rank = scaled.iter().filter(|generator| height(&mut whole, generator) > 0.0).count();
    // A facet is parallel to one generator fewer than the set has dimensions.
    if rank > 0 {
        choose(&scaled, &Span::default(), 1.0, rank - 1, &mut |plane, _| {
            let (heights, normal) = furthest(plane, &scaled);
            let within: Vec<_> = heights.iter().map(|&height| height <= ROUNDING).collect();
            if within.contains(&false) && known.insert(within) {
                normals.push(normal);
            }
        });
    }
    let axes: Vec<_> = (0..dim).map(|axis| (0..dim).map(|k| f64::from(k == axis)).collect()).collect();
    for _ in rank..dim {
        let (_, normal) = furthest(&whole, &axes);
        whole.extend(normal.clone(), 0.0);
        normals.push(normal);
    }
    normals
}

/// The binomial coefficient.
pub(super) fn subsets(count: usize, size: usize) -> f64 {
    (0..size).map(|taken| count.saturating_sub(taken) as f64 / (taken + 1) as f64).product()
}

/// Visits the span and the parallelotope's volume of each independent choice of `missing` more generators.
fn choose(
    generators: &[Vec<f64>],
    chosen: &Span,
    volume: f64,
    missing: usize,
    visit: &mut impl FnMut(&Span, f64),
) {
    if missing == 0 {
        return visit(chosen, volume);
    }
    for next in 0..(generators.len() + 1).saturating_sub(missing) {
        let mut span = chosen.clone();
        let width = 2.0 * height(&mut span, &generators[next]);
        if width > 0.0 {
            choose(&generators[next + 1..], &span, volume * width, missing - 1, visit);
        }
    }
}

/// How far each vector stands out of `span`, and the unit direction in which the furthest does.
fn furthest(span: &Span, vectors: &[Vec<f64>]) -> (Vec<f64>, Vec<f64>) {
    let mut rests = vectors.to_vec();
    let heights: Vec<_> = rests.iter_mut().map(|rest| span.reject(rest)).collect();
    let best =
        (0..heights.len()).fold(0, |best, next| if heights[next] > heights[best] { next } else { best });
    let direction = rests[best].iter().map(|entry| entry / heights[best]).collect();
    (heights, direction)
}

/// Adds `generator` to `span`, and returns how far it stood out, or zero if only by rounding.
fn height(span: &mut Span, generator: &[f64]) -> f64 {
    let (scaled, unit) = rescaled(generator);
    unit * span.extend(scaled, ROUNDING)
}

/// The generator in a unit near its largest entry, and that unit.
fn rescaled(generator: &[f64]) -> (Vec<f64>, f64) {
    let unit = binade(largest(generator.iter().copied()));
    (generator.iter().map(|entry| entry / unit).collect(), unit)
}
