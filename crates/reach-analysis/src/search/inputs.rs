//! Inputs that many objectives share, and the memory that they take.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// A point of a domain, shared by the objectives that it is a witness for. It may lack the noise that comes
/// after their last step.
pub(crate) type Input = Arc<[f64]>;

/// The inputs that a search holds as witnesses. With noise, each facet's may be as long as its step, so
/// together they grow with the square of the horizon.
#[derive(Default)]
pub(super) struct HeldInputs(Mutex<(Vec<Input>, usize)>);

impl HeldInputs {
    /// An input with at most this many numbers costs no more than its facet does anyway.
    const SHORT: usize = 128;

    /// Counts one more, and says whether all that are still in use fit in `memory()` bytes.
    pub(super) fn admit(&self, input: &Input, memory: impl FnOnce() -> usize) -> bool {
        if input.len() <= Self::SHORT {
            return true;
        }
        let (inputs, bytes) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.push(input.clone());
        *bytes += size_of_val(&**input);
        // Forgetting those that were replaced takes a pass over all, so it is done as the list doubles.
        let memory = memory();
        if *bytes > memory || inputs.len() == inputs.capacity() {
            inputs.retain(|input| Arc::strong_count(input) > 1);
            inputs.reserve(inputs.len());
            *bytes = inputs.iter().map(|input| size_of_val(&**input)).sum();
        }
        *bytes <= memory
    }
}

/// Gathers the `users` that share an input, so that one simulation can serve them all. The groups and their
/// members are in the order in which they first appear.
pub(crate) fn by_input<'a, T>(users: impl IntoIterator<Item = (&'a Input, T)>) -> Vec<(&'a Input, Vec<T>)> {
    let (mut groups, mut places) = (Vec::<(&Input, Vec<T>)>::new(), HashMap::new());
    for (input, user) in users {
        let place = *places.entry(input.as_ptr()).or_insert(groups.len());
        if place == groups.len() {
            groups.push((input, Vec::new()));
        }
        groups[place].1.push(user);
    }
    groups
}
