use std::ops::Range;

use reach_bounds::{Bounder, Bounds, Request};
use reach_network::Unrolled;

use crate::coarse::Coarse;
use crate::engine::Engine;
use crate::kernel::Kernel;
use crate::layers::Layers;
use crate::matrix::Matrix;
use crate::ranges::Inherited;
use crate::slopes::Slopes;
use crate::substitution::BATCH;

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
    layers: Layers<'a>,
    slopes: Slopes,
    engine: Engine,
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
            self.engine.finish(bounds);
        }
    }
}

impl<'a> Pass<'a> {
    pub(crate) fn new(unrolled: &'a Unrolled, slopes: Slopes, kernel: Kernel) -> Self {
        Self {
            unrolled,
            layers: Layers::new(unrolled.network()),
            slopes,
            engine: Engine::new(slopes, kernel),
            causes: Matrix::default(),
            coarse: None,
            is_stopped: false,
            has_fallback: false,
        }
    }

    /// Bounds the first `count` objectives of the request, step by step.
    fn run(&mut self, request: &Request, count: usize, bounds: &mut Bounds) {
        let Engine { symbols, neurons, state, kernel, .. } = &mut self.engine;
        symbols.begin(self.unrolled.inputs());
        neurons.begin(self.slopes, bounds.hints().depth());
        state.enter(self.unrolled, bounds.frame(), *kernel);
        let mut inherited = Inherited::of(request);
        let mut done = 0;

        for step in 0.. {
            let here = done..(done..count).find(|&i| request.objective(i).step() != step).unwrap_or(count);
            done = here.end;
            if !here.is_empty() {
                if self.bound_objectives(request, here.clone(), bounds).is_none() {
                    break;
                }
                let may_stop = request.may_stop_early() && self.engine.symbols.slacks() > MANY_SYMBOLS;
                if may_stop && here.into_iter().any(|i| bounds.upper(i) > request.threshold(i)) {
                    self.engine.hand_on(&inherited, &self.layers, step);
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
        let (rows, inputs) = (self.engine.symbols.len(), self.unrolled.network().inputs());
        let ties = if self.coarse.is_some() { 0 } else { self.engine.symbols.slacks() };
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
        self.engine.slopes = self.slopes;
        if self.coarse.is_some() {
            Coarse::untie(&mut self.engine.symbols);
            // Classic slopes always substitute, which a coarse pass cannot.
            self.engine.slopes = Slopes::Optimized;
        }
        Some(())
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
            let request =
                self.coarse.as_ref().map_or(*request, |coarse| request.with_thresholds(&coarse.thresholds));
            let (targets, mut context) = self.engine.targets();
            let width = self.unrolled.width(request.objective(first).step());
            targets.bound((&request, some), (&context.state.forms, width), bounds, &mut context);
        }
        Some(())
    }

    /// Writes the input of `step`, after compacting the state if it has many symbols.
    fn begin_step(&mut self, step: usize, bounds: &mut Bounds) {
        let (unrolled, values) = (self.unrolled, &mut self.layers.values);
        let Engine { state, symbols, kernel, .. } = &mut self.engine;
        let (kernel, width, (frame, hints)) = (*kernel, unrolled.width(1), bounds.workbench());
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
        let width = self.unrolled.width(1);
        self.heed_limits(request, width, bounds)?;
        self.begin_step(step, bounds);
        self.engine.neurons.causes.clear();

        for i in 0..self.layers.stages.len() {
            if !self.layers.stages[i].is_linear {
                self.heed_limits(request, self.layers.stages[i].width(), bounds)?;
            }
            let frame = self.coarse.as_mut().map_or(bounds.frame_mut(), |coarse| &mut coarse.frame);
            self.engine.apply_layer(&mut self.layers, (step, i), inherited, frame)?;
        }

        let Engine { state, symbols, neurons, kernel, .. } = &mut self.engine;
        let kernel = *kernel;
        state.end_step(self.layers.output(), width, kernel);
        let curved = !neurons.causes.is_empty();
        if curved {
            self.causes.zeros(symbols.len(), 1);
            neurons.causes.iter().enumerate().for_each(|(symbol, &cause)| self.causes[symbol][0] = cause);
        }
        state.name_errors(width, curved.then_some(&self.causes), symbols, kernel);
        Some(())
    }
}
