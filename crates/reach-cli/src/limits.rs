//! The command line's limits, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};

use reach_core::{Cancellation, Limits};

use crate::arguments::LimitOptions;
use crate::console;

const KILLED_BY_INTERRUPT: i32 = 130;

/// The limits of `options`, which `cancellation` also ends.
pub(crate) fn of(options: &LimitOptions, cancellation: &Cancellation) -> Limits {
    let mut limits = Limits::default().cancellation(cancellation.clone());
    limits = options.time_limit.into_iter().fold(limits, Limits::time);
    limits = options.node_limit.into_iter().fold(limits, Limits::nodes);
    limits = options.memory_limit.into_iter().fold(limits, Limits::memory);
    options.threads.into_iter().fold(limits, Limits::threads)
}

/// From here on the first Ctrl-C ends the search, and the second the process.
pub(crate) fn catch_interrupts(cancellation: Cancellation) {
    let pressed = AtomicBool::new(false);
    let installed = ctrlc::set_handler(move || {
        if pressed.swap(true, Ordering::Relaxed) {
            std::process::exit(KILLED_BY_INTERRUPT);
        }
        cancellation.cancel();
        console::note("stopping; press Ctrl-C again to quit with no result");
    });
    if let Err(error) = installed {
        console::note(format_args!("Ctrl-C will leave no partial result: {error}"));
    }
}
