use reach_bounds::{Bounder, Bounds, Request};
use reach_network::Unrolled;

use crate::Slopes;
use crate::drift::Drift;
use crate::kernel::Kernel;
use crate::matrix::Matrix;
use crate::neurons::{Context, Neurons};
use crate::objectives::Targets;
use crate::ranges::{Inheritance, Inherited};
use crate::stage::Stage;
use crate::state::State;
use crate::substitution::Substitution;
use crate::symbols::Symbols;
use crate::value::Value;

/// With more symbols than this, the later steps of a cell that will be divided are left to its parts.
const MANY_SYMBOLS: usize = 40;
/// Between steps, a cell with more symbols than this beside its inputs is compacted.
const MOST_SYMBOLS: usize = 768;

/// DeepPoly on one network, with the working memory of one thread.
pub(crate) struct Pass<'a> {
    unrolled: &'a Unrolled,
    stages: Vec<Stage<'a>>,
    /// Neurons are numbered through all the steps.
    neurons_per_step: usize,
    slopes: Slopes,
    kernel: Kernel,
    symbols: Symbols,
    state: State,
    values: Vec<Value>,
    neurons: Neurons,
    targets: Targets,
    substitution: Substitution,
    drift: Drift,
    causes: Matrix,
}

impl Bounder for Pass<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        self.symbols.begin(self.unrolled.inputs());
        self.neurons.begin(self.slopes, bounds.workbench().1.depth());
        self.state.enter(self.unrolled, bounds.frame(), self.kernel);
        let mut inherited = Inherited(request.memo::<Inheritance>().map_or(&[], |ranges| ranges));
        let (count, mut done) = (request.objectives().len(), 0);

        for step in 0.. {
            let here = done..(done..count).find(|&i| request.objective(i).step() != step).unwrap_or(count);
            done = here.end;
            if !here.is_empty() {
                let Self { state, symbols, substitution, slopes, kernel, .. } = self;
                let mut context = Context { state, symbols, substitution, slopes: *slopes, kernel: *kernel };
                self.targets.bound(request, here.clone(), bounds, &mut context);
                let may_stop = request.may_stop_early() && self.symbols.slacks() > MANY_SYMBOLS;
                if may_stop && here.into_iter().any(|i| bounds.upper(i) > request.threshold(i)) {
                    self.neurons.found.keep(&inherited, step * self.neurons_per_step);
                    break;
                }
            }
            // After an overflow the later objectives keep their infinite bounds.
            if done == count
                || step == self.unrolled.steps()
                || self.advance(step, &mut inherited, bounds).is_none()
            {
                break;
            }
        }

        if (0..count).any(|i| bounds.upper(i) > request.threshold(i)) {
            self.symbols.explain(bounds.workbench().1);
            bounds.set_memo(self.neurons.found.to_memo());
        }
    }
}

impl<'a> Pass<'a> {
    pub(crate) fn new(unrolled: &'a Unrolled, slopes: Slopes, kernel: Kernel) -> Self {
        let stages = Stage::all(unrolled.network().layers());
        Self {
            unrolled,
            values: (0..=stages.len()).map(|_| Value::default()).collect(),
            neurons_per_step: stages.iter().map(Stage::width).sum(),
            stages,
            slopes,
            kernel,
            symbols: Symbols::default(),
            state: State::default(),
            neurons: Neurons::default(),
            targets: Targets::default(),
            substitution: Substitution::default(),
            drift: Drift::default(),
            causes: Matrix::default(),
        }
    }

    /// Takes the state from `step` to the next. Returns `None` if a number overflowed.
    fn advance(&mut self, step: usize, inherited: &mut Inherited, bounds: &mut Bounds) -> Option<()> {
        let mut first = step * self.neurons_per_step;
        let Self { unrolled, stages, state, symbols, substitution, values, neurons, .. } = self;
        let (kernel, width, (frame, hints)) = (self.kernel, unrolled.width(1), bounds.workbench());
        if symbols.slacks() > MOST_SYMBOLS.max(4 * width) {
            symbols.explain(hints);
            state.compact(width, MOST_SYMBOLS / 4, symbols, kernel);
        }
        state.begin_step(unrolled, step, frame, &mut values[0], kernel);
        neurons.causes.clear();

        for (i, stage) in stages.iter().enumerate() {
            let (earlier, later) = values.split_at_mut(i + 1);
            let value = &mut later[0];
            value.add_up(stage, earlier, state.step_rows(symbols), kernel);
            value.forms.measure(kernel);
            self.drift.trace(&stages[..=i], earlier, value, kernel);
            if stage.is_linear {
                value.pass_through(stage.width());
            } else {
                let mut context = Context { state, symbols, substitution, slopes: self.slopes, kernel };
                neurons.narrow((stage, first), value, inherited, frame, &mut context);
                neurons.relax(stage, value, &mut context)?;
            }
            first += stage.width();
        }

        state.end_step(&mut values[stages.len()], width, kernel);
        let curved = !neurons.causes.is_empty();
        if curved {
            self.causes.zeros(symbols.len(), 1);
            neurons.causes.iter().enumerate().for_each(|(symbol, &cause)| self.causes[symbol][0] = cause);
        }
        state.name_errors(width, curved.then_some(&self.causes), symbols, kernel);
        Some(())
    }
}
