//! The affine map under which a set of points, however thin or far away, is round and of size 1.

use reach_numeric::vector::{binade, largest};
use reach_numeric::wide::{Wide, add_multiple, dot, size};

/// An entry of a normal below this share of its largest is rounding.
const NEGLIGIBLE_ENTRY: f64 = 1e-16;

#[derive(Debug)]
pub(crate) struct Normalisation {
    /// Each point in the new coordinates, of which there are as many as the points span.
    pub(crate) points: Vec<Vec<Wide>>,
    /// The volume of the new unit cube; zero if the points are flat.
    pub(crate) unit_volume: f64,
    /// The point that set each axis.
    pub(crate) pivots: Vec<usize>,
    /// The size of each old coordinate. Dividing by it makes the rounding errors alike.
    scales: Vec<f64>,
    /// Orthogonal, in the scaled coordinates; each is as long as the points reach along it.
    axes: Vec<Vec<Wide>>,
}

impl Normalisation {
    /// There must be a point. A width below `flat` times the coordinates counts as none.
    pub(crate) fn new(points: &[&[Wide]], flat: f64) -> Self {
        let dim = points[0].len();
        let scales: Vec<_> =
            (0..dim).map(|k| binade(largest(points.iter().map(|point| point[k].high)))).collect();
        let relative =
            |point: &&[Wide]| (0..dim).map(|k| (point[k] - points[0][k]) / scales[k].into()).collect();
        let mut rests: Vec<Vec<Wide>> = points.iter().map(relative).collect();
        let mut normalised = Self {
            points: vec![Vec::new(); points.len()],
            unit_volume: 1.0,
            pivots: Vec::new(),
            scales,
            axes: Vec::new(),
        };
        for k in 0..dim {
            let pivot = longest(&rests);
            let axis = normalised.rest(rests[pivot].clone());
            let squared = dot(&axis, &axis);
            if squared.high <= flat * flat * dim as f64 {
                normalised.unit_volume = 0.0;
                break;
            }
            for (rest, point) in rests.iter_mut().zip(&mut normalised.points) {
                let share = dot(rest, &axis) / squared;
                add_multiple(rest, -share, &axis);
                point.push(share);
            }
            normalised.unit_volume *= squared.high.sqrt() * normalised.scales[k];
            normalised.axes.push(axis);
            normalised.pivots.push(pivot);
        }
        normalised
    }

    pub(crate) fn rank(&self) -> usize {
        self.axes.len()
    }

    /// The unit normal in the old coordinates of the planes that have `normal` in the new.
    pub(crate) fn old_normal(&self, normal: &[Wide]) -> Vec<f64> {
        let mut scaled = vec![Wide::ZERO; self.scales.len()];
        for (axis, &share) in self.axes.iter().zip(normal) {
            add_multiple(&mut scaled, share / dot(axis, axis), axis);
        }
        self.unscaled(&scaled)
    }

    /// Independent unit normals of planes that hold all the points.
    pub(crate) fn into_flat_normals(mut self) -> Vec<Vec<f64>> {
        let (dim, rank) = (self.scales.len(), self.rank());
        let unit = |k| (0..dim).map(|i| if i == k { Wide::ONE } else { Wide::ZERO }).collect();
        while self.rank() < dim {
            let rests: Vec<_> = (0..dim).map(|k| self.rest(unit(k))).collect();
            self.axes.push(rests[longest(&rests)].clone());
        }
        self.axes[rank..].iter().map(|axis| self.unscaled(axis)).collect()
    }

    fn rest(&self, mut vector: Vec<Wide>) -> Vec<Wide> {
        for axis in &self.axes {
            let share = dot(&vector, axis) / dot(axis, axis);
            add_multiple(&mut vector, -share, axis);
        }
        vector
    }

    fn unscaled(&self, normal: &[Wide]) -> Vec<f64> {
        let noise = NEGLIGIBLE_ENTRY * size(normal);
        let entry =
            |(entry, scale): (&Wide, &f64)| if entry.high.abs() > noise { entry.high / scale } else { 0.0 };
        let normal: Vec<_> = normal.iter().zip(&self.scales).map(entry).collect();
        let length = normal.iter().fold(0.0_f64, |length, &entry| length.hypot(entry));
        normal.iter().map(|entry| entry / length).collect()
    }
}

fn longest(vectors: &[Vec<Wide>]) -> usize {
    let squared = |vector: &Vec<Wide>| vector.iter().map(|entry| entry.high * entry.high).sum::<f64>();
    vectors.iter().map(squared).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}
