//! Brute force for flat initial sets: cuts a polygon at every kink, until the loop is affine on each piece.

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, array};
use reach_network::{Activation, ClosedLoop};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};
use reach_testkit::uniform;

/// An initial set of at most two dimensions, with its outline.
pub(crate) struct Flat {
    pub(crate) set: ConvexSet,
    outline: Vec<Array1<f64>>,
}

impl Flat {
    /// How many kinds [`Self::new`] has.
    pub(crate) const KINDS: usize = 10;

    pub(crate) fn new(rng: &mut Rng, kind: usize) -> Self {
        match kind {
            0 => Self::aligned(rng, array![1.0, 0.7]),
            1 => Self::aligned(rng, array![1.0, 0.0, 0.7]),
            2 => Self::aligned(rng, array![0.0, 1.0]),
            3 => Self::aligned(rng, array![0.0, 0.0]),
            4 => Self::zonotope(uniform(rng, 2), uniform(rng, (3, 2)) / 2.0),
            5 => Self::zonotope(uniform(rng, 4), uniform(rng, (2, 4))),
            6 => Self::zonotope(uniform(rng, 2), array![[0.0, 0.0], [0.5, -1.0]]),
            7 => Self::zonotope(uniform(rng, 2), Array2::zeros((0, 2))),
            _ => Self::polygon(rng, if kind == 8 { 3 } else { 7 }),
        }
    }

    /// For each step, states whose hull is that of the reachable set.
    pub(crate) fn corners(&self, system: &ClosedLoop, steps: usize) -> Vec<Vec<Array1<f64>>> {
        // A vertex holds every value so far of the present step.
        let mut pieces = vec![self.outline.iter().map(|state| vec![state.clone()]).collect::<Vec<_>>()];
        let (network, mut corners) = (system.network(), Vec::new());
        for _ in 0..steps {
            for (i, layer) in network.layers().iter().enumerate() {
                for vertex in pieces.iter_mut().flatten() {
                    let sums = layer
                        .terms()
                        .fold(layer.bias().to_owned(), |sums, (source, w)| sums + w.dot(&vertex[source]));
                    vertex.push(sums);
                }
                for (neuron, &activation) in layer.activations().iter().enumerate() {
                    for kink in kinks(activation) {
                        pieces = pieces
                            .into_iter()
                            .flat_map(|piece| cut(piece, |v| v[i + 1][neuron] - kink))
                            .collect();
                    }
                    pieces
                        .iter_mut()
                        .flatten()
                        .for_each(|v| v[i + 1][neuron] = activation.apply(v[i + 1][neuron]));
                }
            }
            pieces.iter_mut().flatten().for_each(|vertex| *vertex = vertex.split_off(vertex.len() - 1));
            corners.push(pieces.iter().flatten().map(|vertex| vertex[0].clone()).collect());
        }
        corners
    }

    fn aligned(rng: &mut Rng, radii: Array1<f64>) -> Self {
        let center = uniform(rng, radii.len());
        let set = Hyperrectangle::new(&center - &radii, &center + &radii).unwrap().into();
        Self { set, ..Self::zonotope(center, Array2::from_diag(&radii)) }
    }

    /// There are at most two generators that are not zero, or two states.
    fn zonotope(center: Array1<f64>, generators: Array2<f64>) -> Self {
        let edges = generators.outer_iter().filter(|edge| edge.iter().any(|&entry| entry != 0.0));
        let mut edges: Vec<_> = edges.map(|edge| &edge * edge[1].signum()).collect();
        edges.sort_by(|a, b| a[1].atan2(a[0]).total_cmp(&b[1].atan2(b[0])));
        let mut outline = vec![edges.iter().fold(center.clone(), |corner, edge| corner - edge)];
        for stride in [2.0, -2.0] {
            edges.iter().for_each(|edge| outline.push(&outline[outline.len() - 1] + stride * edge));
        }
        Self { set: Zonotope::new(center, generators).unwrap().into(), outline }
    }

    fn polygon(rng: &mut Rng, sides: usize) -> Self {
        let center = uniform(rng, 2);
        let angles = (0..sides).map(|k| std::f64::consts::TAU * (k as f64 + 0.8 * rng.f64()) / sides as f64);
        let outline: Vec<_> = angles.map(|angle| &center + array![angle.cos(), angle.sin()]).collect();
        let (mut normals, mut offsets) = (Array2::zeros((0, 2)), Vec::new());
        for (from, to) in outline.iter().zip(outline.iter().cycle().skip(1)) {
            let normal = array![to[1] - from[1], from[0] - to[0]];
            normals.push_row(normal.view()).unwrap();
            offsets.push(normal.dot(from));
        }
        Self { set: Polytope::new(normals, offsets.into()).unwrap().into(), outline }
    }
}

pub(crate) fn extreme(corners: &[Array1<f64>], normal: ArrayView1<f64>) -> f64 {
    corners.iter().map(|corner| corner.dot(&normal)).fold(f64::NEG_INFINITY, f64::max)
}

type Vertex = Vec<Array1<f64>>;

fn kinks(activation: Activation) -> Vec<f64> {
    match activation {
        Activation::Identity => vec![],
        Activation::Relu | Activation::LeakyRelu(_) => vec![0.0],
        Activation::Clip(floor, ceiling) => vec![floor, ceiling],
        curved => panic!("{curved} has no affine pieces"),
    }
}

fn cut(piece: Vec<Vertex>, height: impl Fn(&Vertex) -> f64) -> Vec<Vec<Vertex>> {
    if piece.iter().all(|v| height(v) >= -1e-14) || piece.iter().all(|v| height(v) <= 1e-14) {
        return vec![piece];
    }
    let mut sides = vec![Vec::new(); 2];
    for (from, to) in piece.iter().zip(piece.iter().cycle().skip(1)) {
        let (start, end) = (height(from), height(to));
        sides[usize::from(start > 0.0)].push(from.clone());
        if (start > 0.0) != (end > 0.0) {
            let crossing: Vertex =
                from.iter().zip(to).map(|(a, b)| a + (b - a) * (start / (start - end))).collect();
            sides.iter_mut().for_each(|side| side.push(crossing.clone()));
        }
    }
    sides
}
