use std::collections::HashSet;

use ndarray::{ArrayView1, ArrayView2};
use reach_templates::TemplateError;

use super::metric::dot;
use crate::AnalysisError;
use crate::search::{Domain, Explorer, Input};

/// About how many bytes a state takes beside its two copies: its input's handle, and its place in the set.
const OVERHEAD: usize = 80;

/// Simulated states of one step, whose convex hull is the inner set. There is at least one.
pub(super) struct Cloud {
    step: usize,
    dim: usize,
    inputs: Vec<Input>,
    /// The states, end to end.
    states: Vec<f64>,
    seen: HashSet<Vec<u64>>,
}

impl Cloud {
    /// The states of the explorer's seeds, at each step from 1 to `steps`. A limit stops this as it does a
    /// template.
    pub(super) fn seeded(
        domain: &Domain,
        explorer: &mut Explorer,
        steps: usize,
        dim: usize,
    ) -> Result<Vec<Self>, AnalysisError> {
        let empty = |step| Self { step, dim, inputs: Vec::new(), states: Vec::new(), seen: HashSet::new() };
        let mut clouds: Vec<_> = (1..=steps).map(empty).collect();
        for input in explorer.seeds() {
            let bytes = size_of_val(&*input) + steps * Self::bytes_of_a_state(dim);
            explorer.spend(steps, bytes).map_err(|_| TemplateError::Stopped)?;
            let simulator = explorer.run(&input, steps);
            if let Some(fault) = simulator.fault().cloned() {
                return Err(AnalysisError::Fault(Box::new(domain.faulty_run(&input, &fault))));
            }
            for cloud in &mut clouds {
                let state = simulator.state(cloud.step);
                if !state.iter().all(|x| x.is_finite()) {
                    return Err(AnalysisError::Overflow { step: cloud.step });
                }
                cloud.insert(&input, state);
            }
        }
        Ok(clouds)
    }

    pub(super) fn bytes_of_a_state(dim: usize) -> usize {
        2 * size_of::<f64>() * dim + OVERHEAD
    }

    pub(super) fn step(&self) -> usize {
        self.step
    }

    /// The states, one in each row. New ones come last.
    pub(super) fn states(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.inputs.len(), self.dim), &self.states).expect("each input has a state")
    }

    pub(super) fn state(&self, index: usize) -> &[f64] {
        &self.states[index * self.dim..][..self.dim]
    }

    pub(super) fn input(&self, index: usize) -> &Input {
        &self.inputs[index]
    }

    /// The state that is furthest along `normal`, and how far it is.
    pub(super) fn support(&self, normal: ArrayView1<f64>) -> (usize, f64) {
        let normal = normal.to_vec();
        let heights = self.states.chunks_exact(self.dim).map(|state| dot(&normal, state)).enumerate();
        heights.fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best })
    }

    /// Adds the `state` of `input`, and says whether it is new.
    pub(super) fn add(&mut self, input: &Input, state: &[f64]) -> bool {
        state.iter().all(|x| x.is_finite()) && self.insert(input, state)
    }

    /// Looks for a state that is more than `enough` further along `normal`, and says whether it found one.
    pub(super) fn extend(&mut self, normal: ArrayView1<f64>, enough: f64, explorer: &mut Explorer) -> bool {
        let start = &self.inputs[self.support(normal).0];
        let Some(input) = explorer.climb(self.step, normal, start, enough) else { return false };
        explorer.spend(self.step, Self::bytes_of_a_state(self.dim)).is_ok()
            && self.add(&input, explorer.run(&input, self.step).state(self.step))
    }

    fn insert(&mut self, input: &Input, state: &[f64]) -> bool {
        let is_new = self.seen.insert(state.iter().map(|x| x.to_bits()).collect());
        if is_new {
            self.inputs.push(input.clone());
            self.states.extend(state);
        }
        is_new
    }
}
