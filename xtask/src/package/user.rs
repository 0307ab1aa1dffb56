//! The program of a new project, whose only dependency is `reach-core`.

use reach_core::ndarray::array;
use reach_core::{Activation, ClosedLoop, Hyperrectangle, Network, Plant, Reachability};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // x' = x - relu(x) / 2 takes [-1, 2] to [-1, 1], and then to [-1, 0.5].
    let controller = Network::sequential([
        (array![[1.0]], array![0.0], Activation::Relu),
        (array![[-0.5]], array![0.0], Activation::Identity),
    ])?;
    let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[1.0]])?, controller)?;
    let initial = Hyperrectangle::new(array![-1.0], array![2.0])?;
    let tube = Reachability::new(&system, &initial).tolerance(1e-3).run(2)?;
    let highest = tube.step(2).polytope().support(array![1.0].view())?;
    assert!((0.5..0.502).contains(&highest), "the last set ends at {highest}");
    Ok(())
}
