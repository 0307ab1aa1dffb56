//! Column pivoting by length, which neither back end offers.

use ndarray::ArrayView2;
use reach_numeric::vector::dot;

/// The first `count` columns in the order of Businger and Golub: each is the furthest from the span of those
/// before it.
pub(super) fn pivot_order(matrix: ArrayView2<f64>, count: usize) -> Vec<usize> {
    let mut columns: Vec<_> =
        matrix.columns().into_iter().map(|column| column.to_vec()).enumerate().collect();
    for k in 0..count {
        let squares = columns.iter().map(|(_, column)| dot(column, column)).enumerate().skip(k);
        let longest = squares.reduce(|best, next| if next.1 > best.1 { next } else { best });
        let Some((index, square)) = longest.filter(|&(_, square)| square > 0.0) else { break };
        columns.swap(k, index);
        let (chosen, rest) = columns.split_at_mut(k + 1);
        for (_, column) in rest {
            let share = dot(&chosen[k].1, column) / square;
            column.iter_mut().zip(&chosen[k].1).for_each(|(entry, pivot)| *entry -= share * pivot);
        }
    }
    columns.iter().take(count).map(|&(place, _)| place).collect()
}
