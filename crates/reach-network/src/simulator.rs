use std::sync::Arc;

use ndarray::ArrayView2;
use pulp::{Arch, Simd, WithSimd};
use reach_numeric::elementary::{rounded_exp, rounded_tanh};

use crate::{Activation, Layer, Unrolled};

/// Runs an [`Unrolled`] network on one input after another, on vector instructions and without
/// allocating. It rounds as ordinary floating point does, and proves nothing. Clones share the weights.
///
/// ```
/// use ndarray::array;
/// use reach_network::{Activation, Network, Simulator, Unrolled};
///
/// let halve = Network::sequential([(array![[0.5]], array![0.0], Activation::Relu)])?;
/// let mut simulator = Simulator::new(&Unrolled::new(halve, 3)?);
/// simulator.run(&[8.0], 3);
/// assert_eq!(simulator.state(3), [1.0]);
/// # Ok::<(), reach_network::NetworkError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Simulator {
    arch: Arch,
    entry: Option<Arc<(Vec<f64>, Columns)>>,
    layers: Arc<[Stage]>,
    values: Vec<Vec<f64>>,
    states: Vec<Vec<f64>>,
    coordinates: usize,
    noise: usize,
}

impl Simulator {
    /// Lays out the weights of `unrolled` for speed.
    pub fn new(unrolled: &Unrolled) -> Self {
        let network = unrolled.network();
        let widths = [network.inputs()].into_iter().chain(network.layers().iter().map(Layer::width));
        Self {
            arch: Arch::new(),
            entry: unrolled
                .entry()
                .map(|(center, generators)| Arc::new((center.to_vec(), Columns::new(generators.t())))),
            layers: network.layers().iter().map(Stage::new).collect(),
            values: widths.map(|width| vec![0.0; padded(width)]).collect(),
            states: (0..=unrolled.steps()).map(|step| vec![0.0; unrolled.width(step)]).collect(),
            coordinates: unrolled.coordinates(),
            noise: unrolled.noise(),
        }
    }

    /// Computes the states from step 0 to `steps`.
    ///
    /// # Panics
    /// If `steps` is past the horizon, or `input` ends before the noise of those steps does.
    pub fn run(&mut self, input: &[f64], steps: usize) {
        self.arch.dispatch(Run { simulator: self, input, steps });
    }

    /// The state at `step`, from the last run that went that far.
    ///
    /// # Panics
    /// If `step` is past the horizon.
    pub fn state(&self, step: usize) -> &[f64] {
        &self.states[step]
    }
}

struct Run<'a> {
    simulator: &'a mut Simulator,
    input: &'a [f64],
    steps: usize,
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Simulator { entry, layers, values, states, coordinates, noise, .. } = self.simulator;
        let (start, drawn) = self.input.split_at(*coordinates);
        let n = states[0].len();
        if let Some((center, generators)) = entry.as_deref() {
            values[0][..n].copy_from_slice(center);
            generators.add_product(simd, start, &mut values[0]);
            states[0].copy_from_slice(&values[0][..n]);
        } else {
            states[0].copy_from_slice(start);
        }
        for step in 0..self.steps {
            values[0][..n].copy_from_slice(&states[step]);
            values[0][n..n + *noise].copy_from_slice(&drawn[step * *noise..][..*noise]);
            for (i, layer) in layers.iter().enumerate() {
                let (earlier, later) = values.split_at_mut(i + 1);
                layer.run(simd, earlier, &mut later[0]);
            }
            let next = &mut states[step + 1];
            let width = next.len();
            next.copy_from_slice(&values[layers.len()][..width]);
        }
    }
}

#[derive(Debug, Clone)]
struct Stage {
    terms: Vec<(usize, Columns)>,
    bias: Vec<f64>,
    activations: Vec<Activation>,
    uniform: Option<Activation>,
}

impl Stage {
    fn new(layer: &Layer) -> Self {
        let mut bias = layer.bias().to_vec();
        bias.resize(padded(layer.width()), 0.0);
        let activations = layer.activations().to_vec();
        Self {
            terms: layer.terms().map(|(source, weight)| (source, Columns::new(weight))).collect(),
            bias,
            uniform: activations.iter().all(|&f| f == activations[0]).then(|| activations[0]),
            activations,
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, earlier: &[Vec<f64>], out: &mut [f64]) {
        out.copy_from_slice(&self.bias);
        for (source, weight) in &self.terms {
            weight.add_product(simd, &earlier[*source], out);
        }
        match self.uniform {
            Some(Activation::Identity) => {}
            Some(Activation::Relu) => out.iter_mut().for_each(|x| *x = Activation::Relu.apply(*x)),
            Some(Activation::Tanh) => {
                for x in out {
                    *x = rounded_tanh(*x);
                }
            }
            Some(Activation::Sigmoid) => {
                for x in out {
                    *x = 1.0 / (1.0 + rounded_exp(-*x));
                }
            }
            _ => out.iter_mut().zip(&self.activations).for_each(|(x, f)| *x = f.apply(*x)),
        }
    }
}

/// A matrix in strips of rows. A strip keeps only the columns in which it is not zero.
#[derive(Debug, Clone)]
struct Columns {
    strips: Vec<(Vec<u32>, Vec<[f64; STRIP]>)>,
}

const STRIP: usize = 8;

fn padded(width: usize) -> usize {
    width.next_multiple_of(STRIP)
}

impl Columns {
    fn new(matrix: ArrayView2<f64>) -> Self {
        let strip = |rows: ArrayView2<f64>| {
            let mut columns = vec![[0.0; STRIP]; rows.ncols()];
            for (i, row) in rows.rows().into_iter().enumerate() {
                (0..row.len()).for_each(|j| columns[j][i] = row[j]);
            }
            let mut indices: Vec<_> = (0..columns.len() as u32).collect();
            indices.retain(|&j| columns[j as usize] != [0.0; STRIP]);
            if indices.len() < columns.len() {
                columns = indices.iter().map(|&j| columns[j as usize]).collect();
            }
            (indices, columns)
        };
        Self { strips: matrix.axis_chunks_iter(ndarray::Axis(0), STRIP).map(strip).collect() }
    }

    #[inline(always)]
    fn add_product<S: Simd>(&self, simd: S, x: &[f64], out: &mut [f64]) {
        for ((indices, columns), out) in self.strips.iter().zip(out.as_chunks_mut::<STRIP>().0) {
            // Four sums in turn hide the latency of the multiply-add.
            let mut sums = [[0.0; STRIP]; 4];
            let (quads, rest) = columns.as_chunks::<4>();
            let (index_quads, index_rest) = indices.as_chunks::<4>();
            for (columns, indices) in quads.iter().zip(index_quads) {
                for k in 0..4 {
                    add_scaled(simd, &mut sums[k], &columns[k], x[indices[k] as usize]);
                }
            }
            for (column, &j) in rest.iter().zip(index_rest) {
                add_scaled(simd, &mut sums[0], column, x[j as usize]);
            }
            for i in 0..STRIP {
                out[i] += (sums[0][i] + sums[1][i]) + (sums[2][i] + sums[3][i]);
            }
        }
    }
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, sum: &mut [f64; STRIP], column: &[f64; STRIP], factor: f64) {
    let factor = simd.splat_f64s(factor);
    for (sum, &w) in S::as_mut_simd_f64s(sum).0.iter_mut().zip(S::as_simd_f64s(column).0) {
        *sum = simd.mul_add_e_f64s(w, factor, *sum);
    }
}
