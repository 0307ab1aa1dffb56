//! A pipeline whose propagator, branching rule and template are all the caller's own.
//!
//! Run it with `cargo run -p reach-analysis --example pipeline`. Only the propagator has to be sound:
//! the rule and the template decide how fast and how tight the result is.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView1, array, aview1, s};
use reach_analysis::Reachability;
use reach_analysis::branching::{BranchingRule, Split};
use reach_bounds::rounding::{above, add_up, gamma, inflate};
use reach_bounds::{Bounder, Bounds, Frame, Hints, Propagator, Request};
use reach_network::{Activation, ClosedLoop, Layer, Network, Plant, Unrolled};
use reach_polytope::Hyperrectangle;
use reach_templates::{Context, Template, TemplateError};

/// Carries a centre and a radius for each value through ReLU and linear layers.
#[derive(Default)]
struct Radii;

impl Propagator for Radii {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        Box::new(Prepared(unrolled))
    }
}

struct Prepared<'a>(&'a Unrolled);

impl Bounder for Prepared<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        // Whatever a propagator does not understand it leaves unbounded, which is always sound.
        if self.0.entry().is_some() || self.0.noise() > 0 {
            return;
        }
        let frame = bounds.frame();
        let mut states =
            vec![Ball { center: frame.center().to_vec().into(), radius: frame.radius().to_vec().into() }];
        for (i, objective) in request.objectives().enumerate() {
            while states.len() <= objective.step() {
                let Some(next) = through(self.0.network(), &states[states.len() - 1]) else { return };
                states.push(next);
            }
            for (constant, normal) in objective.rows() {
                let (center, radius) = affine(constant, [(aview1(normal), &states[objective.step()])], 0.0);
                bounds.tighten(i, add_up(center, radius));
            }
        }
    }
}

/// Each true value is within its radius of its centre.
#[derive(Clone)]
struct Ball {
    center: Array1<f64>,
    radius: Array1<f64>,
}

fn through(network: &Network, input: &Ball) -> Option<Ball> {
    let mut values = vec![input.clone()];
    for layer in network.layers() {
        let neurons = (0..layer.width()).map(|i| neuron(layer, i, &values));
        let (center, radius): (Vec<_>, Vec<_>) = neurons.collect::<Option<_>>()?;
        values.push(Ball { center: center.into(), radius: radius.into() });
    }
    values.pop()
}

fn neuron(layer: &Layer, i: usize, values: &[Ball]) -> Option<(f64, f64)> {
    let terms = layer.terms().map(|(source, weight)| (weight.slice_move(s![i, ..]), &values[source]));
    let (center, radius) = affine(layer.bias()[i], terms, layer.relative_error());
    match layer.activations()[i] {
        _ if !(center + radius).is_finite() => None,
        Activation::Identity => Some((center, radius)),
        Activation::Relu if center <= -radius => Some((0.0, 0.0)),
        // A ReLU brings no two numbers further apart.
        Activation::Relu => Some((center.max(0.0), radius)),
        _ => None,
    }
}

/// The centre and the radius of `constant` plus the weighted values. The radius also covers the rounding,
/// and coefficients that are off by the share `error`.
fn affine<'a>(
    constant: f64,
    terms: impl IntoIterator<Item = (ArrayView1<'a, f64>, &'a Ball)>,
    error: f64,
) -> (f64, f64) {
    let (mut center, mut radius, mut size, mut count) = (constant, 0.0, constant.abs(), 1);
    for (weights, ball) in terms {
        center += weights.dot(&ball.center);
        radius += weights.abs().dot(&ball.radius);
        size += weights.abs().dot(&(ball.center.abs() + &ball.radius));
        count += weights.len();
    }
    let allowance = inflate((gamma(count) + error) * size, count + 2);
    (center, above(radius + allowance, radius + allowance, count))
}

/// Halves the axis that is longest once each is multiplied by its weight.
struct Weighted(Vec<f64>);

impl BranchingRule for Weighted {
    fn split(&self, frame: &mut Frame, _: &Hints) -> Option<Split> {
        let lengths = frame.radius().iter().zip(&self.0).map(|(radius, weight)| radius * weight);
        lengths.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(axis, _)| Split::Axis(axis))
    }
}

/// The normals of a regular polygon with this many sides, at every step.
struct Regular(usize);

impl Template for Regular {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        if context.system().states() != 2 {
            return Err(TemplateError::Shape("a regular polygon needs a system with 2 states".into()));
        }
        let normals = Array2::from_shape_fn((self.0, 2), |(side, axis)| {
            let (sin, cos) = (TAU * side as f64 / self.0 as f64).sin_cos();
            [cos, sin][axis]
        });
        Ok(vec![normals; context.steps()])
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let controller = Network::sequential([
        (array![[0.4, 1.0], [-0.4, -1.0]], array![0.0, 0.0], Activation::Relu),
        (array![[-1.0, 0.8]], array![0.0], Activation::Identity),
    ])?;
    let system =
        ClosedLoop::new(Plant::new(array![[1.0, 1.0], [0.0, 1.0]], array![[0.5], [1.0]])?, controller)?;
    let initial = Hyperrectangle::new(array![2.5, -0.25], array![3.0, 0.25])?;

    let own = Reachability::<Radii>::new(&system, &initial)
        .branching(Weighted(vec![1.0, 2.0]))
        .template(Regular(8))
        .run(2)?;
    let stock =
        Reachability::<reach_deeppoly::DeepPoly>::new(&system, &initial).template(Regular(8)).run(2)?;
    for (name, tube) in [("own parts", &own), ("DeepPoly", &stock)] {
        let area = tube.step(2).polytope().volume()?;
        println!(
            "{name}: {} after {} cells, with an area of {area:.4} at step 2",
            tube.status(),
            tube.stats().nodes()
        );
    }

    // Both enclose the same true extremes, so each offset is above what the other attained.
    let facets = own
        .steps()
        .iter()
        .zip(stock.steps())
        .flat_map(|(own, stock)| own.facets().iter().zip(stock.facets()));
    for (own, stock) in facets {
        assert!(own.offset() >= stock.attained() && stock.offset() >= own.attained());
    }
    Ok(())
}
