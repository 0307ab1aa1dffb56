use std::any::Any;
use std::sync::Arc;

/// What a propagator learned of a cell that also holds in the cell's parts. Clones share it.
#[derive(Debug, Clone)]
pub struct Memo {
    contents: Arc<dyn Any + Send + Sync>,
    bytes: usize,
}

impl Memo {
    /// Wraps `contents`, which own `heap_size` bytes beside themselves.
    pub fn new<T: Any + Send + Sync>(contents: T, heap_size: usize) -> Self {
        Self { contents: Arc::new(contents), bytes: heap_size + size_of::<T>() + 48 }
    }

    /// The bytes that it holds on the heap.
    pub fn heap_size(&self) -> usize {
        self.bytes
    }

    /// The contents, if they are a `T`.
    pub(crate) fn get<T: Any>(&self) -> Option<&T> {
        self.contents.downcast_ref()
    }
}
