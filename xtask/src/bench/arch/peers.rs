//! Our verdicts beside the faster of POLAR-Express and CROWN-Reach.

use super::polar::Polar;
use super::targets::{EACH_RATIO, Findings, MEAN_RATIO};
use super::verdicts::Verdict;
use crate::bench::peer::Ratio;
use crate::bench::program::Reach;
use crate::table::{self, time};

const POLAR: &str = "POLAR-Express";
const CROWN: &str = "CROWN-Reach";

/// The faster peer on each instance and its seconds, quoted from an earlier measurement: on one core of an
/// AMD EPYC, with the authors' settings and without start-up.
const QUOTED: [(&str, &str, f64); 7] = [
    ("single-pendulum", CROWN, 0.31),
    ("tora-reach-tanh", POLAR, 0.17),
    ("tora-reach-sigmoid", POLAR, 0.40),
    ("acc", CROWN, 1.6),
    ("attitude", CROWN, 2.0),
    ("unicycle", POLAR, 6.1),
    ("tora-remain", CROWN, 14.0),
];

/// Prints the table, for those of `verdicts` that have a peer's time.
pub(super) fn run(reach: &Reach, verdicts: &[Verdict], polar: Option<&Polar>, findings: &mut Findings) {
    let find = |name| verdicts.iter().find(|verdict| verdict.name == name);
    let rows: Vec<_> =
        QUOTED.iter().filter_map(|&(name, peer, seconds)| Some((find(name)?, peer, seconds))).collect();
    if rows.is_empty() {
        return;
    }
    let method = "Search times. The quoted ones are from an earlier measurement, on one core of an AMD EPYC. \
                  A ratio is to the faster peer, and takes POLAR-Express's time from this run where there is one.";
    let columns = ["Instance", "reach", "POLAR-Express, measured", "Faster peer, quoted", "Ratio"];
    table::start("Beside POLAR-Express and CROWN-Reach", method, &columns);
    let mut ratios = Vec::new();
    for &(verdict, peer, quoted) in &rows {
        let name = &verdict.name;
        let (measured, cell) = match polar.and_then(|polar| polar.seconds(name, reach)) {
            None => (None, String::new()),
            Some(Ok(seconds)) => (Some(seconds), time(seconds)),
            Some(Err(error)) => {
                findings.faults.push(format!("{POLAR} on {name}: {error:#}"));
                (None, "failed".into())
            }
        };
        let ratio = verdict.ratio(faster_peer(peer, quoted, measured));
        table::row(&[
            format!("`{name}`"),
            verdict.cell(),
            cell,
            format!("{quoted} s, {peer}"),
            ratio.to_string(),
        ]);
        ratios.push(ratio);
    }
    let mean = Ratio::geometric_mean(&ratios);
    table::row(&["Geometric mean", "", "", "", &mean.to_string()]);

    let (all, solved) = (rows.len() == QUOTED.len(), mean.we_finished);
    let scope = format!("on {} of {} instances", rows.len(), QUOTED.len());
    let target = format!("{MEAN_RATIO} times as fast as the faster peer, in the geometric mean");
    findings.target(target, format!("{mean}, {scope}"), all.then_some(solved && mean.value >= MEAN_RATIO));
    let least = ratios.iter().zip(&rows).min_by(|a, b| a.0.value.total_cmp(&b.0.value));
    let (least, (verdict, ..)) = least.expect("there are rows");
    let met = solved && least.value >= EACH_RATIO;
    let target = format!("{EACH_RATIO} times as fast as the faster peer, on each");
    findings.target(target, format!("{least}, on `{}`", verdict.name), (all || !met).then_some(met));
}

/// The seconds to compare with. A measurement of POLAR-Express replaces its own quoted time, but
/// CROWN-Reach's only if it is shorter.
fn faster_peer(peer: &str, quoted: f64, measured: Option<f64>) -> f64 {
    measured.map_or(quoted, |measured| if peer == POLAR { measured } else { measured.min(quoted) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_polar_does_not_hide_a_faster_peer() {
        let seconds = |peer| [None, Some(1.0), Some(3.0)].map(|measured| faster_peer(peer, 2.0, measured));
        assert_eq!(seconds(POLAR), [2.0, 1.0, 3.0]);
        assert_eq!(seconds(CROWN), [2.0, 1.0, 2.0]);
    }
}
