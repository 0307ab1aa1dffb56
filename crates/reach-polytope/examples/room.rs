//! One crate on its own: where a robot can be in a room with a sloping ceiling.
//!
//! A project needs only `reach-polytope` and `ndarray` for this. Run it with
//! `cargo run -p reach-polytope --example room`.

use ndarray::array;
use reach_polytope::{Hull, Hyperrectangle, Polyhedron, Polytope, SetError, Zonotope};

fn main() -> Result<(), SetError> {
    let walls = Hyperrectangle::new(array![0.0, 0.0, 0.0], array![4.0, 3.0, 3.0])?;
    let ceiling = Polyhedron::new(array![[0.5, 0.0, 1.0]], array![3.0])?;
    let room = Polytope::from(&walls).intersection(&ceiling)?.without_redundancy()?;
    println!("The room has {} walls and a volume of {:.1}.", room.offsets().len(), room.volume()?);
    println!("From the side it is\n{}", room.project(0, 2)?.vertices());

    let robot =
        Zonotope::new(array![2.0, 1.5, 1.0], array![[0.5, 0.2, 0.0], [0.0, 0.3, 0.1], [0.2, 0.0, 0.4]])?;
    println!("The robot is proved to be inside: {}.", room.as_polyhedron().contains_set(&robot)?);

    let lamp = array![2.0, 1.5, 1.9];
    println!("It clears the lamp by {:.3}.", Hull::new(robot.vertices()?.view())?.distance(lamp.view())?);
    Ok(())
}
