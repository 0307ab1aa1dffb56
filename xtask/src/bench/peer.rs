//! How a peer is started, and how its time compares with ours.

use std::fmt;
use std::path::Path;
use std::process::Command;

use crate::table::number;
use crate::workspace::root;

/// The terms on which a peer runs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peer<'a> {
    pub(super) python: &'a Path,
    pub(super) threads: usize,
    pub(super) cap: f64,
}

/// The peer's time over ours. The time of a run that did not finish is only a lower bound.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ratio {
    pub(super) value: f64,
    pub(super) we_finished: bool,
    pub(super) peer_finished: bool,
}

impl Peer<'_> {
    /// One of the drivers in `benches/peers`.
    pub(super) fn driver(&self, script: &str) -> Command {
        let mut command = Command::new(self.python);
        command.arg(root().join("benches/peers").join(script));
        command.args([format!("--threads={}", self.threads), format!("--cap={}", self.cap)]);
        // Both peers bring their own parallelism, which these pools would only disturb.
        command.env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1");
        // Without a cache, every process would compile its modules again, and that time would count.
        command.env("PYTHONDONTWRITEBYTECODE", "").env("PYTHONPYCACHEPREFIX", root().join("target/pycache"));
        command
    }
}

impl Ratio {
    pub(super) fn geometric_mean(ratios: &[Self]) -> Self {
        Self {
            value: (ratios.iter().map(|ratio| ratio.value.ln()).sum::<f64>() / ratios.len() as f64).exp(),
            we_finished: ratios.iter().all(|ratio| ratio.we_finished),
            peer_finished: ratios.iter().all(|ratio| ratio.peer_finished),
        }
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = number(self.value);
        match (self.we_finished, self.peer_finished) {
            (true, true) => write!(f, "{value}"),
            (true, false) => write!(f, "over {value}"),
            (false, true) => write!(f, "under {value}"),
            (false, false) => write!(f, "{value}, with both stopped"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Ratio;

    #[test]
    fn a_mean_with_a_stopped_run_is_only_a_bound() {
        let ratio = |value, we_finished, peer_finished| Ratio { value, we_finished, peer_finished };
        let mean = |other| Ratio::geometric_mean(&[ratio(10.0, true, true), other]).to_string();
        assert_eq!(mean(ratio(1000.0, true, true)), "100");
        assert_eq!(mean(ratio(1000.0, true, false)), "over 100");
        assert_eq!(mean(ratio(0.1, false, true)), "under 1.00");
    }
}
