/// Where the looseness of a cell's bounds comes from, to guide the choice of a split. Hints are
/// estimates: no bound depends on them.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Hints {
    axes: Vec<f64>,
    /// Each kink's slack, doubt, constant and slopes.
    kinks: Vec<f64>,
    depth: u32,
}

impl Hints {
    /// How much of the looseness is due to the cell's width along each axis. All zero if unknown.
    pub fn axes(&self) -> &[f64] {
        &self.axes
    }

    /// The same, for a propagator to add to.
    pub fn axes_mut(&mut self) -> &mut [f64] {
        &mut self.axes
    }

    /// The neurons that may switch within the cell.
    pub fn kinks(&self) -> impl ExactSizeIterator<Item = Kink<'_>> + Clone {
        self.kinks.chunks_exact(self.axes.len() + 3).map(Kink)
    }

    /// Adds a [`Kink`], with the meanings given there. Missing slopes are zero.
    pub fn add_kink(&mut self, slack: f64, doubt: f64, constant: f64, slopes: impl IntoIterator<Item = f64>) {
        let end = self.kinks.len() + self.axes.len() + 3;
        self.kinks.extend([slack, doubt, constant].into_iter().chain(slopes));
        self.kinks.resize(end, 0.0);
    }

    /// How many divisions made the cell. Zero outside a search.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// Sets that, for a search to tell its propagator and its branching rule.
    pub fn set_depth(&mut self, depth: u32) {
        self.depth = depth;
    }

    pub(crate) fn begin(&mut self, dim: usize) {
        self.axes.clear();
        self.axes.resize(dim, 0.0);
        self.kinks.clear();
        self.depth = 0;
    }
}

/// A neuron that may switch within a cell. It does so where `constant + slopes * point` is within
/// `doubt` of zero, in the coordinates of the [`Frame`](crate::Frame).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Kink<'a>(&'a [f64]);

impl<'a> Kink<'a> {
    /// How much of the looseness is due to this neuron.
    pub fn slack(self) -> f64 {
        self.0[0]
    }

    /// How far earlier switching neurons can move the boundary. Without any, it is a plane.
    pub fn doubt(self) -> f64 {
        self.0[1]
    }

    /// The plane's value at the frame's centre.
    pub fn constant(self) -> f64 {
        self.0[2]
    }

    /// The plane's slope along each axis.
    pub fn slopes(self) -> &'a [f64] {
        &self.0[3..]
    }
}
