/// How the line under a switching neuron is chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Slopes {
    /// As in the original: 0 or 1, whichever leaves less area, with no other bound consulted.
    Classic,
    /// The best of the classic slope, the slope of the upper line, and a few steps of gradient descent
    /// for each bound that is not yet good enough.
    #[default]
    Optimized,
}
