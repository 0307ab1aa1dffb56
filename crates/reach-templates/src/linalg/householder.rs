//! The QR decomposition by reflections, with LAPACK's signs.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use super::{dot, largest};

#[derive(Debug)]
pub(super) struct Qr {
    /// Reflection `k` acts on the entries from `k` on, as `I - v v^T`.
    reflections: Vec<Vec<f64>>,
    /// The columns of `R`, each with its place in the matrix.
    #[cfg_attr(feature = "lapack", allow(dead_code, reason = "only the pure Rust back end reads it"))]
    pub(super) columns: Vec<(usize, Vec<f64>)>,
    rows: usize,
}

impl Qr {
    /// Reduces `steps` columns: the first ones, or with `pivoting` the longest that remain.
    pub(super) fn new(matrix: ArrayView2<f64>, steps: usize, pivoting: bool) -> Self {
        let mut columns: Vec<_> =
            matrix.columns().into_iter().map(|column| column.to_vec()).enumerate().collect();
        let mut reflections = Vec::new();
        for k in 0..steps {
            if pivoting {
                let lengths =
                    columns.iter().map(|(_, column)| dot(&column[k..], &column[k..])).enumerate().skip(k);
                let longest = lengths.reduce(|best, next| if next.1 > best.1 { next } else { best });
                columns.swap(k, longest.map_or(k, |(index, _)| index));
            }
            let reflection = reflection(&columns[k].1[k..]);
            columns[k..].iter_mut().for_each(|(_, column)| reflect(&reflection, &mut column[k..]));
            columns[k].1[k + 1..].fill(0.0);
            reflections.push(reflection);
        }
        Self { reflections, columns, rows: matrix.nrows() }
    }

    /// Some columns of `Q`, one in each row.
    pub(super) fn q_columns(&self, range: Range<usize>) -> Array2<f64> {
        let column = |index: usize| {
            let mut column = vec![0.0; self.rows];
            column[index] = 1.0;
            for (k, reflection) in self.reflections.iter().enumerate().take(index + 1).rev() {
                reflect(reflection, &mut column[k..]);
            }
            column
        };
        let columns: Vec<_> = range.map(column).collect();
        Array2::from_shape_fn((columns.len(), self.rows), |(index, row)| columns[index][row])
    }
}

/// The reflection that turns `column` onto the first axis, away from its first entry.
fn reflection(column: &[f64]) -> Vec<f64> {
    let scale = largest(column);
    if scale == 0.0 {
        return column.to_vec();
    }
    let mut vector: Vec<_> = column.iter().map(|entry| entry / scale).collect();
    // A zero of either sign counts as positive, so that folding layers cannot change the basis.
    vector[0] += dot(&vector, &vector).sqrt().copysign(vector[0] + 0.0);
    let factor = (2.0 / dot(&vector, &vector)).sqrt();
    vector.iter().map(|entry| entry * factor).collect()
}

fn reflect(reflection: &[f64], column: &mut [f64]) {
    let share = dot(reflection, column);
    column.iter_mut().zip(reflection).for_each(|(entry, v)| *entry -= share * v);
}
