//! Simulated trajectories, which propose the sets of restarts. They prove nothing.

use fastrand::Rng;
use ndarray::{Array1, Array2, aview1};

use crate::monitor::Monitor;
use crate::search::domain::Domain;

/// One sample in this many is from anywhere in the domain, and the others are from corners.
const INNER_EVERY: usize = 4;
/// An input that is outside the domain's cuts is moved this share of the way to the middle, up to this many times.
const RETREAT: (f64, usize) = (0.1, 32);

/// The states of some trajectories of a domain. They are the same on every run.
pub(crate) struct Samples {
    /// For each step that was asked for, a row for each trajectory.
    pub(crate) clouds: Vec<Array2<f64>>,
    /// For each state, the greatest less the least at any step, and the greatest magnitude.
    pub(crate) ranges: Array1<f64>,
    pub(crate) sizes: Array1<f64>,
}

impl Samples {
    /// `count` trajectories, of which the first is the centre's, up to the last of `steps`, which ascend. `None` if
    /// one is not finite, or a limit is reached.
    pub(crate) fn new(domain: &Domain, steps: &[usize], count: usize, monitor: &Monitor) -> Option<Self> {
        let (mut simulation, mut rng, last) =
            (domain.system().simulation(), Rng::with_seed(0), *steps.last()?);
        let (mut clouds, mut ends) = (vec![Vec::new(); steps.len()], Vec::new());
        let (center, work) = (domain.center(), last * domain.system().work_of_a_step());
        for number in 0..count {
            monitor.check(work, 0).ok()?;
            let input =
                if number == 0 { center.clone() } else { draw(domain, &center, number, last, &mut rng) };
            simulation.run(&input, last);
            for state in (0..=last).map(|step| simulation.state(step)) {
                state.iter().all(|x| x.is_finite()).then_some(())?;
                ends.resize(state.len(), [f64::INFINITY, f64::NEG_INFINITY]);
                ends.iter_mut().zip(state).for_each(|(ends, &x)| *ends = [ends[0].min(x), ends[1].max(x)]);
            }
            clouds.iter_mut().zip(steps).for_each(|(cloud, &step)| cloud.extend(simulation.state(step)));
        }
        let clouds = clouds.into_iter().map(|cloud| Array2::from_shape_vec((count, ends.len()), cloud).ok());
        Some(Self {
            clouds: clouds.collect::<Option<_>>()?,
            ranges: ends.iter().map(|ends| ends[1] - ends[0]).collect(),
            sizes: ends.iter().map(|ends| ends[1].max(-ends[0])).collect(),
        })
    }
}

/// The input with this `number`, for a run of `steps` steps.
fn draw(domain: &Domain, center: &[f64], number: usize, steps: usize, rng: &mut Rng) -> Vec<f64> {
    let mut input = center.to_vec();
    for (axis, x) in input.iter_mut().enumerate().take(domain.layout().until(steps)) {
        let share = if number.is_multiple_of(INNER_EVERY) { rng.f64() } else { f64::from(rng.u8(..2)) };
        *x = (1.0 - share) * domain.lower()[axis] + share * domain.upper()[axis];
    }
    domain.pull_in(&mut input);
    for _ in 0..RETREAT.1 {
        if domain.root().cuts().all(|(normal, offset)| normal.dot(&aview1(&input)) <= offset) {
            break;
        }
        let start = input.iter_mut().zip(center).take(domain.layout().start);
        start.for_each(|(x, center)| *x += RETREAT.0 * (center - *x));
    }
    input
}
