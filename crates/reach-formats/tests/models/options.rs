//! Options that contradict a file or have no effect on it.
