//! Runs the programs of POLAR-Express, and reads their time without start-up and plotting.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::bench::program::{Reach, median};

/// Each instance's program, and the line with which it says that the property holds.
const PROGRAMS: [(&str, &str, &str); 4] = [
    ("unicycle", "Sherlock-B10/B10", "The target set is reachable."),
    ("attitude", "Attitude_Control/nn_attitude_control_sigmoid", "The system is safe."),
    ("tora-reach-tanh", "TORA-Hetero/TORA_Hetero", "The target is reachable."),
    ("tora-reach-sigmoid", "TORA-Hetero-sigmoid/TORA_Hetero", "The target is reachable."),
];
/// How the lines begin that a program prints before its first step and after its verdict.
const FIRST_STEP: &str = "Step 0 starts.";
const TIME_COST: &str = "time cost:";

/// The folder of the programs.
#[derive(Debug)]
pub(super) struct Polar {
    folder: PathBuf,
    cap: f64,
}

impl Polar {
    pub(super) fn find(folder: &Path, cap: f64) -> Result<Self> {
        let programs = PROGRAMS.map(|(_, program, _)| program);
        let any = programs.iter().any(|program| folder.join(program).is_file());
        ensure!(any, "{} holds none of {}", folder.display(), programs.join(", "));
        Ok(Self { folder: folder.canonicalize()?, cap })
    }

    /// The median time of the instance's proof, or None if the folder has no program for it.
    pub(super) fn seconds(&self, name: &str, reach: &Reach) -> Option<Result<f64>> {
        let &(_, program, proved) = PROGRAMS.iter().find(|program| program.0 == name)?;
        let program = self.folder.join(program);
        program.is_file().then(|| {
            let (start, mut times) = (Instant::now(), Vec::new());
            while times.is_empty() || !reach.enough(times.len(), start.elapsed().as_secs_f64()) {
                times.push(proof_seconds(&self.lines(&program)?, proved)?);
            }
            Ok(median(times))
        })
    }

    /// The lines that a program prints, each with the seconds since its start.
    fn lines(&self, program: &Path) -> Result<Vec<(f64, String)>> {
        // Without `stdbuf`, the last lines would arrive only after the plots.
        let mut command = Command::new("timeout");
        command.arg(self.cap.to_string()).args(["stdbuf", "-oL"]).arg(program).stdout(Stdio::piped());
        command.current_dir(program.parent().expect("a program is in a folder"));
        let start = Instant::now();
        let mut child = command.spawn().context("cannot start timeout")?;
        let lines = BufReader::new(child.stdout.take().expect("the output is piped")).lines();
        let lines: Result<Vec<_>> = lines.map(|line| Ok((start.elapsed().as_secs_f64(), line?))).collect();
        let status = child.wait()?;
        ensure!(status.success(), "{command:?} failed or ran out of time, with {status}");
        lines
    }
}

/// The wall time from the first step to the verdict, or the program's own figure if that is less. Its own
/// is processor time, summed over its threads.
fn proof_seconds(lines: &[(f64, String)], proved: &str) -> Result<f64> {
    let find = |start: &str| {
        let line = lines.iter().find_map(|(seconds, line)| Some((*seconds, line.strip_prefix(start)?)));
        line.with_context(|| format!("it did not print {start:?}"))
    };
    find(proved)?;
    let ((begin, _), (end, own)) = (find(FIRST_STEP)?, find(TIME_COST)?);
    Ok((end - begin).min(own.trim().parse()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_takes_the_lesser_of_wall_and_processor_time() {
        let seconds = |verdict: &str, own: &str| {
            let lines = [(1.0, "Step 0 starts.  "), (2.5, verdict), (3.0, own), (9.0, "Done.")];
            proof_seconds(&lines.map(|(seconds, line)| (seconds, line.into())), "The system is safe.").ok()
        };
        assert_eq!(seconds("The system is safe.", "time cost: 3.5"), Some(2.0));
        assert_eq!(seconds("The system is safe.", "time cost: 1.5"), Some(1.5));
        assert_eq!(seconds("The safety is unknown.", "time cost: 1.5"), None);
    }
}
