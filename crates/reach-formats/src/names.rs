//! The names of states that a file does not name.

pub(crate) fn default_state_names(states: usize) -> Vec<String> {
    (1..=states).map(|i| format!("x{i}")).collect()
}
