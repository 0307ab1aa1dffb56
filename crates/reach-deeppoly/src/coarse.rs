use reach_bounds::Frame;
use reach_network::Unrolled;

use crate::kernel::Kernel;
use crate::matrix::Matrix;
use crate::state::State;
use crate::symbols::Symbols;
use crate::value::Value;

/// The fewest symbols that are kept from step to step. With fewer, wrapping the others in a box makes
/// the sets of a contracting loop grow.
const FEWEST_KEPT: usize = 128;

/// What a pass needs to go coarsely: once a limit is reached, or as a first try over a long noisy horizon.
///
/// The inputs then become symbols like any other, which may be wrapped in a box, and no symbol is tied.
/// So the state is a plain zonotope, nothing is substituted, and the cost of a step does not depend on the
/// horizon. Each of these only forgets something, so the bounds still hold. There are no planes.
pub(crate) struct Coarse {
    /// One step, with its noise as part of its state.
    step: Unrolled,
    /// A frame with no axes and no cuts, since no symbol stands for an input.
    pub(crate) frame: Frame,
    /// Thresholds that any bound meets, so that none is improved by substitution.
    pub(crate) thresholds: Vec<f64>,
    extended: Matrix,
}

impl Coarse {
    pub(crate) fn new(unrolled: &Unrolled, objectives: usize) -> Self {
        Self {
            step: Unrolled::once(unrolled.network().clone()),
            frame: Frame::default(),
            thresholds: vec![f64::INFINITY; objectives],
            extended: Matrix::default(),
        }
    }

    /// Keeps the symbols, but not what they stand for or what ties them.
    pub(crate) fn untie(symbols: &mut Symbols) {
        let count = symbols.len() - 1;
        symbols.begin(0);
        symbols.add_free(count);
    }

    /// Wraps all but the largest of the untied symbols, if they are many.
    pub(crate) fn reduce(width: usize, state: &mut State, symbols: &mut Symbols, kernel: Kernel) {
        let kept = FEWEST_KEPT.max(2 * width);
        if symbols.slacks() > 2 * kept {
            state.compact(width, kept, symbols, kernel);
        }
    }

    /// As [`State::begin_step`], but the step's noise gets new symbols. `cell` is the cell's own frame.
    pub(crate) fn begin_step(
        &mut self,
        (unrolled, step, cell): (&Unrolled, usize, &Frame),
        (state, symbols): (&mut State, &mut Symbols),
        input: &mut Value,
        kernel: Kernel,
    ) {
        let (noise, terms) = (unrolled.noise(), &mut state.forms.terms);
        if noise > 0 {
            self.extended.extend_from(terms, noise);
            for i in 0..noise {
                let (axis, column) = (unrolled.coordinates() + step * noise + i, unrolled.width(0) + i);
                self.extended[0][column] = cell.center()[axis];
                self.extended[terms.rows() + i][column] = cell.radius()[axis];
            }
            std::mem::swap(terms, &mut self.extended);
            state.forms.measure(kernel);
            symbols.add_free(noise);
        }
        state.begin_step(&self.step, step, &self.frame, input, kernel);
    }
}
