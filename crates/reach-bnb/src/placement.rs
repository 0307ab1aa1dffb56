//! Gets a new thread onto a core of its own.

/// Returns what a new thread should do first, given its number, so as not to share the caller's core.
///
/// In a virtual machine Linux often starts a thread on its parent's core though others are idle, and
/// takes milliseconds to move it. Such a thread bars itself from that core, which moves it at once, and
/// then lifts the bar. It keeps within the cores that it was allowed, and a failure costs only time.
#[cfg(target_os = "linux")]
pub(crate) fn leave_this_core() -> impl Fn(usize) + Send + Sync {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    let taken = sched_getcpu();
    move |_| {
        if sched_getcpu() == taken
            && taken < CpuSet::MAX_CPU
            && let Ok(allowed) = sched_getaffinity(None)
        {
            let mut others = allowed;
            others.unset(taken);
            let _ = sched_setaffinity(None, &others).and_then(|()| sched_setaffinity(None, &allowed));
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn leave_this_core() -> impl Fn(usize) + Send + Sync {
    |_| {}
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::thread::sched_getaffinity;

    #[test]
    fn a_thread_that_moves_keeps_the_cores_that_it_was_allowed() {
        let allowed = sched_getaffinity(None).unwrap();
        super::leave_this_core()(0);
        assert_eq!(sched_getaffinity(None).unwrap(), allowed);
    }
}
