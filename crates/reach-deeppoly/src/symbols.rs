use reach_bounds::Hints;

use crate::matrix::Matrix;
use crate::origins::Origins;
use crate::products::Products;

/// How many symbols a panel has.
pub(crate) const PANEL: usize = 4;

/// The symbols of one cell, and what ties them together.
///
/// Symbol 0 is the constant 1, and the frame's coordinates come next. Each later symbol `e` stands for
/// where a neuron's output lies within its band. If the neuron has one kink, at which `x = 0`, the band's
/// chord is `e = 1`, and every line through the kink that stays on the far side of the activation gives
///
/// `e >= -1 + lower_slope * x`.
///
/// For a ReLU the two extremes are DeepPoly's lines `y >= 0` and `y >= x`, and a slope of 0 is the band's edge.
#[derive(Debug, Default)]
pub(crate) struct Symbols {
    inputs: usize,
    len: usize,
    has_lines: bool,
    pub(crate) panels: Vec<Panel>,
    /// For each panel, the forms of its `x`s: a row for each symbol up to its last, and a column for each
    /// of its own.
    forms: Vec<[f64; PANEL]>,
    /// How much of the open objectives' looseness each symbol causes.
    pub(crate) blame: Vec<f64>,
    /// These two are used only by something that steps the engine itself.
    pub(crate) products: Products,
    pub(crate) origins: Origins,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tie {
    /// The least, the classic and the greatest lower slope. All are zero if there are no lines.
    pub(crate) lower_slopes: [f64; 3],
    /// The error and the magnitude of the form of `x`.
    pub(crate) error: f64,
    pub(crate) magnitude: f64,
    /// The width of the range of `x`. Zero unless the symbol is a kink's.
    pub(crate) width: f64,
}

/// Consecutive symbols whose ties are worked on together, in registers. The first is tied. One that is not,
/// or that is not made yet, has zeros for its tie and its form.
#[derive(Debug)]
pub(crate) struct Panel {
    pub(crate) first: usize,
    pub(crate) ties: [Tie; PANEL],
    pub(crate) has_lines: bool,
    offset: usize,
}

impl Symbols {
    pub(crate) fn begin(&mut self, inputs: usize) {
        (self.inputs, self.len, self.has_lines) = (inputs, 1 + inputs, false);
        self.panels.clear();
        self.forms.clear();
        self.blame.clear();
    }

    /// How many there are, with the constant.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The first symbol that is not an input.
    #[inline]
    pub(crate) fn first_slack(&self) -> usize {
        1 + self.inputs
    }

    /// How many come after the inputs.
    #[inline]
    pub(crate) fn slacks(&self) -> usize {
        self.len - self.first_slack()
    }

    /// The most terms that substitution can sum in one coefficient.
    #[inline]
    pub(crate) fn roundings(&self) -> usize {
        1 + PANEL * self.panels.len()
    }

    #[inline]
    pub(crate) fn has_lines(&self) -> bool {
        self.has_lines
    }

    /// Adds symbols that nothing ties.
    pub(crate) fn add_free(&mut self, count: usize) {
        self.len += count;
    }

    /// Adds a symbol whose `x` is a column of `forms` less `kink`. If the tie has no lines, the form only
    /// says whom to blame for it.
    pub(crate) fn add(&mut self, tie: Tie, forms: &Matrix, column: usize, kink: f64) {
        if self.panels.last().is_none_or(|panel| panel.first + PANEL <= self.len) {
            let (first, offset) = (self.len, self.forms.len());
            self.forms.resize(offset + first + PANEL, [0.0; PANEL]);
            self.panels.push(Panel { first, ties: Default::default(), has_lines: false, offset });
        }
        let last = self.panels.len() - 1;
        let panel = &mut self.panels[last];
        let (own, rows) = ((self.len - panel.first) % PANEL, &mut self.forms[panel.offset..]);
        debug_assert!(forms.rows() <= self.len);
        rows.iter_mut().zip(forms.column(column, 0)).for_each(|(row, entry)| row[own] = entry);
        rows[0][own] -= kink;
        panel.ties[own] = tie;
        panel.has_lines |= tie.lower_slopes != [0.0; 3];
        self.has_lines |= panel.has_lines;
        self.len += 1;
    }

    /// The rows of a panel's forms for the earlier symbols, and those for its own.
    #[inline(always)]
    pub(crate) fn forms_of(&self, panel: &Panel) -> (&[[f64; PANEL]], &[[f64; PANEL]]) {
        self.forms[panel.offset..][..panel.first + PANEL].split_at(panel.first)
    }

    /// Gives each tied symbol an origin, by the slopes of its `x`, for when its tie is dropped.
    pub(crate) fn note_origins_of_ties(&mut self) {
        for panel in &self.panels {
            let rows = &self.forms[panel.offset..];
            for j in (0..PANEL).filter(|&j| panel.ties[j].width > 0.0) {
                self.origins
                    .set(panel.first + j, self.products.axes().iter().map(|axis| rows[1 + axis][j].abs()));
            }
        }
    }

    /// Passes the blame for each symbol on to those that widen its `x`, and so at last to the axes.
    pub(crate) fn explain(&mut self, hints: &mut Hints) {
        if self.blame.is_empty() {
            return;
        }
        let mut blames = std::mem::take(&mut self.blame);
        blames.resize(self.len + PANEL, 0.0);
        let norms = |rows: &[[f64; PANEL]]| {
            rows.iter().fold([0.0; PANEL], |sums, row| std::array::from_fn(|j| sums[j] + row[j].abs()))
        };
        for panel in self.panels.iter().rev() {
            let rows = &self.forms[panel.offset..][..panel.first + PANEL];
            let (swings, doubts) = (norms(&rows[1..=self.inputs]), norms(&rows[self.first_slack()..]));
            let (earlier, own) = blames.split_at_mut(panel.first);
            let mut shares = [0.0; PANEL];
            for j in (0..PANEL).rev() {
                if own[j] > 0.0 && panel.ties[j].width > 0.0 {
                    let slopes = rows[1..=self.inputs].iter().map(|row| row[j]);
                    hints.add_kink(own[j], doubts[j], rows[0][j], slopes);
                }
                let norm = swings[j] + doubts[j];
                shares[j] = if norm > 0.0 { own[j] / norm } else { 0.0 };
                (0..j).for_each(|i| own[i] += rows[panel.first + i][j].abs() * shares[j]);
            }
            for (blame, row) in earlier.iter_mut().zip(rows) {
                *blame += (0..PANEL).map(|j| row[j].abs() * shares[j]).sum::<f64>();
            }
        }
        self.origins.pass_on(&blames, self.products.axes(), hints);
        hints.axes_mut().iter_mut().zip(&blames[1..]).for_each(|(axis, blame)| *axis += blame);
        blames.clear();
        self.blame = blames;
    }
}
