//! The Taylor coefficients in time of every node of a tape, one order after another.

use std::collections::HashMap;

use super::settings::MAX_ORDER;
use crate::expr::Function;
use crate::tape::{Node, Tape};

/// The coefficients of one series.
pub(super) type Row = [f64; MAX_ORDER + 1];

/// A table of series: the states first, then a row of zeros, the time, and the other nodes. A node
/// that is constant over a period has no instruction, and its higher coefficients stay zero.
#[derive(Debug, Clone)]
pub(super) struct Series {
    rows: Vec<Row>,
    row_of_node: Vec<usize>,
    varies: Vec<bool>,
    /// Each writes the row that is given with it, and its companions in the rows after that.
    instructions: Vec<(usize, Instruction)>,
    /// The row of each state's derivative.
    derivatives: Vec<usize>,
}

/// Operands are rows.
#[derive(Debug, Clone, Copy)]
enum Instruction {
    Add(usize, usize),
    Subtract(usize, usize),
    /// By a constant.
    Scale(usize, usize),
    Multiply(usize, usize),
    /// By a constant.
    Shrink(usize, usize),
    Divide(usize, usize),
    Square(usize),
    /// Its companions are `log a` and `b log a`.
    Power(usize, usize),
    /// Its companion is the cosine.
    Sine(usize),
    /// The companion of `tan` is `1 + tan^2`, that of `tanh` is `1 - tanh^2`, and that of `atan` is `1 + a^2`.
    Apply(Function, usize),
    Abs(usize),
    Min(usize, usize),
    Max(usize, usize),
}

impl Series {
    pub(super) fn new(tape: &Tape) -> Self {
        let states = tape.outputs().len();
        let mut series = Self {
            rows: vec![Row::default(); states + 2],
            row_of_node: Vec::new(),
            varies: Vec::new(),
            instructions: Vec::new(),
            derivatives: vec![0; states],
        };
        let mut sines = HashMap::new();
        for &node in tape.nodes() {
            let (row, varies) = match node {
                Node::Variable(i) if (i as usize) < states => (i as usize, true),
                Node::Variable(i) if i as usize == tape.variables() - 1 => (series.time_row(), true),
                _ if !node.operands().any(|operand| series.varies(operand)) => (series.new_rows(1), false),
                Node::Apply(function @ (Function::Sin | Function::Cos), a) => {
                    let sine = *sines.entry(a).or_insert_with(|| series.add(node));
                    (sine + usize::from(function == Function::Cos), true)
                }
                _ => (series.add(node), true),
            };
            series.row_of_node.push(row);
            series.varies.push(varies);
        }
        series.derivatives = tape.outputs().iter().map(|&node| series.row_of(node)).collect();
        series
    }

    pub(super) fn states(&self) -> &[Row] {
        &self.rows[..self.derivatives.len()]
    }

    pub(super) fn row(&self, row: usize) -> &Row {
        &self.rows[row]
    }

    pub(super) fn row_of(&self, node: u32) -> usize {
        self.row_of_node[node as usize]
    }

    pub(super) fn zero_row(&self) -> usize {
        self.derivatives.len()
    }

    pub(super) fn varies(&self, node: u32) -> bool {
        self.varies[node as usize]
    }

    /// Sets order 0 from the state and the nodes' `values`.
    pub(super) fn start(&mut self, state: &[f64], values: &[f64]) {
        let rows = &mut self.rows[..];
        rows.iter_mut().zip(state).for_each(|(row, &x)| row[0] = x);
        self.row_of_node.iter().zip(values).for_each(|(&row, &value)| rows[row][0] = value);
        for &(row, instruction) in &self.instructions {
            match instruction {
                Instruction::Sine(a) => (rows[row][0], rows[row + 1][0]) = rows[a][0].sin_cos(),
                Instruction::Power(a, _) => rows[row + 1][0] = rows[a][0].ln(),
                Instruction::Apply(Function::Tan, _) => rows[row + 1][0] = 1.0 + rows[row][0].powi(2),
                Instruction::Apply(Function::Tanh, _) => rows[row + 1][0] = 1.0 - rows[row][0].powi(2),
                Instruction::Apply(Function::Atan, a) => rows[row + 1][0] = 1.0 + rows[a][0].powi(2),
                _ => {}
            }
        }
    }

    /// Sets order `k >= 1` of every row, for a series in units of `seconds`. Lower orders must be set.
    pub(super) fn extend(&mut self, k: usize, seconds: f64) {
        assert!((1..=MAX_ORDER).contains(&k));
        let (time, inverse) = (self.time_row(), 1.0 / k as f64);
        let rows = &mut self.rows[..];
        rows[time][1] = seconds;
        for (state, &derivative) in self.derivatives.iter().enumerate() {
            rows[state][k] = rows[derivative][k - 1] * (seconds * inverse);
        }
        for &(row, instruction) in &self.instructions {
            let (earlier, own) = rows.split_at_mut(row);
            own[0][k] = instruction.coefficient(k, inverse, earlier, own);
        }
    }

    /// Makes each state's series the line that reaches its entry of `ends` after one unit.
    pub(super) fn set_lines(&mut self, ends: &[f64]) {
        let states = self.derivatives.len();
        self.rows[..states].iter_mut().zip(ends).for_each(|(row, end)| row[1] = end - row[0]);
    }

    fn time_row(&self) -> usize {
        self.zero_row() + 1
    }

    fn new_rows(&mut self, count: usize) -> usize {
        self.rows.resize(self.rows.len() + count, Row::default());
        self.rows.len() - count
    }

    /// Adds the instruction for a node that varies, and gives its row.
    fn add(&mut self, node: Node) -> usize {
        let row = |node| self.row_of(node);
        let (instruction, companions) = match node {
            Node::Add(a, b) => (Instruction::Add(row(a), row(b)), 0),
            Node::Subtract(a, b) => (Instruction::Subtract(row(a), row(b)), 0),
            Node::Negate(a) => (Instruction::Subtract(self.zero_row(), row(a)), 0),
            Node::Multiply(a, b) if !self.varies(b) => (Instruction::Scale(row(a), row(b)), 0),
            Node::Multiply(a, b) if !self.varies(a) => (Instruction::Scale(row(b), row(a)), 0),
            Node::Multiply(a, b) => (Instruction::Multiply(row(a), row(b)), 0),
            Node::Divide(a, b) if !self.varies(b) => (Instruction::Shrink(row(a), row(b)), 0),
            Node::Divide(a, b) => (Instruction::Divide(row(a), row(b)), 0),
            Node::Square(a) => (Instruction::Square(row(a)), 0),
            Node::Power(a, b) => (Instruction::Power(row(a), row(b)), 2),
            Node::Apply(Function::Sin | Function::Cos, a) => (Instruction::Sine(row(a)), 1),
            Node::Apply(function, a) => (Instruction::Apply(function, row(a)), 1),
            Node::Abs(a) => (Instruction::Abs(row(a)), 0),
            Node::Min(a, b) => (Instruction::Min(row(a), row(b)), 0),
            Node::Max(a, b) => (Instruction::Max(row(a), row(b)), 0),
            Node::Constant(_) | Node::Pi | Node::Variable(_) => {
                unreachable!("a leaf has no operand that varies")
            }
        };
        let row = self.new_rows(1 + companions);
        self.instructions.push((row, instruction));
        row
    }
}

impl Instruction {
    /// Order `k` of the result, which is `own[0]`. It sets that order of the companions.
    #[inline(always)]
    fn coefficient(self, k: usize, inverse: f64, rows: &[Row], own: &mut [Row]) -> f64 {
        // Order k of u where u' = a' g, and where u' g = a'.
        let chain = |a: &Row, g: &Row| inverse * (1..k + 1).map(|j| j as f64 * a[j] * g[k - j]).sum::<f64>();
        let inverse_chain = |a: &Row, g: &Row, u: &Row| {
            (a[k] - inverse * (1..k).map(|j| j as f64 * u[j] * g[k - j]).sum::<f64>()) / g[0]
        };
        let product = |a: &Row, b: &Row, first: usize| (first..k + 1).map(|j| a[j] * b[k - j]).sum::<f64>();
        let inner_square = |a: &Row| (1..k).map(|j| a[j] * a[k - j]).sum::<f64>();
        match self {
            Self::Add(a, b) => rows[a][k] + rows[b][k],
            Self::Subtract(a, b) => rows[a][k] - rows[b][k],
            Self::Scale(a, b) => rows[a][k] * rows[b][0],
            Self::Multiply(a, b) => product(&rows[a], &rows[b], 0),
            Self::Shrink(a, b) => rows[a][k] / rows[b][0],
            // As in a steep logistic function, whose exponential overflows.
            Self::Divide(_, b) if rows[b][0].is_infinite() => 0.0,
            Self::Divide(a, b) => (rows[a][k] - product(&rows[b], &own[0], 1)) / rows[b][0],
            Self::Square(a) => product(&rows[a], &rows[a], 0),
            // A root of zero has a series only while its argument stays zero.
            Self::Power(a, _) | Self::Apply(Function::Sqrt, a) if rows[a][0] == 0.0 => {
                if rows[a][k] == 0.0 {
                    0.0
                } else {
                    f64::NAN
                }
            }
            Self::Power(a, b) => {
                own[1][k] = inverse_chain(&rows[a], &rows[a], &own[1]);
                own[2][k] = product(&rows[b], &own[1], 0);
                chain(&own[2], &own[0])
            }
            Self::Sine(a) | Self::Apply(Function::Sin | Function::Cos, a) => {
                own[1][k] = -chain(&rows[a], &own[0]);
                chain(&rows[a], &own[1])
            }
            Self::Apply(Function::Exp, a) => chain(&rows[a], &own[0]),
            Self::Apply(Function::Log, a) => inverse_chain(&rows[a], &rows[a], &own[0]),
            Self::Apply(Function::Sqrt, a) => (rows[a][k] - inner_square(&own[0])) / (2.0 * own[0][0]),
            Self::Apply(function @ (Function::Tan | Function::Tanh), a) => {
                let coefficient = chain(&rows[a], &own[1]);
                let square = 2.0 * own[0][0] * coefficient + inner_square(&own[0]);
                own[1][k] = if function == Function::Tan { square } else { -square };
                coefficient
            }
            Self::Apply(Function::Atan, a) => {
                own[1][k] = product(&rows[a], &rows[a], 0);
                inverse_chain(&rows[a], &own[1], &own[0])
            }
            Self::Abs(a) => side(&rows[a], &[0.0; MAX_ORDER + 1], k) * rows[a][k],
            Self::Min(a, b) => rows[if side(&rows[a], &rows[b], k) < 0.0 { a } else { b }][k],
            Self::Max(a, b) => rows[if side(&rows[a], &rows[b], k) > 0.0 { a } else { b }][k],
        }
    }
}

/// The sign of `a - b` just after the start, by the first of the orders up to `k` in which they differ.
#[inline]
pub(super) fn side(a: &Row, b: &Row, k: usize) -> f64 {
    (0..k + 1).find(|&j| a[j] != b[j]).map_or(1.0, |j| if a[j] < b[j] { -1.0 } else { 1.0 })
}
