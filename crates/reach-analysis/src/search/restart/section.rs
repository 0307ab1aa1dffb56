//! A stretch of a loop's horizon, from a set of states.

use std::cmp::Ordering;

use reach_bounds::{Bounder, Encloser, Propagator};
use reach_dynamics::{Moment, UnrolledLoop, Window};
use reach_network::Unrolled;

use super::shape::Cover;
use crate::search::domain::Domain;
use crate::search::settings::Setup;
use crate::system::{Bounders, LinearSystem, NonlinearSystem, Parts, System};

/// The relative error of a section's simulations.
const ACCURACY: f64 = 1e-8;

/// The steps from `first` to `last` of a whole run, with all of its parameters' values and all of its noise.
pub(crate) struct Section<'a> {
    whole: Setup<'a>,
    pub(super) first: usize,
    pub(super) last: usize,
    start: Start<'a>,
}

enum Start<'a> {
    /// The section begins with the whole run, and has its domain.
    Initial,
    Linear(&'a dyn Propagator, Box<Domain<LinearSystem>>),
    Nonlinear(&'a dyn Encloser<UnrolledLoop>, Box<Domain<NonlinearSystem>>),
}

impl<'a> Section<'a> {
    /// The first `steps` steps, from the initial set.
    pub(crate) fn initial(whole: Setup<'a>, steps: usize) -> Self {
        Self { whole, first: 0, last: steps, start: Start::Initial }
    }

    /// The steps from `first` to `last`, from the states in `cover`. It has every sample, and what it can of the
    /// whole run's `windows`.
    pub(crate) fn restarted(
        whole: Setup<'a>,
        cover: &Cover,
        (first, last): (usize, usize),
        windows: impl Iterator<Item = usize>,
    ) -> Option<Self> {
        let (center, generators, steps) = (cover.center.clone(), cover.generators.clone(), last - first);
        let start = match whole.bounders.parts() {
            Parts::Linear(propagator, unrolled) => {
                let unrolled = Unrolled::new(unrolled.network().clone(), steps).ok()?;
                let process_noise = whole.domain.layout().process_noise;
                let system = LinearSystem::new(unrolled.with_entry(center, generators).ok()?, process_noise);
                Start::Linear(propagator, domain(system, whole.domain, cover, (first, last))?)
            }
            Parts::Nonlinear(encloser, unrolled) => {
                let mut own: Vec<_> =
                    windows.filter_map(|i| part(unrolled.windows()[i], first, last)).collect();
                own.extend((0..=steps).map(|step| Window::At(Moment::sample(step))));
                let key = |window: &Window| (window.end(), window.start(), matches!(window, Window::At(_)));
                own.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal));
                own.dedup();
                let unrolled = unrolled.restarted(first, steps).with_entry(center, generators).ok()?;
                let system = NonlinearSystem::new(unrolled.with_windows(own).ok()?, Some(ACCURACY));
                Start::Nonlinear(encloser, domain(system, whole.domain, cover, (first, last))?)
            }
        };
        Some(Self { whole, first, last, start })
    }

    pub(super) fn setup(&self) -> Setup<'_> {
        let domain: &Domain = match &self.start {
            Start::Initial => self.whole.domain,
            Start::Linear(_, domain) => &**domain,
            Start::Nonlinear(_, domain) => &**domain,
        };
        Setup { settings: self.whole.settings, domain, bounders: self }
    }

    /// The section's window in which a bound on an objective is also one in this window of the whole run.
    pub(super) fn window(&self, window: usize) -> Option<usize> {
        match (&self.start, self.whole.bounders.parts()) {
            (Start::Nonlinear(_, domain), Parts::Nonlinear(_, whole)) => {
                domain.system().number_of(part(whole.windows()[window], self.first, self.last)?)
            }
            _ if self.whole.domain.system().steps_for(window) > self.last => None,
            _ => window.checked_sub(self.first),
        }
    }
}

impl Bounders for Section<'_> {
    fn bounder(&self) -> Box<dyn Bounder + '_> {
        match self.parts() {
            Parts::Linear(propagator, unrolled) => propagator.prepare(unrolled),
            Parts::Nonlinear(encloser, unrolled) => encloser.prepare(unrolled),
        }
    }

    fn parts(&self) -> Parts<'_> {
        match &self.start {
            Start::Initial => self.whole.bounders.parts(),
            Start::Linear(propagator, domain) => Parts::Linear(*propagator, domain.system().unrolled()),
            Start::Nonlinear(encloser, domain) => Parts::Nonlinear(*encloser, domain.system().unrolled()),
        }
    }
}

/// The cover's coordinates, and then the `whole` run's ranges of the parameters and of what these steps draw.
fn domain<S: System>(
    system: S,
    whole: &Domain,
    cover: &Cover,
    (first, last): (usize, usize),
) -> Option<Box<Domain<S>>> {
    let layout = whole.layout();
    let ends = |ends: &[f64], end: f64| {
        let coordinates = vec![end; cover.generators.nrows()];
        [&coordinates, &ends[layout.start..layout.until(0)], &ends[layout.until(first)..layout.until(last)]]
            .concat()
    };
    let mut domain = Domain::new(system, ends(whole.lower(), -1.0), ends(whole.upper(), 1.0)).ok()?;
    domain.cut(cover.normals.view(), cover.offsets.view()).ok()?;
    Some(Box::new(domain))
}

/// `window`, counted from `first`, if it is within the samples `first` and `last`. Of a visit, any part will do: a
/// region that is visited in the part is visited in the whole.
fn part(window: Window, first: usize, last: usize) -> Option<Window> {
    let (begin, end) = (Moment::sample(first), Moment::sample(last));
    let shift = |moment: Moment| Moment { step: moment.step - first, ..moment };
    match window {
        Window::Visit { from, to, samples_only } => {
            let (from, to) = (if from < begin { begin } else { from }, if to > end { end } else { to });
            let is_empty = from > to || samples_only && from.steps_needed() > to.step;
            (!is_empty).then(|| Window::Visit { from: shift(from), to: shift(to), samples_only })
        }
        _ if window.start() < begin || window.end() > end => None,
        Window::At(moment) => Some(Window::At(shift(moment))),
        Window::During { from, to } => Some(Window::During { from: shift(from), to: shift(to) }),
    }
}
