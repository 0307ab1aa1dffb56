//! The oracle: every linear piece of a network on the plane, by cutting polygons in exact rationals.

use ndarray::{Array1, ArrayView1};
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use reach_network::{Activation, Network};

/// Numbers that are linear on a polygon, at one of its vertices.
pub(crate) type Vertex = Vec<BigRational>;
/// Its vertices in order. It may be a segment or a point.
pub(crate) type Polygon = Vec<Vertex>;

pub(crate) fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

pub(crate) fn dot(weights: ArrayView1<f64>, values: &[BigRational]) -> BigRational {
    weights.iter().zip(values).map(|(&weight, value)| exact(weight) * value).sum()
}

pub(crate) fn polygon(vertices: &[[f64; 2]]) -> Polygon {
    vertices.iter().map(|vertex| vertex.map(exact).to_vec()).collect()
}

/// The part in which `excess` is at most zero.
pub(crate) fn clipped(polygon: &Polygon, excess: impl Fn(&Vertex) -> BigRational) -> Polygon {
    let mut kept = Polygon::new();
    for (a, b) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (at_a, at_b) = (excess(a), excess(b));
        if !at_a.is_positive() {
            kept.push(a.clone());
        }
        if (&at_a * &at_b).is_negative() {
            let share = &at_a / (&at_a - at_b);
            kept.push(a.iter().zip(b).map(|(a, b)| a + &share * (b - a)).collect());
        }
    }
    kept
}

/// Cuts the polygons across which `value` changes sign.
pub(crate) fn cut(polygons: Vec<Polygon>, value: impl Fn(&Vertex) -> BigRational) -> Vec<Polygon> {
    let halves = |polygon: Polygon| {
        if polygon.iter().any(|v| value(v).is_positive()) && polygon.iter().any(|v| value(v).is_negative()) {
            vec![clipped(&polygon, &value), clipped(&polygon, |vertex| -value(vertex))]
        } else {
            vec![polygon]
        }
    };
    polygons.into_iter().flat_map(halves).collect()
}

/// Feeds the last two numbers of each vertex to `network`, and appends its outputs.
pub(crate) fn through(network: &Network, mut polygons: Vec<Polygon>) -> Vec<Polygon> {
    let known = polygons[0][0].len();
    let mut starts = vec![known - 2];
    for layer in network.layers() {
        starts.push(polygons[0][0].len());
        for (neuron, activation) in layer.activations().iter().enumerate() {
            let sum = |vertex: &Vertex| {
                let terms =
                    layer.terms().map(|(source, weight)| dot(weight.row(neuron), &vertex[starts[source]..]));
                terms.sum::<BigRational>() + exact(layer.bias()[neuron])
            };
            let kinks = match *activation {
                Activation::Identity => vec![],
                Activation::Clip(lower, upper) => vec![lower, upper],
                _ => vec![0.0],
            };
            for kink in kinks {
                polygons = cut(polygons, |vertex| sum(vertex) - exact(kink));
            }
            for vertex in polygons.iter_mut().flatten() {
                let x = sum(vertex);
                vertex.push(match *activation {
                    Activation::Clip(lower, upper) => x.clamp(exact(lower), exact(upper)),
                    Activation::Relu => x.max(BigRational::zero()),
                    Activation::LeakyRelu(slope) if x.is_negative() => x * exact(slope),
                    _ => x,
                });
            }
        }
    }
    for vertex in polygons.iter_mut().flatten() {
        vertex.drain(known..vertex.len() - network.outputs());
    }
    polygons
}

/// The exact output of a piecewise-linear network.
pub(crate) fn evaluate(network: &Network, input: impl IntoIterator<Item = BigRational>) -> Vec<BigRational> {
    network.cast::<BigRational>().unwrap().evaluate(Array1::from_iter(input).view()).unwrap().to_vec()
}
