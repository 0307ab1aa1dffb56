//! Gets a new thread onto a core of its own.

/// Returns what a new thread should do first, given its number, so as not to share the caller's core.
///
/// In a virtual machine Linux often starts a thread on its parent's core though others are idle, and
/// takes milliseconds to move it. Such a thread drops that core from its affinity, which moves it at
/// once, and then restores it. It keeps within the cores that it was allowed, and a failure costs only time.
#[cfg(target_os = "linux")]
pub(crate) fn leave_this_core() -> impl Fn(usize) + Send + Sync {
    leave_core_of::<linux::System>()
}

#[cfg(target_os = "linux")]
fn leave_core_of<S: linux::Scheduler>() -> impl Fn(usize) + Send + Sync {
    let taken = S::core();
    move |_| {
        if S::core() == taken
            && taken < rustix::thread::CpuSet::MAX_CPU
            && let Some(allowed) = S::allowed()
        {
            let mut others = allowed;
            others.unset(taken);
            if S::allow(&others) {
                S::allow(&allowed);
            }
        }
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    /// Where the calling thread runs, and where it may. The system moves threads as it likes, so only
    /// a model of it can show what a thread did to move.
    pub(super) trait Scheduler {
        fn core() -> usize;
        fn allowed() -> Option<CpuSet>;
        /// Says whether that succeeded.
        fn allow(cores: &CpuSet) -> bool;
    }

    pub(super) struct System;

    impl Scheduler for System {
        fn core() -> usize {
            sched_getcpu()
        }

        fn allowed() -> Option<CpuSet> {
            sched_getaffinity(None).ok()
        }

        fn allow(cores: &CpuSet) -> bool {
            sched_setaffinity(None, cores).is_ok()
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn leave_this_core() -> impl Fn(usize) + Send + Sync {
    |_| {}
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::cell::RefCell;

    use rustix::thread::CpuSet;

    use super::leave_core_of;
    use super::linux::Scheduler;

    thread_local! {
        /// The model's core, and the cores that it allows.
        static PLACE: RefCell<(usize, Vec<usize>)> = const { RefCell::new((0, Vec::new())) };
    }

    /// Moves a thread only when its core is barred, and refuses to bar them all.
    struct Model;

    impl Scheduler for Model {
        fn core() -> usize {
            PLACE.with_borrow(|place| place.0)
        }

        fn allowed() -> Option<CpuSet> {
            let mut cores = CpuSet::new();
            PLACE.with_borrow(|place| place.1.iter().for_each(|&core| cores.set(core)));
            Some(cores)
        }

        fn allow(cores: &CpuSet) -> bool {
            let cores: Vec<_> = (0..CpuSet::MAX_CPU).filter(|&core| cores.is_set(core)).collect();
            let Some(&first) = cores.first() else { return false };
            PLACE.set((if cores.contains(&Self::core()) { Self::core() } else { first }, cores));
            true
        }
    }

    /// The place of a thread that starts on `core`, when its parent is on core 2.
    fn place_after_start(core: usize, allowed: &[usize]) -> (usize, Vec<usize>) {
        PLACE.set((2, allowed.to_vec()));
        let start = leave_core_of::<Model>();
        PLACE.set((core, allowed.to_vec()));
        start(0);
        PLACE.take()
    }

    #[test]
    fn a_thread_leaves_its_parents_core_and_keeps_the_cores_that_it_was_allowed() {
        assert_eq!(place_after_start(2, &[2, 5, 7]), (5, vec![2, 5, 7]));
    }

    #[test]
    fn a_thread_stays_if_it_has_a_core_of_its_own_or_no_other() {
        assert_eq!(place_after_start(7, &[2, 5, 7]), (7, vec![2, 5, 7]));
        assert_eq!(place_after_start(2, &[2]), (2, vec![2]));
    }
}
