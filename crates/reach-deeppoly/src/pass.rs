use std::ops::Range;

use reach_bounds::{Bounder, Bounds, Request};
use reach_network::Unrolled;

use crate::Slopes;
use crate::coarse::Coarse;
use crate::drift::Drift;
use crate::kernel::Kernel;
use crate::matrix::Matrix;
use crate::neurons::{Context, Neurons};
use crate::objectives::Targets;
use crate::ranges::{Inheritance, Inherited};
use crate::stage::Stage;
use crate::state::State;
use crate::substitution::{BATCH, Substitution};
use crate::symbols::Symbols;
use crate::value::Value;

/// With more symbols than this, the later steps of a cell that will be divided are left to its parts.
const MANY_SYMBOLS: usize = 40;
/// Between steps, a cell with more symbols than this beside its inputs is compacted.
const MOST_SYMBOLS: usize = 768;
/// With more noise inputs than this, a root is first bounded coarsely. A full pass then carries over twice
/// the symbols that a coarse one ever does, so little is lost if the coarse bounds are not enough.
const MANY_NOISE_INPUTS: usize = 512;
/// A step's objectives are bounded this many at a time, between checks of the limits.
const OBJECTIVES_AT_ONCE: usize = 32 * BATCH;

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
    /// Present while the pass is coarse: from the start, or from when a limit is reached in a root.
    coarse: Option<Coarse>,
    /// Whether a limit has been reached in this cell.
    is_stopped: bool,
    /// Whether every objective has a finite bound already, from the cell's parent or from a coarse pass.
    has_fallback: bool,
}

impl Bounder for Pass<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        let (count, is_root) = (request.objectives().len(), bounds.hints().depth() == 0);
        (self.is_stopped, self.has_fallback) = (false, !is_root);
        let mut needed = count;
        if is_root && self.unrolled.steps() * self.unrolled.noise() > MANY_NOISE_INPUTS {
            // A full pass costs the square of the horizon, so it goes only as far as a coarse one leaves open.
            self.coarse = Some(Coarse::new(self.unrolled, count));
            self.run(request, count, bounds);
            self.has_fallback = (0..count).all(|i| bounds.upper(i) < f64::INFINITY);
            needed = (0..count).rfind(|&i| bounds.upper(i) > request.threshold(i)).map_or(0, |i| i + 1);
            if self.is_stopped || needed == 0 {
                return;
            }
        }
        self.coarse = None;
        self.run(request, needed, bounds);

        if (0..count).any(|i| bounds.upper(i) > request.threshold(i)) {
            self.symbols.explain(bounds.hints_mut());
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
            coarse: None,
            is_stopped: false,
            has_fallback: false,
        }
    }

    /// Bounds the first `count` objectives of the request, step by step.
    fn run(&mut self, request: &Request, count: usize, bounds: &mut Bounds) {
        self.symbols.begin(self.unrolled.inputs());
        self.neurons.begin(self.slopes, bounds.hints().depth());
        self.state.enter(self.unrolled, bounds.frame(), self.kernel);
        let mut inherited = Inherited(request.memo::<Inheritance>().map_or(&[], |ranges| ranges));
        let mut done = 0;

        for step in 0.. {
            let here = done..(done..count).find(|&i| request.objective(i).step() != step).unwrap_or(count);
            done = here.end;
            if !here.is_empty() {
                if self.bound_objectives(request, here.clone(), bounds).is_none() {
                    break;
                }
                let may_stop = request.may_stop_early() && self.symbols.slacks() > MANY_SYMBOLS;
                if may_stop && here.into_iter().any(|i| bounds.upper(i) > request.threshold(i)) {
                    self.neurons.found.keep(&inherited, step * self.neurons_per_step);
                    break;
                }
            }
            // After an overflow, or a limit, the later objectives keep the bounds that they have.
            if done == count
                || step == self.unrolled.steps()
                || self.advance(step, request, &mut inherited, bounds).is_none()
            {
                break;
            }
        }
    }

    /// Checks the limits before some `columns` forms are bounded. Once they are reached, `None` says to leave
    /// the objectives at their fallback. Without one, the pass goes on coarsely.
    fn heed_limits(&mut self, request: &Request, columns: usize, bounds: &mut Bounds) -> Option<()> {
        let (rows, inputs) = (self.symbols.len(), self.unrolled.network().inputs());
        let ties = if self.coarse.is_some() { 0 } else { self.symbols.slacks() };
        // Each symbol has an entry in the later ties, in three copies of the state, in the forms at hand,
        // and in each lane of six lists for substitution. Within a network alone none of these can shrink.
        let numbers = rows * (ties + 3 * inputs + columns + 6 * BATCH);
        let can_shrink = self.unrolled.steps() > 1 && self.coarse.is_none();
        let bytes = if can_shrink { size_of::<f64>() * numbers + bounds.heap_size() } else { 0 };
        if !self.is_stopped && request.must_stop(rows * columns * (inputs + ties), bytes) {
            self.is_stopped = true;
            if self.has_fallback {
                return None;
            }
            self.coarse.get_or_insert_with(|| Coarse::new(self.unrolled, request.objectives().len()));
        }
        if self.coarse.is_some() {
            Coarse::untie(&mut self.symbols);
        }
        Some(())
    }

    /// Classic slopes always substitute, which a coarse pass cannot.
    fn slopes(&self) -> Slopes {
        if self.coarse.is_some() { Slopes::Optimized } else { self.slopes }
    }

    /// Bounds the `chosen` objectives, of the present step. Returns `None` if a limit ends the pass.
    fn bound_objectives(
        &mut self,
        request: &Request,
        chosen: Range<usize>,
        bounds: &mut Bounds,
    ) -> Option<()> {
        for first in chosen.clone().step_by(OBJECTIVES_AT_ONCE) {
            let some = first..chosen.end.min(first + OBJECTIVES_AT_ONCE);
            self.heed_limits(request, some.len(), bounds)?;
            let (slopes, kernel) = (self.slopes(), self.kernel);
            let Self { state, symbols, substitution, targets, coarse, .. } = self;
            let request =
                coarse.as_ref().map_or(*request, |coarse| request.with_thresholds(&coarse.thresholds));
            targets.bound(
                &request,
                some,
                bounds,
                &mut Context { state, symbols, substitution, slopes, kernel },
            );
        }
        Some(())
    }

    /// Writes the input of `step`, after compacting the state if it has many symbols.
    fn begin_step(&mut self, step: usize, bounds: &mut Bounds) {
        let Self { unrolled, state, symbols, values, .. } = self;
        let (kernel, width, (frame, hints)) = (self.kernel, unrolled.width(1), bounds.workbench());
        if let Some(coarse) = &mut self.coarse {
            Coarse::untie(symbols);
            Coarse::reduce(unrolled.width(step), state, symbols, kernel);
            return coarse.begin_step((unrolled, step, frame), (state, symbols), &mut values[0], kernel);
        }
        if symbols.slacks() > MOST_SYMBOLS.max(4 * width) {
            symbols.explain(hints);
            state.compact(width, MOST_SYMBOLS / 4, symbols, kernel);
        }
        state.begin_step(unrolled, step, frame, &mut values[0], kernel);
    }

    /// Takes the state from `step` to the next. Returns `None` if a number overflowed, or a limit ends the pass.
    fn advance(
        &mut self,
        step: usize,
        request: &Request,
        inherited: &mut Inherited,
        bounds: &mut Bounds,
    ) -> Option<()> {
        let (kernel, width, mut first) = (self.kernel, self.unrolled.width(1), step * self.neurons_per_step);
        self.heed_limits(request, width, bounds)?;
        self.begin_step(step, bounds);
        self.neurons.causes.clear();

        for i in 0..self.stages.len() {
            if !self.stages[i].is_linear {
                self.heed_limits(request, self.stages[i].width(), bounds)?;
            }
            let slopes = self.slopes();
            let Self { stages, state, symbols, substitution, values, neurons, coarse, .. } = self;
            let (stage, (earlier, later)) = (&stages[i], values.split_at_mut(i + 1));
            let value = &mut later[0];
            value.add_up(stage, earlier, state.step_rows(symbols), kernel);
            value.forms.measure(kernel);
            self.drift.trace(&stages[..=i], earlier, value, kernel);
            if stage.is_linear {
                value.pass_through(stage.width());
            } else {
                let frame = coarse.as_mut().map_or(bounds.frame_mut(), |coarse| &mut coarse.frame);
                let mut context = Context { state, symbols, substitution, slopes, kernel };
                neurons.narrow((stage, first), value, inherited, frame, &mut context);
                neurons.relax(stage, value, &mut context)?;
            }
            first += stage.width();
        }

        let Self { stages, state, symbols, values, neurons, .. } = self;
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
