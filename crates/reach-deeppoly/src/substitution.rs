use reach_bounds::Frame;
use reach_bounds::rounding::{TINY, above, gamma, inflate};

use crate::forms::Forms;
use crate::kernel::Kernel;
use crate::matrix::{Matrix, weighted_norm};
use crate::symbols::Symbols;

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
    /// Steps of gradient descent on the tilts.
    pub(crate) descents: usize,
    /// Whether lanes come in pairs, of which one good bound is enough for both.
    pub(crate) paired: bool,
}

/// Back-substitution, for a batch of bounds at once.
///
/// Where a symbol `e` has the coefficient `a < 0`, its tie gives `a e <= |a| + a tilt x`, and where
/// `a >= 0`, `a e <= |a|`. So from the last block to the first, `min(a, 0) tilt` times the form of `x` is
/// added to the earlier coefficients. What is left is a plane over the inputs.
#[derive(Debug, Default)]
pub(crate) struct Substitution {
    /// A row for each symbol and a column for each lane: the forms, the same after substitution, the
    /// tilts, and the point at which the last bound is attained.
    start: Matrix,
    reduced: Matrix,
    tilts: Matrix,
    point: Matrix,
    multiples: Matrix,
    /// For each lane, the best bound, and its plane and its maximiser.
    best: [f64; BATCH],
    planes: Vec<f64>,
    points: Vec<f64>,
    slopes: Vec<f64>,
    dim: usize,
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
        self.best = [f64::INFINITY; BATCH];
        self.planes.resize(BATCH * (self.dim + 1), 0.0);
        self.points.resize(BATCH * self.dim, 0.0);
        self.start.zeros(symbols.len(), lanes.len());
        self.start.for_rows(0..symbols.len(), |symbol, row| {
            let terms = &forms.terms[symbol];
            row.iter_mut().zip(lanes).for_each(|(entry, lane)| *entry = lane.sign * terms[lane.column]);
        });

        let descents = if symbols.has_lines() { effort.descents } else { 0 };
        if descents > 0 {
            self.point.zeros(symbols.len(), lanes.len());
        }
        let mut first = [0.0; BATCH];
        for descent in 0..=descents {
            if descent > 0 {
                self.descend(symbols, descent, kernel);
            }
            let allowance = self.substitute(symbols, descent > 0, kernel);
            let planes = self.planes_of(forms, lanes, symbols, allowance, kernel);
            let mut open = false;
            for (i, lane) in lanes.iter().enumerate() {
                let settled = |best: &[f64], i: usize| best[i] <= lanes[i].enough;
                let twin = if effort.paired { i ^ 1 } else { i };
                if !(settled(&self.best, i)
                    || settled(&self.best, twin)
                    || planes[twin].1 <= lanes[twin].enough && twin != i)
                {
                    self.concretize(i, planes[i], lane.enough, descent < descents, effort.paired, frame);
                    first[i] = if descent == 0 { self.best[i] } else { first[i] };
                    // The later descents seldom gain much more than the first ones did.
                    let within_reach = self.best[i] - lane.enough <= (first[i] - self.best[i]) / 2.0;
                    let promising = descent < 2 || within_reach || lane.enough == f64::NEG_INFINITY;
                    open |= !settled(&self.best, i) && promising;
                }
            }
            if !open {
                break;
            }
        }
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

    /// Blames each symbol for the slack that it adds to the lanes, by their `weights`.
    pub(crate) fn blame(&self, weights: &[f64; BATCH], symbols: &mut Symbols, kernel: Kernel) {
        let (first, len) = (symbols.first_slack(), symbols.len());
        symbols.blame.resize(len, 0.0);
        kernel.vectorize(
            #[inline(always)]
            || {
                for (symbol, blame) in symbols.blame.iter_mut().enumerate().skip(first) {
                    *blame += weighted_norm(&self.reduced[symbol], weights);
                }
            },
        );
    }

    /// Returns, for each lane, a bound on the error that the ties' forms bring in.
    fn substitute(&mut self, symbols: &Symbols, tuned: bool, kernel: Kernel) -> [f64; BATCH] {
        let Self { start, reduced, tilts, multiples, .. } = self;
        reduced.copy_from(start);
        let (mut allowance, rounding) = ([0.0; BATCH], gamma(symbols.ties.len() + symbols.blocks.len()));
        for &block in symbols.blocks.iter().rev().filter(|block| block.has_lines) {
            multiples.reshape(block.count, start.stride());
            kernel.vectorize(
                #[inline(always)]
                || {
                    for (k, tie) in symbols.ties_of(block).iter().enumerate() {
                        let (multiples, terms) = (&mut multiples[k], &reduced[block.first + k]);
                        if tuned {
                            let factors = terms.iter().zip(&tilts[block.first + k]);
                            multiples
                                .iter_mut()
                                .zip(factors)
                                .for_each(|(m, (&a, tilt))| *m = negative(a) * tilt);
                        } else {
                            multiples
                                .iter_mut()
                                .zip(terms)
                                .for_each(|(m, &a)| *m = negative(a) * tie.tilts[1]);
                        }
                        // `TINY` covers a multiple that underflows.
                        let error = tie.error + rounding * tie.magnitude;
                        allowance
                            .iter_mut()
                            .zip(&*multiples)
                            .for_each(|(sum, m)| *sum += (m.abs() + TINY) * error);
                    }
                },
            );
            kernel.add(reduced, symbols.combination(block, multiples));
        }
        allowance
    }

    /// For each lane, the constant of its plane, and the plane's largest value over the frame's box.
    fn planes_of(
        &self,
        forms: &Forms,
        lanes: &[Lane],
        symbols: &Symbols,
        allowance: [f64; BATCH],
        kernel: Kernel,
    ) -> [(f64, f64); BATCH] {
        let (mut swing, mut slack, len) = ([0.0; BATCH], [0.0; BATCH], symbols.len());
        kernel.vectorize(
            #[inline(always)]
            || {
                self.reduced.column_norms(1..symbols.first_slack(), &mut swing);
                self.reduced.column_norms(symbols.first_slack()..len, &mut slack);
            },
        );
        let (mut planes, roundings) =
            ([(f64::NAN, f64::NAN); BATCH], symbols.ties.len() + symbols.blocks.len());
        for (i, lane) in lanes.iter().enumerate() {
            let excess =
                inflate(slack[i] + allowance[i] + forms.error_in_sum(lane.column, roundings), len + 4);
            let center = self.reduced[0][i];
            let constant = above(center + excess, center.abs() + excess, 0);
            planes[i] = (constant, above(constant + swing[i], constant.abs() + swing[i], self.dim));
        }
        planes
    }

    /// Maximises a lane's plane over the cell, and keeps it if it is the best so far.
    #[inline]
    fn concretize(
        &mut self,
        lane: usize,
        plane: (f64, f64),
        enough: f64,
        again: bool,
        bare: bool,
        frame: &mut Frame,
    ) {
        let (constant, mut upper) = plane;
        let cut = frame.has_cuts() && upper > enough;
        if bare && !cut && !again {
            self.best[lane] = self.best[lane].min(upper);
            return;
        }
        self.slopes.clear();
        self.slopes.extend(self.reduced.column(lane, 1).take(self.dim));
        if cut {
            upper = upper.min(frame.maximize(constant, &self.slopes, enough));
        }
        let point = |axis: usize| if cut { frame.point()[axis] } else { 1.0_f64.copysign(self.slopes[axis]) };
        if again {
            (0..self.dim).for_each(|axis| self.point[1 + axis][lane] = point(axis));
        }
        if upper < self.best[lane] {
            self.best[lane] = upper;
            if !bare {
                let plane = &mut self.planes[lane * (self.dim + 1)..][..self.dim + 1];
                plane[0] = constant;
                plane[1..].copy_from_slice(&self.slopes);
                let kept = &mut self.points[lane * self.dim..][..self.dim];
                kept.iter_mut().enumerate().for_each(|(axis, kept)| *kept = point(axis));
            }
        }
    }

    /// The bound falls with a tilt at the rate `|a| x`, at the point where the bound is attained. So this
    /// finds that point's symbols from first to last, and turns each line towards the side that `x` is on.
    fn descend(&mut self, symbols: &Symbols, descent: usize, kernel: Kernel) {
        let Self { reduced, tilts, point, multiples: sums, .. } = self;
        let (first, len, width) = (symbols.first_slack(), symbols.len(), reduced.stride());
        if descent == 1 {
            tilts.reshape(len, width);
            tilts.for_rows(first..len, |symbol, row| row.fill(symbols.ties[symbol - first].tilts[1]));
            point[0].fill(1.0);
        }
        kernel.vectorize(
            #[inline(always)]
            || {
                for symbol in first..len {
                    point[symbol]
                        .iter_mut()
                        .zip(&reduced[symbol])
                        .for_each(|(e, &a)| *e = 1.0_f64.copysign(a));
                }
            },
        );
        let pace = 0.5 * 0.6_f64.powi(descent as i32 - 1);
        for &block in symbols.blocks.iter().filter(|block| block.has_lines) {
            sums.zeros(block.count, width);
            kernel.add(sums, symbols.evaluation(block, point));
            kernel.vectorize(
                #[inline(always)]
                || {
                    for (k, tie) in symbols.ties_of(block).iter().enumerate() {
                        let [least, _, most] = tie.tilts;
                        let stride = pace * (most - least);
                        let symbol = block.first + k;
                        for ((e, tilt), &x) in point[symbol].iter_mut().zip(&mut tilts[symbol]).zip(&sums[k])
                        {
                            let lower = *e < 0.0;
                            *e = if lower { *tilt * x - 1.0 } else { 1.0 };
                            // Written so that a NaN ends at a limit.
                            let turned = if lower { *tilt + stride.copysign(x) } else { *tilt };
                            let turned = if turned > least { turned } else { least };
                            *tilt = if turned < most { turned } else { most };
                        }
                    }
                },
            );
        }
    }
}

/// `min(a, 0)`. A NaN gives 0, and stays in the coefficient, where it spoils the bound.
#[inline(always)]
fn negative(a: f64) -> f64 {
    if a < 0.0 { a } else { 0.0 }
}
