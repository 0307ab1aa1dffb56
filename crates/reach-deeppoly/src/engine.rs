//! DeepPoly's affine forms, for something other than a list of layers to step.
//!
//! The caller keeps its quantities as [`Forms`] over the [`Engine`]'s symbols, and changes them as it likes.
//! The engine passes them through networks, turns their errors into symbols, keeps the symbols few, and
//! bounds objectives by back-substitution, with planes, points and blame for a search.
//!
//! The symbols of a cell are, in order:
//!
//! | Symbols | Each stands for |
//! | --- | --- |
//! | 0 | The constant 1 |
//! | One for each axis | The coordinate `x_i` of the cell's [`Frame`] |
//! | [`Engine::products`] | For the *leading* axes `i <= j`, in that order: `2 x_i^2 - 1` if `i = j`, and else `x_i x_j` |
//! | The rest | Where a switching neuron is within its band, or where an error is within its bound |
//!
//! # Contract
//!
//! At every point of the cell the symbols take values from -1 to 1, at which every true quantity is within its
//! error of its form. Each method keeps that true, and the caller's own changes must.

use std::ops::Range;

use reach_bounds::{Bounds, Frame, Hints, Request};

use crate::drift::Drift;
pub use crate::forms::Forms;
pub use crate::kernel::Kernel;
pub use crate::layers::Layers;
pub use crate::matrix::{LANES, Matrix};
use crate::neurons::{Context, Neurons};
use crate::objectives::Targets;
use crate::parabolas::Parabolas;
pub use crate::ranges::Inherited;
use crate::slopes::Slopes;
use crate::state::State;
use crate::substitution::Substitution;
use crate::symbols::Symbols;
use crate::wrap::Wrap;

/// Behind curved neurons, the errors of a layer with at most this many neurons are always traced back.
const NARROW_LAYER: usize = 16;

/// The symbols of one cell, and the working memory of one thread.
#[derive(Debug)]
pub struct Engine {
    pub(crate) slopes: Slopes,
    pub(crate) kernel: Kernel,
    pub(crate) symbols: Symbols,
    pub(crate) state: State,
    pub(crate) neurons: Neurons,
    targets: Targets,
    substitution: Substitution,
    drift: Drift,
    /// Present once [`Self::begin`] has named leading axes.
    parabolas: Option<Parabolas>,
    wrap: Wrap,
    causes: Vec<f64>,
}

impl Engine {
    /// An engine that runs on `kernel`.
    pub fn new(slopes: Slopes, kernel: Kernel) -> Self {
        Self {
            slopes,
            kernel,
            symbols: Symbols::default(),
            state: State::default(),
            neurons: Neurons::default(),
            targets: Targets::default(),
            substitution: Substitution::default(),
            drift: Drift::default(),
            parabolas: None,
            wrap: Wrap::default(),
            causes: Vec::new(),
        }
    }

    /// Starts on the cell of `bounds`. Blame for errors goes to the `leading` axes, which are in increasing
    /// order. If `has_products`, each product of two of them is a symbol.
    pub fn begin(&mut self, bounds: &Bounds, leading: &[usize], has_products: bool) {
        let Symbols { products, origins, .. } = &mut self.symbols;
        products.begin(bounds.frame().dim(), leading, has_products);
        origins.begin(products.symbols().end, leading.len());
        self.restart_symbols(bounds.frame().dim(), 0);
        self.neurons.begin(self.slopes, bounds.hints().depth());
        self.parabolas.get_or_insert_default();
    }

    /// The vector instructions that it uses.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// How many symbols there are, with the constant. Forms that are given to the engine have that many rows.
    pub fn symbols(&self) -> usize {
        self.symbols.len()
    }

    /// The symbols that are products of two leading axes.
    pub fn products(&self) -> Range<usize> {
        self.symbols.products.symbols()
    }

    /// Whether some symbol is a switching neuron's, with the tie that [`Self::reduce`] would drop.
    pub fn has_ties(&self) -> bool {
        self.symbols.has_lines()
    }

    /// Passes the first columns of `inputs` through `layers`, for the `step`th time in this cell. Each
    /// neuron that can switch adds a symbol, so other forms must then be [extended](Forms::extend_to).
    ///
    /// Gives the outputs, and how much each leading axis adds to their errors. `None` if a number overflowed.
    pub fn apply(
        &mut self,
        (layers, step): (&mut Layers, usize),
        inputs: &Forms,
        inherited: &mut Inherited,
        frame: &mut Frame,
    ) -> Option<(&Forms, &[f64])> {
        let is_sigmoidal = layers.stages.iter().any(|stage| stage.sigmoidal.is_some());
        let carried = if is_sigmoidal { self.products() } else { 0..0 };
        self.state.load((inputs, layers.inputs), carried, &mut layers.values[0], self.kernel);
        self.neurons.causes.clear();
        for layer in 0..layers.stages.len() {
            self.apply_layer(layers, (step, layer), inherited, frame)?;
        }
        let width = layers.stages.last().map_or(layers.inputs, |stage| stage.width());
        self.state.end_step(layers.output(), width, self.kernel);
        let cause = |axis: &usize| self.neurons.causes.get(1 + axis).copied().unwrap_or(0.0);
        self.causes.clear();
        self.causes.extend(self.symbols.products.axes().iter().map(cause));
        Some((&self.state.forms, &self.causes))
    }

    /// Adds a symbol that nothing ties, and gives its row of `forms` to fill. Blame for it goes to the leading
    /// axes in proportion to `causes`, or nowhere if there are none.
    pub fn add_symbol<'f>(&mut self, forms: &'f mut Forms, causes: &[f64]) -> &'f mut [f64] {
        let symbol = self.symbols.len();
        self.symbols.add_free(1);
        self.symbols.origins.set(symbol, causes.iter().copied());
        forms.extend_to(symbol + 1);
        &mut forms.terms[symbol]
    }

    /// Leaves `kept + width` symbols after the products, for the first `width` of `forms`. The largest are
    /// kept, without their ties, and the others are wrapped along their own principal directions.
    /// The other columns, and all other forms, then mean nothing.
    pub fn reduce(&mut self, (forms, width): (&mut Forms, usize), kept: usize, hints: &mut Hints) {
        let first = self.products().end;
        if self.symbols.len() > first + kept + width {
            self.explain(hints);
            self.symbols.note_origins_of_ties();
            self.wrap.apply((forms, width), first..first + kept, &mut self.symbols.origins, self.kernel);
            self.restart_symbols(self.symbols.first_slack() - 1, kept + width);
        }
    }

    /// Bounds the `chosen` objectives of `request`, on the vector of the first `width` of `state`. Any further
    /// entries of their normals must be zero.
    pub fn bound(
        &mut self,
        (request, chosen): (&Request, Range<usize>),
        (state, width): (&mut Forms, usize),
        bounds: &mut Bounds,
    ) {
        state.measure(self.kernel);
        let (targets, mut context) = self.targets();
        targets.bound((request, chosen), (state, width), bounds, &mut context);
    }

    /// Tightens entry `i` of `bounds` by a bound on the least of the first `count` of `rows`. A bound of at most
    /// `enough` is not improved.
    pub fn bound_least(
        &mut self,
        (i, enough): (usize, f64),
        (rows, count): (&Forms, usize),
        bounds: &mut Bounds,
    ) {
        let (targets, mut context) = self.targets();
        targets.bound_rows((i, enough), (rows, count), bounds, &mut context);
    }

    /// Blames the symbols for their shares of the first `width` of `forms`, as when those have grown too wide
    /// to go on.
    pub fn blame(&mut self, forms: &mut Forms, width: usize) {
        forms.measure(self.kernel);
        self.symbols.blame.resize(self.symbols.len(), 0.0);
        let rows = self.symbols.first_slack()..forms.terms.rows();
        for (symbol, blame) in rows.clone().zip(&mut self.symbols.blame[rows]) {
            let shares = forms.terms[symbol][..width]
                .iter()
                .zip(&forms.radius)
                .map(|(term, radius)| term.abs() / radius);
            *blame += shares.filter(|share| share.is_finite()).sum::<f64>();
        }
    }

    /// Keeps for the cell's parts the inherited ranges of the steps from `step` on, which this cell left out.
    pub fn hand_on(&mut self, inherited: &Inherited, layers: &Layers, step: usize) {
        self.neurons.found.keep(inherited, layers.first_neuron(step, 0));
    }

    /// Ends a cell in which an objective is still open: writes the hints, and the memo for the cell's parts.
    pub fn finish(&mut self, bounds: &mut Bounds) {
        self.explain(bounds.hints_mut());
        bounds.set_memo(self.neurons.found.to_memo());
    }

    /// Computes one layer at a step, from the earlier ones. Returns `None` if a number overflowed.
    pub(crate) fn apply_layer(
        &mut self,
        layers: &mut Layers,
        (step, layer): (usize, usize),
        inherited: &mut Inherited,
        frame: &mut Frame,
    ) -> Option<()> {
        let first = layers.first_neuron(step, layer);
        let Self { state, symbols, substitution, neurons, drift, parabolas, .. } = self;
        let (stages, (earlier, later)) = (&layers.stages[..=layer], layers.values.split_at_mut(layer + 1));
        let (stage, value, kernel) = (&stages[layer], &mut later[0], self.kernel);
        value.add_up(stage, earlier, state.step_rows(symbols), kernel);
        value.forms.measure(kernel);
        if parabolas.is_some() && stage.width() <= NARROW_LAYER {
            // A parabola's error is too small to count as drift, but it is all that the outputs have.
            for &(source, _) in &stage.terms {
                earlier[source].drifts |=
                    stages[..source.saturating_sub(1)].iter().any(|stage| stage.is_curved);
            }
        }
        drift.trace(stages, earlier, value, kernel);

        let mut context = Context { state, symbols, substitution, slopes: self.slopes, kernel };
        if stage.is_linear {
            value.pass_through(stage.width());
            Some(())
        } else if let (Some(parabolas), Some(curve)) = (parabolas, stage.sigmoidal) {
            parabolas.apply((curve, stage.width()), value, &context, &mut neurons.causes)
        } else {
            neurons.narrow((stage, first), value, inherited, frame, &mut context);
            neurons.relax(stage, value, &mut context)
        }
    }

    pub(crate) fn targets(&mut self) -> (&mut Targets, Context<'_>) {
        let Self { state, symbols, substitution, targets, .. } = self;
        (targets, Context { state, symbols, substitution, slopes: self.slopes, kernel: self.kernel })
    }

    fn explain(&mut self, hints: &mut Hints) {
        self.symbols.products.pass_on(&self.symbols.blame, hints);
        self.symbols.explain(hints);
    }

    /// Leaves the axes, the products and this many `free` symbols.
    fn restart_symbols(&mut self, axes: usize, free: usize) {
        self.symbols.begin(axes);
        self.symbols.add_free(self.products().len() + free);
    }
}
