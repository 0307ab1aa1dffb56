use crate::{Cell, Frame, Hints, Memo};

/// Where a [`Bounder`](crate::Bounder) writes what it finds over one cell. It is reused from cell to
/// cell, so that bounding allocates nothing.
///
/// Only [`Self::tighten`] is needed. The rest makes a search faster. Points and planes are in the
/// coordinates of the [`Frame`]. Methods that take an entry `i` panic if there are not that many.
#[derive(Debug, Clone, Default)]
pub struct Bounds {
    frame: Frame,
    hints: Hints,
    memo: Option<Memo>,
    entries: Vec<Entry>,
    points: Vec<f64>,
    planes: Vec<f64>,
    /// For each plane, the one before it of the same entry.
    links: Vec<Option<u32>>,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    upper: f64,
    point: Option<u32>,
    last_plane: Option<u32>,
}

impl Bounds {
    /// Forgets everything, and starts on `cell` with `count` infinite bounds.
    pub fn begin(&mut self, cell: &Cell, count: usize) {
        self.frame.fit(cell);
        self.hints.begin(cell.dim());
        self.memo = None;
        self.entries.clear();
        self.entries.resize(count, Entry { upper: f64::INFINITY, point: None, last_plane: None });
        self.points.clear();
        self.planes.clear();
        self.links.clear();
    }

    /// The cell, in coordinates that run from -1 to 1.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// The frame, to maximise over, and the hints, to read or add to.
    pub fn workbench(&mut self) -> (&mut Frame, &mut Hints) {
        (&mut self.frame, &mut self.hints)
    }

    /// The least bound so far on objective `i`. It is never NaN.
    #[inline]
    pub fn upper(&self, i: usize) -> f64 {
        self.entries[i].upper
    }

    /// States that objective `i` is at most `upper` all over the cell. A NaN states nothing.
    #[inline]
    pub fn tighten(&mut self, i: usize, upper: f64) {
        self.entries[i].upper = self.entries[i].upper.min(upper);
    }

    /// Suggests the point at which objective `i` is largest. Missing coordinates are zero.
    pub fn suggest(&mut self, i: usize, point: impl IntoIterator<Item = f64>) {
        let (start, dim) = (self.points.len(), self.frame.dim());
        self.entries[i].point = Some((start / dim) as u32);
        self.points.extend(point);
        self.points.resize(start + dim, 0.0);
    }

    /// The last point suggested for objective `i`.
    pub fn suggestion(&self, i: usize) -> Option<&[f64]> {
        let dim = self.frame.dim();
        self.entries[i].point.map(|point| &self.points[point as usize * dim..][..dim])
    }

    /// States that objective `i` is at most `constant + slopes * point` at every point of the cell.
    /// A plane of the wrong size, or one that is not finite, states nothing.
    pub fn add_plane(&mut self, i: usize, constant: f64, slopes: &[f64]) {
        if slopes.len() == self.frame.dim() && slopes.iter().chain([&constant]).all(|v| v.is_finite()) {
            self.links.push(self.entries[i].last_plane.replace(self.links.len() as u32));
            self.planes.push(constant);
            self.planes.extend(slopes);
        }
    }

    /// The planes above objective `i`, each as its constant and its slopes.
    pub fn planes(&self, i: usize) -> impl Iterator<Item = (f64, &[f64])> + Clone {
        let size = self.frame.dim() + 1;
        std::iter::successors(self.entries[i].last_plane, |&plane| self.links[plane as usize]).map(
            move |plane| {
                let plane = &self.planes[plane as usize * size..][..size];
                (plane[0], &plane[1..])
            },
        )
    }

    /// Leaves a memo for the cell's parts.
    pub fn set_memo(&mut self, memo: Memo) {
        self.memo = Some(memo);
    }

    /// Takes the memo, if one was left.
    pub fn take_memo(&mut self) -> Option<Memo> {
        self.memo.take()
    }
}
