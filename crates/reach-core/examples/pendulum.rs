//! An upright pendulum of uncertain mass in a gusty wind: its sets, two proofs, and a counterexample.
//!
//! Run it with `cargo run --release -p reach-core --example pendulum`.

use reach_core::ndarray::array;
use reach_core::{
    Activation, Axes, Condition, Expr, Hyperrectangle, Network, NonlinearLoop, NonlinearPlant,
    NonlinearProperty, NonlinearReachability, NonlinearVerification,
};

const STEPS: usize = 30;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let plant = NonlinearPlant::builder()
        .states(["theta", "omega"])
        .controls(["torque"])
        .sample_time(0.1)
        .parameter("mass", 0.95, 1.05)
        .disturbance("wind", -0.01, 0.01)
        .derivative("theta", "omega")
        .derivative("omega", "2 * sin(theta) + torque / mass + wind")
        .build()?;
    let controller = Network::sequential([
        (array![[1.5, 1.0]], array![0.0], Activation::Tanh),
        (array![[-4.0]], array![0.0], Activation::Identity),
    ])?;
    let system = NonlinearLoop::new(plant, controller)?;
    let initial = Hyperrectangle::new(array![0.4, -0.1], array![0.6, 0.1])?;

    let tube = NonlinearReachability::new(&system, &initial).template(Axes).tolerance(0.005).run(STEPS)?;
    println!("{} after {} cells", tube.status(), tube.stats().nodes());
    for step in tube.steps().iter().skip(4).step_by(5) {
        let swept = step.between().ok_or("an ODE has sets between its samples")?.bounding_box()?;
        println!(
            "in period {:2}, {:7.4} <= theta <= {:.4}",
            step.index(),
            swept.lower()[0],
            swept.upper()[0]
        );
    }

    let (theta, omega) = (Expr::variable("theta"), Expr::variable("omega"));
    let properties = [
        NonlinearProperty::require("calm", (theta.pow(2.0) + omega.pow(2.0)).at_most(0.05))
            .during_times(2.0..=3.0),
        NonlinearProperty::visit("passes", [theta.at_least(0.2), theta.at_most(0.3)]),
        NonlinearProperty::avoid("fast", Condition::parse("omega <= -0.35")?),
    ];
    let report = NonlinearVerification::new(&system, &initial).properties(properties).run(STEPS)?;
    for entry in report.properties() {
        println!("{}: {}", entry.property().name(), entry.verdict());
    }
    if let Some(found) = report.counterexample()
        && let Some(time) = found.time()
    {
        println!("from {}, `{}` is violated at t = {time:.3}", found.witness().state(), found.property());
    }
    Ok(())
}
