//! Which of a file's weights are which layer's.

pub(super) mod bare;
mod binding;
mod by_class;
mod by_name;
mod store;

pub(super) use self::binding::{Binding, Unread};
pub(super) use self::store::Store;
use super::graph::Graph;
use super::reading::Reading;
use crate::FormatError;

/// Matches the weights in `store` with the layers of `graph`.
pub(super) fn bind<'a>(
    graph: &Graph,
    store: &'a Store,
    reading: &Reading,
) -> Result<Binding<'a>, FormatError> {
    match by_name::layers(store.model(), reading.budget)? {
        Some(stored) => by_name::bind(graph, &stored, reading),
        None => by_class::bind(graph, store.model(), reading),
    }
}
