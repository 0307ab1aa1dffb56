use reach_bounds::Hints;

/// For each symbol that stands for an error, the shares in which the leading axes caused it. They guide the
/// choice of a split, and no bound depends on them.
#[derive(Debug, Default)]
pub(crate) struct Origins {
    /// The symbol of the first row, and the length of a row.
    first: usize,
    axes: usize,
    /// A row sums to 1, or to 0 if no axis is to blame. Missing rows are zero.
    shares: Vec<f64>,
    spare: Vec<f64>,
}

impl Origins {
    pub(crate) fn begin(&mut self, first: usize, axes: usize) {
        (self.first, self.axes) = (first, axes);
        self.shares.clear();
    }

    /// Gives `symbol` shares in proportion to `causes`.
    pub(crate) fn set(&mut self, symbol: usize, causes: impl Iterator<Item = f64> + Clone) {
        let (start, total) = ((symbol - self.first) * self.axes, causes.clone().sum::<f64>());
        if total.is_normal() {
            self.shares.resize(self.shares.len().max(start + self.axes), 0.0);
            let shares = &mut self.shares[start..][..self.axes];
            shares.iter_mut().zip(causes).for_each(|(share, cause)| *share = cause / total);
        }
    }

    /// Renumbers the `kept` symbols from the first on, and gives the `new` ones after them the mean origin of
    /// the `wrapped`. Each symbol comes with its weight.
    pub(crate) fn rearrange(&mut self, kept: &[(f64, usize)], wrapped: &[(f64, usize)], new: usize) {
        std::mem::swap(&mut self.shares, &mut self.spare);
        let Self { first, axes, shares, spare } = self;
        let share =
            |symbol: usize, axis: usize| spare.get((symbol - *first) * *axes + axis).copied().unwrap_or(0.0);
        shares.clear();
        kept.iter().for_each(|&(_, symbol)| shares.extend((0..*axes).map(|axis| share(symbol, axis))));
        let (start, total) =
            (shares.len(), wrapped.iter().map(|entry| entry.0).sum::<f64>() + f64::MIN_POSITIVE);
        let mean =
            |axis| wrapped.iter().map(|&(weight, symbol)| weight * share(symbol, axis)).sum::<f64>() / total;
        shares.extend((0..*axes).map(mean));
        (1..new).for_each(|_| shares.extend_from_within(start..start + *axes));
    }

    /// Adds each symbol's blame to that of the `leading` axes.
    pub(crate) fn pass_on(&self, blames: &[f64], leading: &[usize], hints: &mut Hints) {
        for (shares, blame) in self.shares.chunks_exact(self.axes.max(1)).zip(blames.iter().skip(self.first))
        {
            shares.iter().zip(leading).for_each(|(share, &axis)| hints.axes_mut()[axis] += blame * share);
        }
    }
}
