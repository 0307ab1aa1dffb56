use pulp::{Simd, WithSimd};
use reach_bounds::Frame;
use reach_bounds::rounding::{above, add_up, inflate};

use crate::forms::Forms;
use crate::kernel::{Kernel, Vector, vectors, vectors_mut};
use crate::matrix::{self, Matrix};
use crate::programs::{self, Programs};
use crate::sweep::Sweep;
use crate::symbols::{PANEL, Symbols};

/// How many bounds are worked on side by side.
pub(crate) const BATCH: usize = 32;

/// One bound to find: on `sign` times a column of some forms.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lane {
    pub(crate) column: usize,
    pub(crate) sign: f64,
    /// A bound that needs no improving.
    pub(crate) enough: f64,
}

/// How hard to try.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    /// Steps of gradient descent on the lower slopes.
    pub(crate) descents: usize,
    /// Whether lanes come in pairs, of which one good bound is enough for both.
    pub(crate) paired: bool,
}

/// Back-substitution, for a batch of bounds at once.
///
/// Where a symbol `e` has the coefficient `a < 0`, its tie gives `a e <= |a| + a lower_slope x`, and where
/// `a >= 0`, `a e <= |a|`. So from the last symbol to the first, `min(a, 0) lower_slope` times the form of `x` is
/// added to the earlier coefficients. What is left is a plane over the inputs.
#[derive(Debug, Default)]
pub(crate) struct Substitution {
    /// The lists of a [`Sweep`], with a row for each group of `width` lanes.
    start: Matrix,
    reduced: Matrix,
    lower_slopes: Matrix,
    point: Matrix,
    width: usize,
    /// For each lane, the best bound, and its plane and its maximiser.
    best: [f64; BATCH],
    planes: Vec<f64>,
    points: Vec<f64>,
    /// Working memory for linear programs.
    slopes: Vec<f64>,
    tableau: Matrix,
    dim: usize,
}

/// The arguments of [`Substitution::run`].
struct Run<'a> {
    own: &'a mut Substitution,
    forms: &'a Forms,
    lanes: &'a [Lane],
    effort: Effort,
    symbols: &'a Symbols,
    frame: &'a mut Frame,
}

/// A plane's constant, and its largest value over the frame's box.
#[derive(Clone, Copy, Default)]
struct Plane {
    constant: f64,
    upper: f64,
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { own, forms, lanes, effort, symbols, frame } = self;
        let descents = if symbols.has_lines() { effort.descents } else { 0 };
        own.load(simd, forms, lanes, symbols.len());
        let (mut first, mut planes) = ([0.0; BATCH], [Plane::default(); BATCH]);
        // A bit for each lane that is still being improved.
        let mut open = (1_u64 << lanes.len()) - 1;
        let mut pace = 0.0;
        for descent in 0..=descents {
            for (group, lanes) in lanes.chunks(S::F64_LANES).enumerate() {
                let offset = group * S::F64_LANES;
                let open = of_group::<S>(open, group);
                if open == 0 {
                    continue;
                }
                let mut sweep = Sweep {
                    simd,
                    symbols,
                    start: vectors::<S>(&own.start[group]),
                    reduced: vectors_mut::<S>(&mut own.reduced[group]),
                    lower_slopes: vectors_mut::<S>(&mut own.lower_slopes[group]),
                    point: vectors_mut::<S>(&mut own.point[group]),
                };
                if descent > 0 {
                    sweep.descend(Vector::from_fn(simd, |k| pace * (open >> k & 1) as f64));
                }
                let allowance = sweep.substitute(descent > 0);
                let [swing, slack] = sweep.norms();
                let (center, slack) = (Vector(simd, sweep.reduced[0]), slack + allowance);
                for (k, (lane, plane)) in lanes.iter().zip(&mut planes[offset..]).enumerate() {
                    let error = forms.error_in_sum(lane.column, symbols.roundings());
                    let (center, excess) =
                        (center.lane(k), inflate(slack.lane(k) + error, symbols.len() + 4));
                    // Covered twice: this sum is off by `u (|center| + excess)`, and `excess` has that to
                    // spare. It is inflated, and for `r` roundings it holds `gamma(r) = (2 r + 4) u` times
                    // magnitudes that add up to at least `|center|`, of which substitution takes `r u`.
                    let (constant, swing) = (above(center + excess, center.abs() + excess, 0), swing.lane(k));
                    *plane =
                        Plane { constant, upper: above(constant + swing, constant.abs() + swing, own.dim) };
                }
            }
            // The cuts can help only the bounds that the box leaves open.
            let twin = |i: usize| if effort.paired { i ^ 1 } else { i };
            let settles = |i: usize| planes[i].upper <= lanes[i].enough;
            let cut = members(if frame.has_cuts() { open } else { 0 })
                .fold(0, |cut, i| cut | u64::from(!(settles(i) | settles(twin(i)))) << i);
            for (group, (lanes, planes)) in
                lanes.chunks(S::F64_LANES).zip(planes.chunks_mut(S::F64_LANES)).enumerate()
            {
                if of_group::<S>(open, group) != 0 {
                    own.maximize(simd, group, of_group::<S>(cut, group), (lanes, planes), frame);
                }
            }
            for i in members(open) {
                own.keep::<S>(i, planes[i], !effort.paired);
                let (enough, twin) = (lanes[i].enough, twin(i));
                let best = own.best[i];
                first[i] = if descent == 0 { best } else { first[i] };
                // The later descents seldom gain much more than the first ones did.
                let promising =
                    descent < 2 || best - enough <= (first[i] - best) / 2.0 || enough == f64::NEG_INFINITY;
                open &= !(u64::from(best <= enough) << twin | u64::from(best <= enough || !promising) << i);
            }
            if open == 0 {
                break;
            }
            pace = if descent == 0 { 0.5 } else { 0.6 * pace };
        }
    }
}

impl Substitution {
    /// Bounds at most [`BATCH`] lanes of the measured `forms`.
    pub(crate) fn run(
        &mut self,
        (forms, lanes): (&Forms, &[Lane]),
        effort: Effort,
        symbols: &Symbols,
        frame: &mut Frame,
        kernel: Kernel,
    ) {
        self.dim = frame.dim();
        kernel.dispatch(Run { own: self, forms, lanes, effort, symbols, frame });
    }

    /// The best bound of a lane. It is never NaN.
    #[inline]
    pub(crate) fn upper(&self, lane: usize) -> f64 {
        self.best[lane]
    }

    /// The plane that gave a finite bound of an unpaired lane, and its maximiser.
    pub(crate) fn plane(&self, lane: usize) -> Option<(f64, &[f64], &[f64])> {
        let plane = &self.planes[lane * (self.dim + 1)..][..self.dim + 1];
        self.best[lane]
            .is_finite()
            .then(|| (plane[0], &plane[1..], &self.points[lane * self.dim..][..self.dim]))
    }

    /// Blames each symbol for the slack that it adds to a lane.
    pub(crate) fn blame(&self, lane: usize, symbols: &mut Symbols) {
        let (first, len) = (symbols.first_slack(), symbols.len());
        symbols.blame.resize(len, 0.0);
        let coefficients = &self.reduced[lane / self.width][lane % self.width..];
        for (symbol, blame) in symbols.blame.iter_mut().enumerate().skip(first) {
            *blame += coefficients[symbol * self.width].abs();
        }
    }

    /// Lays out the lanes' forms, of `len` symbols.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, forms: &Forms, lanes: &[Lane], len: usize) {
        let width = S::F64_LANES;
        (self.width, self.best) = (width, [f64::INFINITY; BATCH]);
        self.planes.resize(BATCH * (self.dim + 1), 0.0);
        self.points.resize(BATCH * self.dim, 0.0);
        self.slopes.resize(self.dim, 0.0);
        for list in [&mut self.start, &mut self.reduced, &mut self.lower_slopes, &mut self.point] {
            list.reshape(lanes.len().div_ceil(width), (len + PANEL) * width);
        }
        for (group, lanes) in lanes.chunks(width).enumerate() {
            // The lanes that are left over repeat the last.
            let lane = |k: usize| lanes[k.min(lanes.len() - 1)];
            let (columns, signs) =
                (matrix::lanes(|k| lane(k).column), Vector::from_fn(simd, |k| lane(k).sign));
            let (start, reduced) =
                (vectors_mut::<S>(&mut self.start[group]), vectors_mut::<S>(&mut self.reduced[group]));
            let mut rest = forms.terms.tail(0);
            for (start, reduced) in start[..len].iter_mut().zip(&mut *reduced) {
                let row;
                (row, rest) = rest.split_at(forms.terms.stride());
                let entry = signs * Vector::from_fn(simd, |k| row[columns[k]]);
                (*start, *reduced) = (entry.1, entry.1);
            }
            for list in [start, reduced] {
                list[len..][..PANEL].fill(simd.splat_f64s(0.0));
            }
        }
    }

    /// Finds where the planes of a group are highest in the box, or in the cell for the lanes in `cut`,
    /// whose bounds it lowers.
    #[inline(always)]
    fn maximize<S: Simd>(
        &mut self,
        simd: S,
        group: usize,
        mut cut: u64,
        (lanes, planes): (&[Lane], &mut [Plane]),
        frame: &mut Frame,
    ) {
        let slopes = &vectors::<S>(&self.reduced[group])[1..=self.dim];
        let point = &mut vectors_mut::<S>(&mut self.point[group])[1..=self.dim];
        if cut != 0 && programs::suits(frame) {
            let enough = |k: usize| {
                if cut >> k & 1 != 0 { lanes[k].enough - planes[k].constant } else { f64::INFINITY }
            };
            let enough = Vector::from_fn(simd, enough);
            let [largest, unfinished] =
                Programs { frame, slopes, enough, point, memory: &mut self.tableau }.maximize();
            for k in members(cut) {
                // Covered twice: this sum is off by `u (|constant| + |largest|)`. The constant has
                // `2 u |constant|` to spare, and the certificate over `u size`, with `size >= |largest|`.
                planes[k].upper = planes[k].upper.min(add_up(planes[k].constant, largest.lane(k)));
                cut &= !(u64::from(unfinished.lane(k) == 0.0) << k);
            }
        } else {
            for (entry, &slope) in point.iter_mut().zip(slopes) {
                *entry = Vector(simd, slope).sign().1;
            }
        }
        for k in members(cut) {
            self.slopes.iter_mut().zip(slopes).for_each(|(own, &all)| *own = Vector(simd, all).lane(k));
            planes[k].upper =
                planes[k].upper.min(frame.maximize(planes[k].constant, &self.slopes, lanes[k].enough));
            for (axis, &found) in frame.point().iter().enumerate() {
                self.point[group][(1 + axis) * S::F64_LANES + k] = found;
            }
        }
    }

    /// Keeps a lane's bound if it is the best so far, and with it the plane and its maximiser if `whole`.
    #[inline(always)]
    fn keep<S: Simd>(&mut self, lane: usize, plane: Plane, whole: bool) {
        if whole && plane.upper < self.best[lane] {
            let (width, dim) = (S::F64_LANES, self.dim);
            let (slopes, point) = (&self.reduced[lane / width], &self.point[lane / width]);
            let kept = &mut self.planes[lane * (dim + 1)..][..dim + 1];
            kept[0] = plane.constant;
            for (axis, (slope, at)) in kept[1..].iter_mut().zip(&mut self.points[lane * dim..]).enumerate() {
                let place = (1 + axis) * width + lane % width;
                (*slope, *at) = (slopes[place], point[place]);
            }
        }
        self.best[lane] = self.best[lane].min(plane.upper);
    }
}

/// The lanes whose bits are set.
#[inline(always)]
fn members(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// The bits of one group's lanes.
#[inline(always)]
fn of_group<S: Simd>(bits: u64, group: usize) -> u64 {
    bits >> (group * S::F64_LANES) & ((1 << S::F64_LANES) - 1)
}

#[cfg(test)]
mod tests;
