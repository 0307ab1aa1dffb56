use reach_bounds::Hints;

use crate::kernel::{Inner, Product};
use crate::matrix::Matrix;

/// The symbols of one cell, and what ties them together.
///
/// Symbol 0 is the constant 1, and the frame's coordinates come next. Each later symbol `e` stands for
/// where a neuron's output lies within its band. If the neuron has one kink, at which `x = 0`, the band's
/// chord is `e = 1`, and every line through the kink that stays on the far side of the activation gives
///
/// `e >= -1 + tilt * x`.
///
/// For a ReLU the two extreme tilts are DeepPoly's lower slopes 0 and 1, and tilt 0 is the band's edge.
#[derive(Debug, Default)]
pub(crate) struct Symbols {
    inputs: usize,
    /// One for each symbol after the inputs.
    pub(crate) ties: Vec<Tie>,
    pub(crate) blocks: Vec<Block>,
    /// For each block, the forms of its `x`s: a row for each earlier symbol, a column for each of its own.
    forms: Vec<f64>,
    /// How much of the open objectives' looseness each symbol causes.
    pub(crate) blame: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tie {
    /// The least, the classic and the greatest tilt. All are zero if there are no lines.
    pub(crate) tilts: [f64; 3],
    /// The error and the magnitude of the form of `x`.
    pub(crate) error: f64,
    pub(crate) magnitude: f64,
    /// The width of the range of `x`. Zero unless the symbol is a kink's.
    pub(crate) width: f64,
}

/// Symbols that were made together, so that none depends on another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block {
    pub(crate) first: usize,
    pub(crate) count: usize,
    pub(crate) has_lines: bool,
    offset: usize,
}

impl Symbols {
    pub(crate) fn begin(&mut self, inputs: usize) {
        self.inputs = inputs;
        self.ties.clear();
        self.blocks.clear();
        self.forms.clear();
        self.blame.clear();
    }

    /// How many there are, with the constant.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.first_slack() + self.ties.len()
    }

    /// The first symbol that is not an input.
    #[inline]
    pub(crate) fn first_slack(&self) -> usize {
        1 + self.inputs
    }

    pub(crate) fn has_lines(&self) -> bool {
        self.blocks.iter().any(|block| block.has_lines)
    }

    /// Adds symbols that nothing ties.
    pub(crate) fn add_free(&mut self, count: usize) {
        self.ties.resize(self.ties.len() + count, Tie::default());
    }

    /// Adds a symbol for each tie, whose `x` is a column of `forms` less a constant. Where a tie has no
    /// lines, its form only says whom to blame for it.
    pub(crate) fn add_block(&mut self, forms: &Matrix, ties: &[(Tie, usize, f64)]) {
        let (first, count, offset) = (self.len(), ties.len(), self.forms.len());
        if count == 0 {
            return;
        }
        self.forms.extend(ties.iter().map(|&(_, column, kink)| forms[0][column] - kink));
        for row in 1..first {
            let row = &forms[row];
            self.forms.extend(ties.iter().map(|&(_, column, _)| row[column]));
        }
        self.ties.extend(ties.iter().map(|tie| tie.0));
        let has_lines = ties.iter().any(|tie| tie.0.tilts != [0.0; 3]);
        self.blocks.push(Block { first, count, has_lines, offset });
    }

    #[inline]
    pub(crate) fn ties_of(&self, block: Block) -> &[Tie] {
        &self.ties[block.first - self.first_slack()..][..block.count]
    }

    /// The earlier symbols' coefficients in the sum of a block's `x`s times `multiples`.
    #[inline]
    pub(crate) fn combination<'a>(&'a self, block: Block, multiples: &'a Matrix) -> Product<'a> {
        let (left, right, columns) = (&self.forms[block.offset..], multiples.tail(0), multiples.stride());
        Product {
            rows: block.first,
            left,
            steps: [block.count, 1],
            right,
            columns,
            inner: Inner::Below(block.count),
        }
    }

    /// A block's `x`s, given the earlier symbols' `values`.
    #[inline]
    pub(crate) fn evaluation<'a>(&'a self, block: Block, values: &'a Matrix) -> Product<'a> {
        let (left, right, columns) = (&self.forms[block.offset..], values.tail(0), values.stride());
        Product {
            rows: block.count,
            left,
            steps: [1, block.count],
            right,
            columns,
            inner: Inner::Below(block.first),
        }
    }

    /// Passes the blame for each symbol on to those that widen its `x`, and so at last to the axes.
    pub(crate) fn explain(&mut self, hints: &mut Hints, shares: &mut Vec<f64>) {
        if self.blame.is_empty() {
            return;
        }
        let (first_slack, len) = (self.first_slack(), self.len());
        self.blame.resize(len, 0.0);
        for block in self.blocks.iter().rev() {
            let rows = || self.forms[block.offset..].chunks_exact(block.count).take(block.first);
            shares.clear();
            shares.resize(2 * block.count, 0.0);
            let (shares, doubts) = shares.split_at_mut(block.count);
            for (symbol, row) in rows().enumerate().skip(1) {
                let sums = if symbol < first_slack { &mut *shares } else { &mut *doubts };
                sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry.abs());
            }
            for (k, (share, doubt)) in shares.iter_mut().zip(&*doubts).enumerate() {
                let blame = self.blame[block.first + k];
                if blame > 0.0 && self.ties[block.first + k - first_slack].width > 0.0 {
                    let mut form = rows().map(|row| row[k]);
                    hints.add_kink(blame, *doubt, form.next().unwrap_or(0.0), form.take(self.inputs));
                }
                *share = blame / (*share + doubt).max(f64::MIN_POSITIVE);
            }
            for (blame, row) in self.blame.iter_mut().zip(rows()).skip(1) {
                *blame += row.iter().zip(&*shares).map(|(entry, share)| entry.abs() * share).sum::<f64>();
            }
        }
        hints.axes_mut().iter_mut().zip(&self.blame[1..]).for_each(|(axis, blame)| *axis += blame);
        self.blame.clear();
    }
}
