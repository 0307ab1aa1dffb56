use crate::Evaluation;

/// Bounds a numbered set of objectives over a cell.
pub trait Bound: Sync {
    /// A part of the space that is searched.
    type Cell: Send;
    /// Evidence that an objective takes a value. It is cloned for each objective that it serves.
    type Witness: Clone + Send;
    /// One thread's working memory. For repeatable results, what it held before must not matter.
    type Scratch: Send;

    /// How many objectives there are.
    fn objectives(&self) -> usize;

    /// Working memory for one more thread.
    fn scratch(&self) -> Self::Scratch;

    /// Tightens the bounds of the [open](Evaluation::open) objectives, and offers witnesses. It may
    /// note in `cell` what the children should inherit, or [shrink](Evaluation::trimmed) it.
    fn bound(&self, scratch: &mut Self::Scratch, cell: &mut Self::Cell, node: &mut Evaluation<Self::Witness>);

    /// The bytes that `cell` holds on the heap, which count against the memory limit.
    fn heap_size(&self, _cell: &Self::Cell) -> usize {
        0
    }

    /// The bytes that `scratch` has needed. A search uses no more threads than can each have as many
    /// within the memory limit.
    fn scratch_size(&self, _scratch: &Self::Scratch) -> usize {
        0
    }
}

/// Divides a cell in which some objective is still open.
pub trait Branch<B: Bound>: Sync {
    /// Pushes cells that cover `cell`. `scratch` is as [`Bound::bound`] left it for this cell.
    /// Pushing none says that the cell cannot be divided: its bounds are then final.
    fn branch(&self, scratch: &mut B::Scratch, cell: &B::Cell, children: &mut Vec<B::Cell>);
}
