//! Bad input gets an error that names its cause.

use ndarray::{Array1, Array2, array};
use reach_analysis::{AnalysisError, Tube};
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, SetError};
use reach_templates::{Axes, Context, Template, TemplateError};

use crate::convergence::analysis;
use crate::evidence::{assert_attained, assert_sound};

/// `x' = gain x + (relu(x0 - x1), 0)`.
fn system(gain: f64) -> ClosedLoop {
    let controller = Network::sequential([(array![[1.0, -1.0]], array![0.0], Activation::Relu)]).unwrap();
    ClosedLoop::new(Plant::new(Array2::eye(2) * gain, array![[1.0], [0.0]]).unwrap(), controller).unwrap()
}

fn cube(dim: usize) -> ConvexSet {
    Hyperrectangle::new(-Array1::ones(dim), Array1::ones(dim)).unwrap().into()
}

#[track_caller]
fn refused(result: Result<Tube, AnalysisError>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "`{message}` does not say `{cause}`");
}

/// Gives the same normals for two steps, whatever it is asked.
struct Careless(Array2<f64>);

impl Template for Careless {
    fn directions(&self, _: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        Ok(vec![self.0.clone(); 2])
    }
}

#[test]
fn a_bad_setting_is_refused() {
    for tolerance in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(analysis(&system(1.0), &cube(2)).tolerance(tolerance).run(1), "must be positive and finite");
    }
    refused(analysis(&system(1.0), &cube(2)).run(0), "at least 1");
    refused(analysis(&system(1.0), &cube(2)).run(usize::MAX), "at most");
    refused(analysis(&system(1.0), &cube(3)).run(1), "dimension 3, but the state has dimension 2");
}

#[test]
fn a_bad_template_is_refused() {
    let run = |normals, steps| analysis(&system(1.0), &cube(2)).template(Careless(normals)).run(steps);
    refused(run(Array2::eye(2), 3), "for 2 steps, but there are 3");
    refused(run(Array2::eye(3), 2), "size 3, but it must have size 2");
    refused(run(Array2::zeros((1, 2)), 2), "length 0");
    refused(run(array![[f64::NAN, 1.0]], 2), "length NaN");
    refused(run(Array2::eye(2), 2), "unbounded");
    assert!(run(Array2::zeros((0, 2)), 2).is_err());
}

#[test]
fn an_empty_or_unbounded_polytope_cannot_be_an_initial_set() {
    let normals = array![[1.0, 0.0], [0.0, 1.0], [-1.0, -1.0]];
    assert_eq!(Polytope::new(normals, array![0.0, 0.0, -1e-9]), Err(SetError::Empty));
    assert_eq!(Polytope::new(Array2::eye(2), array![1.0, 1.0]), Err(SetError::Unbounded));
}

#[test]
fn a_polytope_with_no_interior_is_searched() {
    let segment = array![[1.0, 1.0], [-1.0, -1.0], [1.0, 0.0], [-1.0, 0.0]];
    for (offsets, highest) in [(array![1.0, -1.0, 1.0, 0.0], 2.0), (array![1.0, -1.0, 0.75, -0.75], 1.25)] {
        let (system, initial) = (system(1.0), Polytope::new(segment.clone(), offsets).unwrap().into());
        let tube = analysis(&system, &initial).template(Axes).tolerance(1e-9).run(1).unwrap();
        assert!(
            (highest..=highest + 1e-9).contains(&tube.step(1).facets()[0].offset()) && tube.gap() <= 1e-9
        );
        assert_sound(&tube, &system, &initial, &mut fastrand::Rng::with_seed(0));
    }
}

#[test]
fn overflow_is_an_error_that_names_its_step() {
    let (system, initial) = (system(1e100), cube(2));
    let run = |steps| analysis(&system, &initial).template(Axes).tolerance(1e295).run(steps);
    assert_attained(&run(3).unwrap(), &system, &initial, 1e295);
    assert!(matches!(run(6), Err(AnalysisError::Overflow { step: 4, .. })));
}
