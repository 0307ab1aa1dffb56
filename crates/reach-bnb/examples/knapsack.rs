//! Packs a knapsack: of some items, takes the most valuable that fit.
//!
//! Run it with `cargo run -p reach-bnb --example knapsack`.

use reach_bnb::{Bound, Branch, Evaluation, Goal, Outcome, Search};

const CAPACITY: u64 = 750;
const WEIGHTS: [u64; 15] = [70, 73, 77, 80, 82, 87, 90, 94, 98, 106, 110, 113, 115, 118, 120];
const VALUES: [u64; 15] = [135, 139, 149, 150, 156, 163, 173, 184, 192, 201, 210, 214, 221, 229, 240];

fn main() {
    let outcome = solve(CAPACITY, WEIGHTS.into_iter().zip(VALUES));
    println!(
        "{} after {} nodes: no packing is worth more than {}",
        outcome.status(),
        outcome.nodes(),
        outcome.upper(0)
    );
    if let Some((value, items)) = outcome.best(0) {
        let weights: Vec<_> = items.iter().map(|item| item.weight).collect();
        println!("the items that weigh {weights:?} are worth {value}");
    }
}

/// Each item is a positive weight and a value.
fn solve(capacity: u64, items: impl IntoIterator<Item = (u64, u64)>) -> Outcome<Packing, Vec<Item>> {
    let mut items: Vec<_> = items.into_iter().map(|(weight, value)| Item { weight, value }).collect();
    items.sort_by(|a, b| (b.value * a.weight).cmp(&(a.value * b.weight)));
    let knapsack = Knapsack { items };
    let empty = Packing { taken: Vec::new(), decided: 0, room: capacity };
    Search::new(&knapsack, &knapsack, Goal::Gap(0.0)).run([empty])
}

#[derive(Debug, Clone, Copy)]
struct Item {
    weight: u64,
    value: u64,
}

/// The items, from the most value for their weight to the least.
struct Knapsack {
    items: Vec<Item>,
}

/// Stands for every packing that makes these choices among the first `decided` items.
#[derive(Debug, Clone)]
struct Packing {
    taken: Vec<Item>,
    decided: usize,
    room: u64,
}

impl Bound for Knapsack {
    type Cell = Packing;
    type Witness = Vec<Item>;
    /// The items of the greedy packing.
    type Scratch = Vec<Item>;

    fn objectives(&self) -> usize {
        1
    }

    fn scratch(&self) -> Vec<Item> {
        Vec::new()
    }

    /// Taking items in order until one does not fit gives a witness. Filling the room that is left with a
    /// part of that one gives a bound.
    fn bound(&self, greedy: &mut Vec<Item>, packing: &mut Packing, node: &mut Evaluation<Vec<Item>>) {
        greedy.clone_from(&packing.taken);
        let (mut room, mut part) = (packing.room, 0);
        for &item in &self.items[packing.decided..] {
            if item.weight > room {
                part = item.value * room / item.weight;
                break;
            }
            room -= item.weight;
            greedy.push(item);
        }
        let value: u64 = greedy.iter().map(|item| item.value).sum();
        node.offer(0, value as f64, greedy);
        node.tighten(0, (value + part) as f64);
    }

    fn heap_size(&self, packing: &Packing) -> usize {
        packing.taken.capacity() * size_of::<Item>()
    }
}

impl Branch<Knapsack> for Knapsack {
    /// The next item is left or, if it fits, taken.
    fn branch(&self, _: &mut Vec<Item>, packing: &Packing, children: &mut Vec<Packing>) {
        let Some(&item) = self.items.get(packing.decided) else { return };
        let decided = packing.decided + 1;
        children.push(Packing { decided, ..packing.clone() });
        if let Some(room) = packing.room.checked_sub(item.weight) {
            children.push(Packing { taken: [&packing.taken[..], &[item]].concat(), decided, room });
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use reach_bnb::Status;

    use super::*;

    fn by_dynamic_programming(capacity: u64, items: impl IntoIterator<Item = (u64, u64)>) -> f64 {
        let mut best = vec![0; capacity as usize + 1];
        for (weight, value) in items {
            for room in (weight as usize..best.len()).rev() {
                best[room] = best[room].max(best[room - weight as usize] + value);
            }
        }
        best[capacity as usize] as f64
    }

    #[test]
    fn the_example_finds_its_known_optimum() {
        let items = || WEIGHTS.into_iter().zip(VALUES);
        assert_eq!(
            [solve(CAPACITY, items()).upper(0), by_dynamic_programming(CAPACITY, items())],
            [1458.0; 2]
        );
    }

    proptest! {
        #![proptest_config(reach_testkit::seeded(200))]

        #[test]
        fn any_knapsack_is_packed_as_well_as_it_can_be(
            capacity in 0..300_u64,
            items in vec((1..60_u64, 0..60_u64), 0..25),
        ) {
            let (outcome, optimum) =
                (solve(capacity, items.clone()), by_dynamic_programming(capacity, items));
            let (value, taken) = outcome.best(0).unwrap();
            prop_assert_eq!(
                (outcome.status(), outcome.upper(0), value),
                (Status::Converged, optimum, optimum)
            );
            prop_assert!(taken.iter().map(|item| item.weight).sum::<u64>() <= capacity);
            prop_assert_eq!(taken.iter().map(|item| item.value).sum::<u64>() as f64, optimum);
        }
    }
}
