//! The search, on tables of numbers whose largest entries are known.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use reach_bnb::{Bound, Branch, Cancellation, Evaluation, Goal, Limits, Outcome, Progress, Search, Status};
use reach_testkit::seeded;

/// An objective is a row, a cell is a range of columns, and a witness is a column.
#[derive(Default)]
struct Table {
    rows: Vec<Vec<f64>>,
    /// A bound is too high by the first for each column past one, and by the second always.
    looseness: (f64, f64),
    /// Whether to cut away leading columns that no longer matter.
    trims: bool,
    /// Makes cells slow enough to be shared among threads.
    pause: Duration,
    workers: AtomicUsize,
    /// The bytes that each worker claims to need.
    scratch_size: usize,
    /// A cell with this many columns reports that it was interrupted.
    stops_at_width: Option<usize>,
    /// The memory that each cell was told is free.
    free_memory: Mutex<Vec<usize>>,
}

type Found = Outcome<Range<usize>, usize>;

impl Table {
    /// Two rows whose bounds are so loose that nearly every column must be looked at.
    fn hard(columns: usize) -> Self {
        let row = |rate: f64| (0..columns).map(|i| (rate * i as f64).sin()).collect();
        Self { rows: vec![row(1.0), row(0.37)], looseness: (0.5, 0.0), ..Self::default() }
    }

    fn largest(&self, row: usize, columns: Range<usize>) -> f64 {
        self.rows[row][columns].iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    fn optimum(&self, row: usize) -> f64 {
        self.largest(row, self.columns())
    }

    fn columns(&self) -> Range<usize> {
        0..self.rows[0].len()
    }

    fn search(&self, goal: Goal, limits: Limits) -> Found {
        self.checked(Search::new(self, self, goal).limits(limits).run([self.columns()]))
    }

    /// However a search ends, its bounds and its witnesses are true.
    fn checked(&self, outcome: Found) -> Found {
        for (row, values) in self.rows.iter().enumerate() {
            assert!(outcome.upper(row) >= self.optimum(row));
            assert!(outcome.best(row).is_none_or(|(value, &column)| values[column] == value));
        }
        outcome
    }
}

impl Bound for Table {
    type Cell = Range<usize>;
    type Witness = usize;
    type Scratch = ();

    fn objectives(&self) -> usize {
        self.rows.len()
    }

    fn scratch(&self) {
        self.workers.fetch_add(1, Ordering::Relaxed);
    }

    fn bound(&self, _: &mut (), cell: &mut Range<usize>, node: &mut Evaluation<usize>) {
        std::thread::sleep(self.pause);
        self.free_memory.lock().unwrap().push(node.limits().memory_bytes());
        if self.stops_at_width == Some(cell.len()) {
            node.stop(Status::Interrupted);
        }
        let open = node.open().to_vec();
        let excess = self.looseness.0 * (cell.len() - 1) as f64 + self.looseness.1;
        for &row in &open {
            node.tighten(row, self.largest(row as usize, cell.clone()) + excess);
            node.offer(row, self.rows[row as usize][cell.start], &cell.start);
        }
        let idle =
            |column: usize| open.iter().all(|&row| self.rows[row as usize][column] <= node.threshold(row));
        if self.trims {
            cell.start = cell.clone().find(|&column| !idle(column)).unwrap_or(cell.end - 1);
            node.trimmed();
        }
    }

    fn heap_size(&self, _: &Range<usize>) -> usize {
        1000
    }

    fn scratch_size(&self, _: &()) -> usize {
        self.scratch_size
    }
}

impl Branch<Table> for Table {
    fn branch(&self, _: &mut (), cell: &Range<usize>, children: &mut Vec<Range<usize>>) {
        let middle = cell.start.midpoint(cell.end);
        if cell.len() > 1 {
            children.extend([cell.start..middle, middle..cell.end]);
        } else if self.trims && self.looseness.0 > 0.0 {
            // The cell may have been wider when it was bounded.
            children.push(cell.clone());
        }
    }
}

fn tables() -> impl Strategy<Value = Vec<Vec<f64>>> {
    (1..200_usize).prop_flat_map(|columns| vec(vec(-10.0..10.0, columns), 1..4))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_objective_comes_within_the_gap_of_its_optimum(rows in tables(), gap in 0..4_u8, trims: bool) {
        let (table, gap) =
            (Table { rows, looseness: (0.1, 0.0), trims, ..Table::default() }, f64::from(gap) / 3.0);
        let outcome = table.search(Goal::Gap(gap), Limits::default());
        prop_assert_eq!(outcome.status(), Status::Converged);
        for row in 0..table.rows.len() {
            prop_assert!(outcome.upper(row) - outcome.best(row).unwrap().0 <= gap);
        }
    }

    #[test]
    fn a_level_is_either_reached_or_proved_out_of_reach(rows in tables(), shift in -1..=1_i8, trims: bool) {
        let table = Table { rows, looseness: (0.1, 0.0), trims, ..Table::default() };
        let level = table.optimum(0) + 0.01 * f64::from(shift);
        let outcome = table.search(Goal::Below(level), Limits::default());
        prop_assert_eq!(outcome.status(), Status::Converged);
        for row in 0..table.rows.len() {
            let reached = table.optimum(row) >= level;
            prop_assert_eq!(
                (outcome.best(row).unwrap().0 >= level, outcome.upper(row) < level),
                (reached, !reached)
            );
        }
    }

    #[test]
    fn the_node_limit_is_kept_exactly(nodes in 0..300_u64) {
        let outcome = Table::hard(1000).search(Goal::Gap(0.0), Limits::default().nodes(nodes));
        prop_assert_eq!((outcome.status(), outcome.nodes()), (Status::NodeLimit, nodes.max(1)));
    }

    #[test]
    fn the_leaves_cover_the_roots_once_however_the_search_ends(rows in tables(), nodes in 0..100_u64) {
        let table = Table { rows, looseness: (0.1, 0.0), ..Table::default() };
        let search = Search::new(&table, &table, Goal::Gap(0.1)).limits(Limits::default().nodes(nodes));
        let leaves = table.checked(search.keep_leaves().run([table.columns()])).into_leaves();
        let mut columns: Vec<_> = leaves.iter().cloned().flatten().collect();
        columns.sort_unstable();
        prop_assert_eq!(columns, table.columns().collect::<Vec<_>>());
        let again = table.checked(Search::new(&table, &table, Goal::Gap(0.0)).run(leaves));
        prop_assert_eq!(again.status(), Status::Converged);
    }
}

#[test]
fn any_number_of_threads_gives_the_same_outcome() {
    for limits in [Limits::default(), Limits::default().nodes(150), Limits::default().memory(200_000)] {
        let [one, three] = [1, 3].map(|threads| {
            let table = Table { pause: Duration::from_micros(100), ..Table::hard(250) };
            let outcome = table.search(Goal::Gap(0.0), limits.clone().threads(threads));
            assert_eq!(table.workers.into_inner(), threads);
            outcome
        });
        assert_eq!(one, three);
    }
}

#[test]
fn with_no_time_only_the_roots_are_bounded() {
    let outcome = Table::hard(1000).search(Goal::Gap(0.0), Limits::default().time(Duration::ZERO));
    assert_eq!((outcome.status(), outcome.nodes()), (Status::TimeLimit, 1));
}

#[test]
fn cells_that_time_ran_out_on_keep_their_bounds() {
    let table = Table { pause: Duration::from_millis(1), ..Table::hard(10_000) };
    let outcome = table.search(Goal::Gap(0.0), Limits::default().time(Duration::from_millis(40)).threads(2));
    assert_eq!(outcome.status(), Status::TimeLimit);
}

#[test]
fn an_observer_sees_the_first_round_and_can_cancel() {
    let (table, switch, seen) = (Table::hard(1000), Cancellation::new(), Mutex::new(Vec::new()));
    let observer = |progress: &Progress| {
        seen.lock().unwrap().push((progress.nodes(), progress.open_nodes(), progress.gap().floor()));
        switch.cancel();
    };
    let search =
        Search::new(&table, &table, Goal::Gap(0.0)).limits(Limits::default().cancellation(switch.clone()));
    assert_eq!(
        table.checked(search.observer(&observer).run([table.columns()])).status(),
        Status::Interrupted
    );
    assert_eq!(seen.into_inner().unwrap(), [(1, 2, 500.0)]);
}

#[test]
fn going_depth_first_converges_in_a_small_part_of_the_memory() {
    let table = Table::hard(4096);
    let memory = table.search(Goal::Gap(0.0), Limits::default()).peak_memory() / 20;
    let outcome = table.search(Goal::Gap(0.0), Limits::default().memory(memory));
    assert_eq!(outcome.status(), Status::Converged);
    assert!(outcome.peak_memory() <= memory, "{} bytes of {memory}", outcome.peak_memory());
}

#[test]
fn too_little_memory_even_for_that_stops_the_search() {
    let outcome = Table::hard(4096).search(Goal::Gap(0.0), Limits::default().memory(5000));
    assert_eq!(outcome.status(), Status::MemoryLimit);
}

#[test]
fn cells_that_cannot_be_divided_end_at_the_precision_limit() {
    let table = Table { looseness: (0.0, 0.5), ..Table::hard(100) };
    let outcome = table.search(Goal::Gap(0.25), Limits::default());
    assert_eq!((outcome.status(), outcome.upper(0)), (Status::PrecisionLimit, table.optimum(0) + 0.5));
}

#[test]
fn a_nan_settles_nothing() {
    let table = Table { looseness: (0.0, f64::NAN), ..Table::hard(16) };
    for goal in [Goal::Gap(1e9), Goal::Below(1e9)] {
        let outcome = table.search(goal, Limits::default());
        assert_eq!((outcome.status(), outcome.upper(0)), (Status::PrecisionLimit, f64::INFINITY));
    }
    assert_eq!(
        Table::hard(16).search(Goal::Below(f64::NAN), Limits::default()).status(),
        Status::PrecisionLimit
    );
}

#[test]
fn a_witness_that_is_not_finite_is_refused() {
    let table = Table::hard(100);
    let mut search = Search::new(&table, &table, Goal::Gap(0.0));
    search.offer(0, f64::NAN, &0);
    search.offer(0, f64::INFINITY, &0);
    assert_eq!(table.checked(search.run([table.columns()])).upper(0), table.optimum(0));
}

#[test]
fn nothing_to_search_converges_at_once() {
    let table = Table::hard(1);
    let outcome = Search::new(&table, &table, Goal::Gap(0.1)).run([]);
    assert_eq!(
        (outcome.status(), outcome.upper(0), outcome.best(0)),
        (Status::Converged, f64::NEG_INFINITY, None)
    );
}

#[test]
fn later_searches_get_what_is_left_of_the_limits() {
    let (table, limits) = (Table::hard(1000), Limits::default().nodes(50).time(Duration::from_secs(1000)));
    assert_eq!(table.search(Goal::Gap(0.0), limits.after(Duration::ZERO, 30)).nodes(), 20);
    assert_eq!(table.search(Goal::Gap(0.0), limits.after(Duration::MAX, 0)).status(), Status::TimeLimit);
}

#[test]
fn a_cell_that_was_cut_short_ends_the_search_after_its_round() {
    let table = Table { stops_at_width: Some(512), ..Table::hard(1024) };
    let outcome = table.search(Goal::Gap(0.0), Limits::default());
    assert_eq!(outcome.status(), Status::Interrupted);
    assert!(outcome.nodes() <= 3, "{} nodes", outcome.nodes());
}

#[test]
fn bounds_that_were_cut_short_never_count_as_converged() {
    let table = Table { stops_at_width: Some(8), ..Table::hard(8) };
    assert_eq!(table.search(Goal::Gap(1e9), Limits::default()).status(), Status::Interrupted);
}

#[test]
fn a_cell_is_told_of_the_memory_that_the_waiting_cells_leave() {
    let (table, memory) = (Table::hard(1024), 1 << 20);
    let peak = table.search(Goal::Gap(0.0), Limits::default().memory(memory)).peak_memory();
    let free = table.free_memory.into_inner().unwrap();
    assert_eq!(free[0], memory);
    assert!((memory - peak..memory - peak / 2).contains(free.iter().min().unwrap()));
}

#[test]
fn no_more_threads_work_than_have_room_for_their_scratch() {
    for (scratch_size, workers) in [(400_000, 2), (2_000_000, 1)] {
        let table = Table { pause: Duration::from_micros(100), scratch_size, ..Table::hard(250) };
        table.search(Goal::Gap(0.0), Limits::default().memory(1_000_000).threads(4));
        assert!(table.workers.into_inner() <= workers);
    }
}

#[test]
fn bounds_from_a_pause_settle_objectives_and_its_nodes_count() {
    let (table, mut own_nodes) = (Table::hard(4096), 0);
    let search = Search::new(&table, &table, Goal::Below(2.0));
    let outcome = table.checked(search.run_pausing([table.columns()], |pause| {
        if own_nodes == 0 && pause.nodes() >= 3 {
            own_nodes = pause.nodes();
            assert!(pause.uppers()[0] > pause.threshold(0) && !pause.is_last());
            pause.tighten(&[1.0, f64::NAN]);
            pause.tighten(&[3.0, 1.5]);
            pause.count_nodes(100);
        }
    }));
    assert_eq!((outcome.status(), outcome.nodes()), (Status::Converged, own_nodes + 100));
    assert_eq!([outcome.upper(0), outcome.upper(1)], [1.0, 1.5]);
}

#[test]
fn a_pause_shares_the_node_limit_and_can_stop_the_search() {
    let table = Table::hard(4096);
    let search = || Search::new(&table, &table, Goal::Gap(1e-3)).limits(Limits::default().nodes(50));
    let spent =
        search().run_pausing([table.columns()], |pause| pause.count_nodes(pause.limits().node_limit()));
    assert_eq!((spent.status(), spent.nodes()), (Status::NodeLimit, 50));
    let stopped = search().run_pausing([table.columns()], |pause| pause.stop(Status::Interrupted));
    assert_eq!((stopped.status(), stopped.nodes()), (Status::Interrupted, 1));
}
