//! One pass over a cell: from period to period, bounding each objective as its window goes by.

use reach_bounds::{Bounder, Bounds, Request};
use reach_deeppoly::engine::{Inherited, Kernel};
use reach_dynamics::{Moment, UnrolledLoop, Window};

use crate::control::on_grid;
use crate::crossing::Slab;
use crate::enclosure::Enclosure;
use crate::observer::Observer;
use crate::settings::MOST_STEPS_IN_A_PERIOD;
use crate::windows::Target;

/// The flow on one loop, with the working memory of one thread.
pub(crate) struct Pass<'a> {
    system: &'a UnrolledLoop,
    enclosure: Enclosure<'a>,
    observer: Observer,
    /// About how many multiply-adds the controller takes for each symbol.
    weights: usize,
    /// For each objective, its bound over the part of its window that has gone by. It is NaN, which
    /// states nothing, until some part has.
    partial: Vec<f64>,
    /// The objectives before this one have their bounds.
    done: usize,
    /// The visits that are still open.
    visits: Vec<usize>,
    slabs: Vec<Slab>,
    /// The solutions are enclosed up to here.
    reached: Moment,
    pending: Vec<[f64; 2]>,
    /// For each axis, its shares of the states' radii so far.
    influence: Vec<f64>,
}

impl Bounder for Pass<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        let count = request.objectives().len();
        let rows = request.objectives().map(|objective| objective.rows().count()).max().unwrap_or(0);
        self.enclosure.begin(bounds, self.observer.places(rows));
        self.visits.clear();
        self.visits
            .extend((0..count).filter(|&i| matches!(window(self.system, request, i), Window::Visit { .. })));
        self.slabs.clear();
        self.slabs.extend(self.visits.iter().flat_map(|&i| Slab::all(i, request.objective(i))));
        self.partial.clear();
        self.partial.resize(count, f64::NAN);
        self.visits.iter().for_each(|&i| self.partial[i] = f64::INFINITY);
        self.influence.clear();
        self.influence.resize(bounds.frame().dim(), 0.0);
        self.done = 0;

        let mut inherited = Inherited::of(request);
        for step in 0.. {
            self.reached = Moment::sample(step);
            self.read_sample(request, step, bounds);
            let is_open = self.conclude(request, bounds);
            if self.last_needed(request).is_none() {
                break;
            }
            let depth = bounds.hints().depth();
            if depth > 0 && self.enclosure.has_outgrown(depth) {
                self.enclosure.blame_failure(bounds);
                self.enclosure.hand_on(&inherited, step);
                break;
            }
            if is_open && request.may_stop_early() {
                self.enclosure.hand_on(&inherited, step);
                break;
            }
            if self.run_period(request, step, &mut inherited, bounds).is_none() {
                self.conclude(request, bounds);
                break;
            }
        }
        // A visit needs only one instant, so any that was reached gives a bound.
        self.visits.iter().for_each(|&i| bounds.tighten(i, self.partial[i]));
        if (0..count).any(|i| bounds.upper(i) > request.threshold(i)) {
            self.enclosure.engine.finish(bounds);
            self.blame_trailing_axes(bounds);
        }
    }
}

impl<'a> Pass<'a> {
    pub(crate) fn new(system: &'a UnrolledLoop, kernel: Kernel) -> Self {
        let weights = system.system().controller().layers().iter().flat_map(|layer| layer.terms());
        Self {
            system,
            enclosure: Enclosure::new(system, kernel),
            observer: Observer::new(system),
            weights: weights.map(|(_, weight)| weight.len()).sum(),
            partial: Vec::new(),
            done: 0,
            visits: Vec::new(),
            slabs: Vec::new(),
            reached: Moment::sample(0),
            pending: Vec::new(),
            influence: Vec::new(),
        }
    }

    /// The end of the last window whose objective is still to be bounded.
    fn last_needed(&self, request: &Request) -> Option<Moment> {
        let is_needed = |&i: &usize| {
            !matches!(window(self.system, request, i), Window::Visit { .. }) || self.visits.contains(&i)
        };
        (self.done..self.partial.len()).rev().find(is_needed).map(|i| window(self.system, request, i).end())
    }

    /// The objectives without a bound whose windows end by `moment`.
    fn ending_by(&self, request: &Request, moment: Moment) -> std::ops::Range<usize> {
        let later = (self.done..self.partial.len()).find(|&i| window(self.system, request, i).end() > moment);
        self.done..later.unwrap_or(self.partial.len())
    }

    /// Gives their bounds to the objectives whose windows have gone by, and says whether one stays open.
    fn conclude(&mut self, request: &Request, bounds: &mut Bounds) -> bool {
        let ended = self.ending_by(request, self.reached);
        self.done = ended.end;
        ended.clone().for_each(|i| bounds.tighten(i, self.partial[i]));
        self.visits.retain(|&i| {
            let is_over = i < self.done || self.partial[i] <= request.threshold(i);
            bounds.tighten(i, if is_over { self.partial[i] } else { f64::INFINITY });
            !is_over
        });
        ended.into_iter().any(|i| bounds.upper(i) > request.threshold(i))
    }

    /// Bounds the objectives at the present sample, unless the period around it does.
    fn read_sample(&mut self, request: &Request, step: usize, bounds: &mut Bounds) {
        let (system, sample, states) = (self.system, Moment::sample(step), self.enclosure.sizes.states);
        let is_continuous = system.system().plant().is_continuous();
        let is_smooth = is_continuous && system.system().process_noise().is_none();
        let candidates = self.ending_by(request, Moment::sample(step + usize::from(!is_continuous)));
        let is_plain = |i: usize| {
            let reads_states =
                |(_, normal): (f64, &[f64])| normal[states..].iter().all(|&entry| entry == 0.0);
            window(system, request, i) == Window::At(sample) && request.objective(i).rows().all(reads_states)
        };
        let mut i = candidates.start;
        while i < candidates.end {
            let plain = i..(i..candidates.end).find(|&i| !is_plain(i)).unwrap_or(candidates.end);
            if !plain.is_empty() {
                let Enclosure { engine, variables, .. } = &mut self.enclosure;
                engine.bound((request, plain.clone()), (variables, states), bounds);
                plain.clone().for_each(|i| self.partial[i] = bounds.upper(i));
                i = plain.end;
                continue;
            }
            let is_read = match window(system, request, i) {
                Window::At(moment) => moment == sample,
                Window::During { from, to } => {
                    to == sample && (!is_smooth || from == to) || from == sample && !is_continuous
                }
                Window::Visit { .. } => false,
            };
            if is_read {
                let level = request.threshold(i).max(self.partial[i]);
                let mut target = target(&mut self.enclosure, &mut self.observer, (request, i, 1.0), bounds);
                target.observer.at_sample(target.enclosure, step);
                self.partial[i] = self.partial[i].max(target.bound_least(level));
            }
            i += 1;
        }
        for &i in &self.visits {
            if let Window::Visit { from, to, samples_only } = window(system, request, i)
                && (from..=to).contains(&sample)
                && (samples_only || !is_smooth || from == to)
            {
                let mut target = target(&mut self.enclosure, &mut self.observer, (request, i, -1.0), bounds);
                target.observer.at_sample(target.enclosure, step);
                self.partial[i] = self.partial[i].min(target.bound_greatest());
            }
        }
    }

    /// Goes from sample `step` to the next. `None` if it ends before that: because no objective needs more, a limit
    /// is reached, or the solutions cannot be enclosed.
    fn run_period(
        &mut self,
        request: &Request,
        step: usize,
        inherited: &mut Inherited,
        bounds: &mut Bounds,
    ) -> Option<()> {
        self.note_influence();
        self.enclosure.reduce(true, bounds);
        let symbols = self.enclosure.engine.symbols();
        (!request.must_stop(self.weights * symbols.min(32), 0)).then_some(())?;
        let is_enclosed = match self.enclosure.control(step, inherited, bounds) {
            None => false,
            Some(()) if self.system.system().plant().is_continuous() => {
                self.integrate(request, step, bounds)?
            }
            Some(()) => self.enclosure.apply_map(step).is_some(),
        };
        if !is_enclosed {
            self.enclosure.blame_failure(bounds);
            return None;
        }
        self.enclosure.add_process_noise(step, bounds.frame());
        Some(())
    }

    /// Follows the differential equation through a period, and says whether it could. `None` if it need not, or a
    /// limit is reached.
    fn integrate(&mut self, request: &Request, step: usize, bounds: &mut Bounds) -> Option<bool> {
        let last = self.last_needed(request)?;
        let end = if last.step == step { on_grid(last.phase) } else { 1.0 };
        let mut phase = 0.0;
        for _ in 0..MOST_STEPS_IN_A_PERIOD {
            if self.enclosure.find_step(step, phase, end).is_none() {
                break;
            }
            self.read_step(request, step, phase, bounds);
            phase += self.enclosure.step.length;
            if phase < 1.0 {
                self.reached = Moment { step, phase };
            } else if last.step == step {
                self.reached = last;
            }
            (last > self.reached).then_some(())?;
            if self.enclosure.take_step().is_none() {
                break;
            }
            if phase == 1.0 {
                return Some(true);
            }
            self.enclosure.reduce(false, bounds);
            let work = 64 * self.enclosure.equations.program.slots() * self.enclosure.step.degree.pow(2);
            (!request.must_stop(work, 0)).then_some(())?;
        }
        Some(false)
    }

    /// Bounds the objectives over the enclosure's step, which begins at `phase` of the period after sample `step`.
    fn read_step(&mut self, request: &Request, step: usize, phase: f64, bounds: &mut Bounds) {
        let (system, length) = (self.system, self.enclosure.step.length);
        // The phase is a multiple of a power of two, so within the step these differences are exact.
        let since = |moment: Moment| match moment.step.cmp(&step) {
            std::cmp::Ordering::Less => f64::NEG_INFINITY,
            std::cmp::Ordering::Equal => moment.phase - phase,
            std::cmp::Ordering::Greater => f64::INFINITY,
        };
        let overlap = |window: Window| {
            Some([since(window.start()).max(0.0), since(window.end()).min(length)])
                .filter(|[from, to]| from <= to)
        };
        for i in self.ending_by(request, Moment::sample(step + 1)) {
            let window = window(system, request, i);
            if let Some(stretch) = overlap(window).filter(|_| !matches!(window, Window::Visit { .. })) {
                let mut target = target(&mut self.enclosure, &mut self.observer, (request, i, 1.0), bounds);
                self.partial[i] = target.greatest(stretch, self.partial[i], &mut self.pending);
            }
        }
        for &i in self.visits.iter() {
            let window = window(system, request, i);
            let is_sought = matches!(window, Window::Visit { samples_only: false, .. })
                && self.partial[i] > request.threshold(i);
            if let Some(stretch) = overlap(window).filter(|_| is_sought) {
                let mut target = target(&mut self.enclosure, &mut self.observer, (request, i, -1.0), bounds);
                for slab in self.slabs.iter_mut().filter(|slab| slab.objective == i) {
                    if phase == 0.0 && system.system().process_noise().is_some() {
                        slab.interrupt();
                    }
                    self.partial[i] = self.partial[i].min(slab.follow(&mut target, stretch));
                }
                if self.partial[i] > target.enough {
                    self.partial[i] = target.best_instant(stretch, self.partial[i]);
                }
            }
        }
    }

    /// Notes how much each axis adds to the states, if there are axes that no error can be traced to.
    fn note_influence(&mut self) {
        let Enclosure { basis, variables, sizes, .. } = &self.enclosure;
        for j in (0..sizes.states).filter(|_| !basis.trailing.is_empty()) {
            let slopes = (0..self.influence.len()).map(|axis| variables.terms[1 + axis][j].abs());
            let total = slopes.clone().sum::<f64>() + f64::MIN_POSITIVE;
            self.influence.iter_mut().zip(slopes).for_each(|(influence, slope)| *influence += slope / total);
        }
    }

    /// Blames each of those axes as much as the leading ones, for its influence.
    fn blame_trailing_axes(&self, bounds: &mut Bounds) {
        let (basis, blames) = (&self.enclosure.basis, bounds.hints_mut().axes_mut());
        let total = |list: &[f64]| basis.leading.iter().map(|&axis| list[axis]).sum::<f64>();
        let rate = Some(total(blames) / total(&self.influence)).filter(|rate| rate.is_normal());
        for &axis in &basis.trailing {
            blames[axis] +=
                rate.unwrap_or(if basis.leading.is_empty() { 1.0 } else { 0.0 }) * self.influence[axis];
        }
    }
}

fn window(system: &UnrolledLoop, request: &Request, i: usize) -> Window {
    system.windows()[request.objective(i).step()]
}

/// Objective `i` of `request`, with its rows times `sign`.
fn target<'a, 'b>(
    enclosure: &'a mut Enclosure<'b>,
    observer: &'a mut Observer,
    (request, i, sign): (&Request, usize, f64),
    bounds: &'a mut Bounds,
) -> Target<'a, 'b> {
    observer.choose(request.objective(i), sign, enclosure.sizes.states);
    Target { enclosure, observer, bounds, i, enough: request.threshold(i) }
}

#[cfg(test)]
mod tests;
