use std::any::Any;
use std::fmt;
use std::sync::Arc;

use ndarray::{Array1, s};
use reach_network::{Network, Unrolled};
use reach_polytope::Hyperrectangle;

use crate::{BoundError, Bounds, Cell, Memo, Objective, Objectives};

/// A way to bound the outputs of networks.
///
/// # Soundness
///
/// Every bound must hold over the real numbers at every point of the cell, in spite of rounding and of
/// each layer's [`relative_error`](reach_network::Layer::relative_error). A propagator that cannot
/// bound something leaves it infinite. A search proves whatever its propagator claims.
pub trait Propagator: Send + Sync {
    /// Gets ready to bound `unrolled` over many cells. A search calls this once on each thread.
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a>;

    /// An upper bound on each objective over `cell`.
    ///
    /// # Errors
    /// If the cell or the objectives do not fit `unrolled`.
    fn upper_bounds(
        &self,
        unrolled: &Unrolled,
        cell: &Cell,
        objectives: &Objectives,
    ) -> Result<Array1<f64>, BoundError> {
        cell.require_dim(unrolled.inputs())?;
        objectives.check(unrolled)?;
        let all: Vec<_> = (0..objectives.len() as u32).collect();
        let mut bounds = Bounds::default();
        bounds.begin(cell, all.len());
        self.prepare(unrolled).bound(&Request::new(objectives, &all), &mut bounds);
        Ok((0..all.len()).map(|i| bounds.upper(i)).collect())
    }

    /// The lower and upper corners of a box that holds every output of `network` over `inputs`.
    ///
    /// # Errors
    /// If `inputs` does not have the size of the network's input.
    fn output_box(
        &self,
        network: &Network,
        inputs: &Hyperrectangle,
    ) -> Result<(Array1<f64>, Array1<f64>), BoundError> {
        let (unrolled, outputs) = (Unrolled::once(network.clone()), network.outputs());
        let mut objectives = Objectives::new(&unrolled);
        for (sign, output) in [-1.0, 1.0].into_iter().flat_map(|sign| (0..outputs).map(move |i| (sign, i))) {
            let normal = Array1::from_shape_fn(outputs, |i| if i == output { sign } else { 0.0 });
            objectives.push(1, normal.view())?;
        }
        let upper = self.upper_bounds(&unrolled, &Cell::new(inputs), &objectives)?;
        Ok((-&upper.slice(s![..outputs]), upper.slice(s![outputs..]).to_owned()))
    }
}

/// A way to bound the trajectories of a `System` that is no list of layers, such as a loop around a
/// differential equation. The system says what the axes of a cell and the steps of the objectives mean.
///
/// # Soundness
///
/// As for a [`Propagator`]: every bound must hold for the exact system at every point of the cell, and
/// whatever cannot be bounded is left infinite.
pub trait Encloser<System: ?Sized>: Send + Sync {
    /// Gets ready to bound `system` over many cells. A search calls this once on each thread.
    fn prepare<'a>(&'a self, system: &'a System) -> Box<dyn Bounder + 'a>;
}

// For `Box<T>` and `&T` in general, an implementation here would clash with a user's own for their `T`.
macro_rules! forward {
    ($($propagator:ty, $encloser:ty;)*) => {$(
        impl Propagator for $propagator {
            fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
                (**self).prepare(unrolled)
            }

            fn upper_bounds(
                &self,
                unrolled: &Unrolled,
                cell: &Cell,
                objectives: &Objectives,
            ) -> Result<Array1<f64>, BoundError> {
                (**self).upper_bounds(unrolled, cell, objectives)
            }

            fn output_box(
                &self,
                network: &Network,
                inputs: &Hyperrectangle,
            ) -> Result<(Array1<f64>, Array1<f64>), BoundError> {
                (**self).output_box(network, inputs)
            }
        }

        impl<System: ?Sized, T: Encloser<System> + ?Sized> Encloser<System> for $encloser {
            fn prepare<'a>(&'a self, system: &'a System) -> Box<dyn Bounder + 'a> {
                (**self).prepare(system)
            }
        }
    )*};
}
forward! {
    &(dyn Propagator + '_), &T;
    Box<dyn Propagator + '_>, Box<T>;
    Arc<dyn Propagator + '_>, Arc<T>;
}

/// A propagator that is ready for one network, with one thread's working memory.
pub trait Bounder: Send {
    /// Bounds the request's objectives over the cell with which `bounds` [began](Bounds::begin), which
    /// has the size of the network's input. Objective `i` of the request is entry `i` of `bounds`.
    ///
    /// For a search to be repeatable, the result must not depend on earlier calls.
    fn bound(&mut self, request: &Request, bounds: &mut Bounds);
}

/// Which objectives a [`Bounder`] is to bound, and how well.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Request<'a> {
    objectives: &'a Objectives,
    chosen: &'a [u32],
    thresholds: &'a [f64],
    memo: Option<&'a Memo>,
    may_stop_early: bool,
    limits: Option<LimitCheck<'a>>,
}

#[derive(Clone, Copy)]
struct LimitCheck<'a>(&'a (dyn Fn(usize, usize) -> bool + Sync));

impl fmt::Debug for LimitCheck<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("LimitCheck")
    }
}

impl<'a> Request<'a> {
    /// Asks for the best bounds on the objectives with the `chosen` numbers, in increasing order.
    ///
    /// # Panics
    /// If they are out of order.
    pub fn new(objectives: &'a Objectives, chosen: &'a [u32]) -> Self {
        assert!(chosen.is_sorted(), "the chosen objectives must be in increasing order");
        Self { objectives, chosen, thresholds: &[], memo: None, may_stop_early: false, limits: None }
    }

    /// Gives, for each chosen objective, a bound that would be good enough.
    pub fn with_thresholds(self, thresholds: &'a [f64]) -> Self {
        Self { thresholds, ..self }
    }

    /// Gives what the same propagator learned, on the same network, of a cell that holds this one.
    pub fn with_memo(self, memo: Option<&'a Memo>) -> Self {
        Self { memo, ..self }
    }

    /// Says that the cell will be divided if any objective stays above its threshold, and that the others
    /// have bounds already. The propagator may then stop there, and leave the later steps unbounded.
    pub fn with_early_stop(self, may_stop_early: bool) -> Self {
        Self { may_stop_early, ..self }
    }

    /// Whether [`Self::with_early_stop`] allows it.
    pub fn may_stop_early(&self) -> bool {
        self.may_stop_early
    }

    /// Gives the function that answers [`Self::must_stop`].
    pub fn with_limits(self, must_stop: &'a (dyn Fn(usize, usize) -> bool + Sync)) -> Self {
        Self { limits: Some(LimitCheck(must_stop)), ..self }
    }

    /// Whether a limit is reached, after about `work` more multiply-adds and with `bytes` in use. A
    /// propagator that can take long should ask now and then.
    ///
    /// Once the answer is yes, it should return soon. In a root, whose [depth](crate::Hints::depth) is
    /// zero, it should first give the remaining objectives whatever finite bounds it can find cheaply.
    /// Any other cell has its parent's.
    #[inline]
    pub fn must_stop(&self, work: usize, bytes: usize) -> bool {
        self.limits.is_some_and(|check| check.0(work, bytes))
    }

    /// The chosen objectives, whose steps never decrease.
    pub fn objectives(&self) -> impl ExactSizeIterator<Item = Objective<'a>> + DoubleEndedIterator + use<'a> {
        let objectives = self.objectives;
        self.chosen.iter().map(move |&number| objectives.get(number as usize))
    }

    /// Objective `i` of the request.
    ///
    /// # Panics
    /// If fewer were chosen.
    #[inline]
    pub fn objective(&self, i: usize) -> Objective<'a> {
        self.objectives.get(self.chosen[i] as usize)
    }

    /// A bound on objective `i` that needs no improving. Minus infinity if none was given.
    #[inline]
    pub fn threshold(&self, i: usize) -> f64 {
        self.thresholds.get(i).copied().unwrap_or(f64::NEG_INFINITY)
    }

    /// The contents of the memo, if there is one of this type.
    pub fn memo<T: Any>(&self) -> Option<&'a T> {
        self.memo?.get()
    }
}
