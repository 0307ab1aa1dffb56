use crate::packed::PackedPoints;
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
    memory: Option<usize>,
    packed_points: PackedPoints,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    upper: f64,
    point: Option<Point>,
    last_plane: Option<u32>,
}

/// The number of a suggested point, in one list or the other.
#[derive(Debug, Clone, Copy)]
enum Point {
    Plain(u32),
    Packed(u32),
}

impl Bounds {
    /// Forgets everything, and starts on `cell` with `count` infinite bounds.
    pub fn begin(&mut self, cell: &Cell, count: usize) {
        self.frame.fit(cell.lower(), cell.upper(), cell.cuts());
        self.hints.begin(cell.dim());
        self.memo = None;
        self.entries.clear();
        self.entries.resize(count, Entry { upper: f64::INFINITY, point: None, last_plane: None });
        self.points.clear();
        self.planes.clear();
        self.links.clear();
        self.packed_points.clear();
    }

    /// Holds the planes, points and kinks of this cell and of later ones to about this many bytes. Each has
    /// an entry for every input, so with noise they grow with the square of the horizon.
    ///
    /// Past the limit, planes and kinks are dropped, which costs only speed. Points are packed into a
    /// thirty-second of their size, and only [`Self::read_suggestion`] gives them.
    pub fn limit_memory(&mut self, bytes: usize) {
        self.memory = Some(bytes);
    }

    /// The bytes that this cell's planes, points and kinks take.
    pub fn heap_size(&self) -> usize {
        let kinks = self.hints.kinks().len() * self.frame.dim();
        size_of::<f64>() * (self.points.len() + self.planes.len() + kinks) + self.packed_points.heap_size()
    }

    /// The cell, in coordinates that run from -1 to 1.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// The frame, to [maximise](Frame::maximize) over.
    pub fn frame_mut(&mut self) -> &mut Frame {
        &mut self.frame
    }

    /// Where the looseness of the bounds comes from.
    pub fn hints(&self) -> &Hints {
        &self.hints
    }

    /// The hints, to add to.
    pub fn hints_mut(&mut self) -> &mut Hints {
        &mut self.hints
    }

    /// [`Self::frame_mut`] and [`Self::hints_mut`] at once.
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

    /// Withdraws the bound and the planes of objective `i`, and keeps its suggested point. So a bound on the
    /// greatest of several functions can be found one function at a time.
    #[inline]
    pub fn forget(&mut self, i: usize) {
        (self.entries[i].upper, self.entries[i].last_plane) = (f64::INFINITY, None);
    }

    /// Suggests the point at which objective `i` is largest. Missing coordinates are zero.
    pub fn suggest(&mut self, i: usize, point: impl IntoIterator<Item = f64>) {
        let (start, dim) = (self.points.len(), self.frame.dim());
        let is_full = self.is_full();
        self.points.extend(point);
        self.points.resize(start + dim, 0.0);
        self.entries[i].point = Some(Point::Plain((start / dim) as u32));
        if is_full {
            self.entries[i].point = Some(Point::Packed(self.packed_points.push(&self.points[start..])));
            self.points.truncate(start);
            self.drop_kinks();
        }
    }

    /// The last point suggested for objective `i`.
    pub fn suggestion(&self, i: usize) -> Option<&[f64]> {
        let dim = self.frame.dim();
        match self.entries[i].point? {
            Point::Plain(number) => Some(&self.points[number as usize * dim..][..dim]),
            Point::Packed(_) => None,
        }
    }

    /// Writes the last point suggested for objective `i`, even one that is [packed](Self::limit_memory).
    /// If there is none, it writes the frame's centre.
    ///
    /// # Panics
    /// May panic unless `point` has a coordinate for each axis.
    pub fn read_suggestion(&self, i: usize, point: &mut [f64]) {
        match (self.suggestion(i), self.entries[i].point) {
            (Some(plain), _) => point.copy_from_slice(plain),
            (_, Some(Point::Packed(number))) => self.packed_points.read(number, point),
            _ => point.fill(0.0),
        }
    }

    /// States that objective `i` is at most `constant + slopes * point` at every point of the cell.
    /// A plane of the wrong size, or one that is not finite, states nothing.
    pub fn add_plane(&mut self, i: usize, constant: f64, slopes: &[f64]) {
        let fits = slopes.len() == self.frame.dim() && !self.is_full();
        if fits && slopes.iter().chain([&constant]).all(|v| v.is_finite()) {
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

    fn is_full(&self) -> bool {
        self.memory.is_some_and(|bytes| self.heap_size() > bytes)
    }

    fn drop_kinks(&mut self) {
        if self.hints.kinks().len() > 0 {
            let (axes, depth) = (self.hints.axes().to_vec(), self.hints.depth());
            self.hints.begin(axes.len());
            self.hints.axes_mut().copy_from_slice(&axes);
            self.hints.set_depth(depth);
        }
    }
}
