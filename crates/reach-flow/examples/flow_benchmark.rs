//! Benchmarks the flow in isolation with criterion, on a loop and a box, with no search.
//!
//! ```text
//! cargo run --release -p reach-flow --example flow_benchmark -- --bench
//! ```
//!
//! Speed says little without tightness, so the widths of the last step's bounds are printed too, beside those
//! that the box's corners reach.

use std::error::Error;
use std::hint::black_box;

use criterion::Criterion;
use ndarray::{Array1, array};
use reach_bounds::Cell;
use reach_dynamics::{NonlinearLoop, NonlinearPlant, Simulator, UnrolledLoop};
use reach_flow::Flow;
use reach_network::{Activation, Network};
use reach_polytope::Hyperrectangle;

const STEPS: usize = 20;

fn main() -> Result<(), Box<dyn Error>> {
    let (system, flow) = (pendulum()?.unroll(STEPS), Flow::default());
    let center = array![0.8, 0.0];

    let mut criterion = Criterion::default().configure_from_args();
    for (name, radius) in [("point", 0.0), ("small", 0.01), ("wide", 0.1)] {
        let cell = Cell::new(&Hyperrectangle::new(&center - radius, &center + radius)?);
        let (lower, upper) = flow.boxes(&system, &cell)?;
        let (widths, reached) = (&upper.row(STEPS) - &lower.row(STEPS), simulated_widths(&system, &cell)?);
        println!("{name}: the bounds have widths of {widths:.4e}, and the corners reach {reached:.4e}");
        criterion.bench_function(name, |bencher| bencher.iter(|| flow.boxes(&system, black_box(&cell))));
    }
    criterion.final_summary();
    Ok(())
}

/// An inverted pendulum, under a spring and a damper that each saturate as tanh does.
fn pendulum() -> Result<NonlinearLoop, Box<dyn Error>> {
    let plant = NonlinearPlant::builder()
        .states(["theta", "omega"])
        .controls(["torque"])
        .derivative("theta", "omega")
        .derivative("omega", "9.81 * sin(theta) + torque")
        .sample_time(0.05)
        .build()?;
    let controller = Network::sequential([
        (array![[1.0, 0.0], [0.0, 0.5]], array![0.0, 0.0], Activation::Tanh),
        (array![[-20.0, -10.0]], array![0.0], Activation::Identity),
    ])?;
    Ok(NonlinearLoop::new(plant, controller)?)
}

/// How far apart the trajectories from the corners of `cell` end.
fn simulated_widths(system: &UnrolledLoop, cell: &Cell) -> Result<Array1<f64>, Box<dyn Error>> {
    let mut simulator = Simulator::new(system);
    let (mut least, mut most) =
        (Array1::from_elem(2, f64::INFINITY), Array1::from_elem(2, f64::NEG_INFINITY));
    for theta in [cell.lower()[0], cell.upper()[0]] {
        for omega in [cell.lower()[1], cell.upper()[1]] {
            simulator.run(&[theta, omega], STEPS)?;
            for (j, &entry) in simulator.state(STEPS).iter().enumerate() {
                (least[j], most[j]) = (least[j].min(entry), most[j].max(entry));
            }
        }
    }
    Ok(most - least)
}
