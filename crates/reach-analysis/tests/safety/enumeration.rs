//! Random problems against the enumeration of their linear pieces.

use fastrand::Rng;
use ndarray::{Array, Array1, Dimension, ShapeBuilder, array};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};
use proptest::prelude::*;
use reach_analysis::{Answer, Expression, Formula, Property, PropertyKind, Query, Verdict, Verification};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, Zonotope};
use reach_testkit::{seeded, uniform};

use crate::pieces::{Polygon, Vertex, clipped, cut, dot, evaluate, exact, polygon, through};

pub(crate) const STEPS: usize = 2;
const SQUARE: [[f64; 2]; 4] = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn verdicts_agree_with_all_linear_pieces(seed: u64, coarse: bool) {
        let mut dice = Dice { rng: Rng::with_seed(seed), coarse };
        let (system, (initial, start)) = (dice.system(), dice.initial());
        let pieces = (0..STEPS).fold(vec![start], |pieces, _| through(&system.network(), pieces));
        let properties: Vec<_> = (0..3).map(|_| dice.property(&pieces)).collect();
        let report = Verification::<DeepPoly>::new(&system, &initial).properties(properties).run(STEPS).unwrap();
        for outcome in report.properties() {
            let expected = if is_violated(outcome.property(), &pieces) { Verdict::Unsafe } else { Verdict::Safe };
            prop_assert_eq!(outcome.verdict(), expected, "{:?}", outcome.property());
            prop_assert_eq!(outcome.counterexample().is_some(), expected == Verdict::Unsafe);
        }
    }

    #[test]
    fn a_subset_of_a_safe_set_is_never_unsafe(seed: u64) {
        let mut dice = Dice { rng: Rng::with_seed(seed), coarse: false };
        let system = dice.system();
        let pieces = (0..STEPS).fold(vec![polygon(&SQUARE)], |pieces, _| through(&system.network(), pieces));
        let property = std::iter::repeat_with(|| dice.property(&pieces)).find(|p| !is_violated(p, &pieces)).unwrap();
        let verdict = |lower: Array1<f64>, upper: Array1<f64>| {
            let initial = Hyperrectangle::new(lower, upper).unwrap();
            Verification::<DeepPoly>::new(&system, &initial).properties([property.clone()]).run(STEPS).unwrap().verdict()
        };
        prop_assert_eq!(verdict(array![-1.0, -1.0], array![1.0, 1.0]), Verdict::Safe);
        let corner = dice.array(2);
        prop_assert_eq!(verdict(corner.clone(), array![1.0, 1.0]), Verdict::Safe);
        prop_assert_eq!(verdict(corner.clone(), corner), Verdict::Safe);
    }

    #[test]
    fn answers_agree_with_all_linear_pieces(seed: u64, coarse: bool, many: bool) {
        let mut dice = Dice { rng: Rng::with_seed(seed), coarse };
        let network = dice.network(2);
        // Seven clauses make too many cases to multiply out.
        let parts = if many { (0..7).map(|_| dice.clause(0)).collect() } else { (0..3).map(|_| dice.tree(2)).collect() };
        let tree = Tree::All(parts);
        let square = Hyperrectangle::new(array![-1.0, -1.0], array![1.0, 1.0]).unwrap();
        let formula = Formula::all([Formula::input_in(&square), tree.formula()]);
        // Once cut along every atom, the formula is constant on each vertex, edge and inside.
        let cells = tree.cutting(through(&network, vec![polygon(&SQUARE)]));
        let satisfiable = cells.iter().flat_map(representatives).any(|point| tree.holds(&point));
        match Query::<DeepPoly>::new(&network, &formula).run().unwrap() {
            Answer::Sat(assignment) => {
                let input = assignment.exact_input().to_vec();
                prop_assert!(input.iter().all(|x| x.abs() <= exact(1.0)));
                prop_assert!(tree.holds(&[input.clone(), evaluate(&network, input)].concat()));
            }
            answer => prop_assert!(answer == Answer::Unsat && !satisfiable, "{answer:?} for {tree:?}"),
        }
    }
}

fn is_violated(property: &Property, pieces: &[Polygon]) -> bool {
    let region = property.region();
    let (normals, offsets) = (region.normals(), region.offsets());
    property.steps().unwrap_or(0..=STEPS).any(|step| {
        let excess =
            |row: usize, vertex: &Vertex| dot(normals.row(row), &vertex[2 * step..]) - exact(offsets[row]);
        let rows = || 0..offsets.len();
        pieces.iter().any(|piece| match property.kind() {
            PropertyKind::Avoid => {
                !rows().fold(piece.clone(), |p, row| clipped(&p, |v| excess(row, v))).is_empty()
            }
            _ => piece.iter().any(|vertex| rows().any(|row| excess(row, vertex).is_positive())),
        })
    })
}

fn representatives(cell: &Polygon) -> Vec<Vertex> {
    let mean = |points: &[&Vertex]| -> Vertex {
        (0..4)
            .map(|i| points.iter().map(|p| &p[i]).sum::<BigRational>() / exact(points.len() as f64))
            .collect()
    };
    let edges = cell.iter().zip(cell.iter().cycle().skip(1)).map(|(a, b)| mean(&[a, b]));
    edges.chain(cell.iter().cloned()).chain([mean(&cell.iter().collect::<Vec<_>>())]).collect()
}

/// A formula over two inputs and two outputs. An atom is `weights * values` against a constant.
#[derive(Debug)]
enum Tree {
    Atom(Array1<f64>, BigRational, u8),
    All(Vec<Tree>),
    Not(Box<Tree>),
}

impl Tree {
    fn formula(&self) -> Formula {
        match self {
            Self::Atom(weights, constant, relation) => {
                let values = [
                    Expression::input(0),
                    Expression::input(1),
                    Expression::output(0),
                    Expression::output(1),
                ];
                let sum =
                    values.into_iter().zip(weights).fold(Expression::default(), |sum, (v, &w)| sum + v * w);
                match relation {
                    0 => sum.equal_to(constant.clone()),
                    1 | 2 => sum.less_than(constant.clone()),
                    _ => sum.at_most(constant.clone()),
                }
            }
            Self::All(parts) => Formula::all(parts.iter().map(Self::formula)),
            Self::Not(part) => !part.formula(),
        }
    }

    fn holds(&self, point: &[BigRational]) -> bool {
        match self {
            Self::Atom(weights, constant, 0) => dot(weights.view(), point) == *constant,
            Self::Atom(weights, constant, 1 | 2) => dot(weights.view(), point) < *constant,
            Self::Atom(weights, constant, _) => dot(weights.view(), point) <= *constant,
            Self::All(parts) => parts.iter().all(|part| part.holds(point)),
            Self::Not(part) => !part.holds(point),
        }
    }

    fn cutting(&self, cells: Vec<Polygon>) -> Vec<Polygon> {
        match self {
            Self::Atom(weights, constant, _) => cut(cells, |vertex| dot(weights.view(), vertex) - constant),
            Self::All(parts) => parts.iter().fold(cells, |cells, part| part.cutting(cells)),
            Self::Not(part) => part.cutting(cells),
        }
    }
}

pub(crate) struct Dice {
    pub(crate) rng: Rng,
    /// Multiples of a half, with which sets often touch exactly.
    pub(crate) coarse: bool,
}

impl Dice {
    pub(crate) fn array<D: Dimension>(&mut self, shape: impl ShapeBuilder<Dim = D>) -> Array<f64, D> {
        let grain = if self.coarse { 2.0 } else { 1024.0 };
        uniform(&mut self.rng, shape).mapv(|x| (x * grain).round() / grain)
    }

    fn network(&mut self, outputs: usize) -> Network {
        let activations =
            [Activation::Relu, Activation::Relu, Activation::LeakyRelu(0.25), Activation::Clip(-0.5, 1.0)];
        let hidden = (self.array((3, 2)), self.array(3), activations[self.rng.usize(..4)]);
        Network::sequential([hidden, (self.array((outputs, 3)), self.array(outputs), Activation::Identity)])
            .unwrap()
    }

    pub(crate) fn system(&mut self) -> ClosedLoop {
        ClosedLoop::new(Plant::new(self.array((2, 2)), self.array((2, 1))).unwrap(), self.network(1)).unwrap()
    }

    pub(crate) fn initial(&mut self) -> (ConvexSet, Polygon) {
        match self.rng.u8(..3) {
            0 => {
                (Hyperrectangle::new(array![-1.0, -1.0], array![1.0, 1.0]).unwrap().into(), polygon(&SQUARE))
            }
            1 => {
                let diamond = Zonotope::new(array![0.5, 0.0], array![[0.5, 0.5], [-0.5, 0.5]]).unwrap();
                (diamond.into(), polygon(&[[0.5, -1.0], [1.5, 0.0], [0.5, 1.0], [-0.5, 0.0]]))
            }
            _ => {
                let triangle =
                    Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [1.0, 2.0]], array![1.0, 1.0, 0.0]);
                (triangle.unwrap().into(), polygon(&[[-1.0, -1.0], [2.0, -1.0], [-1.0, 0.5]]))
            }
        }
    }

    /// A region whose first side lies at, or a hair from, the extreme of a reachable set.
    fn property(&mut self, pieces: &[Polygon]) -> Property {
        let (step, avoid, rows) = (self.rng.usize(..=STEPS), self.rng.bool(), self.rng.usize(1..=3));
        let (normals, mut offsets) =
            (self.array((rows, 2)), self.array(rows) + if avoid { 0.0 } else { 3.0 });
        let values = pieces.iter().flatten().map(|vertex| dot(normals.row(0), &vertex[2 * step..]));
        let extreme = if avoid { values.min() } else { values.max() }.unwrap().to_f64().unwrap();
        offsets[0] = extreme + [0.0, 1e-7, -1e-7, 0.25, -0.25][self.rng.usize(..5)];
        let region = Polyhedron::new(normals, offsets).unwrap();
        let property = if avoid { Property::avoid("p", region) } else { Property::require("p", region) };
        if self.rng.u8(..4) == 0 { property } else { property.during(step..=step) }
    }

    fn clause(&mut self, depth: usize) -> Tree {
        Tree::Not(Box::new(Tree::All(vec![self.tree(depth), self.tree(depth)])))
    }

    fn tree(&mut self, depth: usize) -> Tree {
        match self.rng.u8(..4) {
            0 if depth > 0 => Tree::Not(Box::new(self.tree(depth - 1))),
            1 if depth > 0 => self.clause(depth - 1),
            _ => {
                let read = self.rng.u8(1..16);
                let weights = self.array(4) * Array1::from_shape_fn(4, |i| f64::from(read >> i & 1));
                let denominator = if self.coarse { 2 } else { 10 };
                let constant =
                    BigRational::new(self.rng.i32(-denominator..=denominator).into(), denominator.into());
                Tree::Atom(weights, constant, self.rng.u8(..6))
            }
        }
    }
}
