//! Our verdicts beside the published times, which are read from the corpus's README.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::targets::{Findings, PUBLISHED_RATIOS};
use super::verdicts::Verdict;
use crate::table::{self, time};

/// Each instance's row in the published table.
const ROWS: [(&str, &str); 15] = [
    ("acc", "ACC"),
    ("airplane", "Airplane"),
    ("attitude", "Attitude control"),
    ("cartpole", "CartPole"),
    ("docking", "Docking"),
    ("double-pendulum-less-robust", "Double pendulum, less robust"),
    ("double-pendulum-more-robust", "Double pendulum, more robust"),
    ("nav-robust", "NAV, robust"),
    ("nav-standard", "NAV, standard"),
    ("quad", "QUAD"),
    ("single-pendulum", "Single pendulum"),
    ("tora-reach-sigmoid", "TORA, reach-sigmoid"),
    ("tora-reach-tanh", "TORA, reach-tanh"),
    ("tora-remain", "TORA, remain"),
    ("unicycle", "Unicycle"),
];
const HEAD: &str = "| Instance | Verdict |";
/// The tool that the ratios and the targets refer to.
const RIVAL: &str = "CORA.cpp";

/// The published table. Its cells keep their marks and remarks.
#[derive(Debug)]
pub(super) struct Published {
    tools: Vec<String>,
    /// The label, and a cell for each tool.
    rows: Vec<(String, Vec<String>)>,
}

impl Published {
    pub(super) fn read(file: &Path) -> Result<Self> {
        let read = || Self::parse(&fs::read_to_string(file)?);
        read().with_context(|| format!("cannot read the published times in {}", file.display()))
    }

    /// Prints the table, for those of `verdicts` that have a row.
    pub(super) fn compare(&self, verdicts: &[Verdict], findings: &mut Findings) -> Result<()> {
        let method = "The other tools' seconds are quoted, from other machines. \\* marks a tool whose public \
                      source states another problem, and † a run on eight threads.";
        let ratio_title = format!("Ratio to {RIVAL}");
        let tools = self.tools.iter().map(String::as_str);
        let columns: Vec<_> = ["Instance", "reach"].into_iter().chain(tools).chain([&*ratio_title]).collect();
        table::start("Beside the published times", method, &columns);
        for verdict in verdicts {
            let Some((name, label)) = ROWS.iter().find(|row| row.0 == verdict.name) else { continue };
            let (cells, seconds) =
                self.row(label).with_context(|| format!("{RIVAL} has no time for {label}"))?;
            let ratio = verdict.ratio(seconds);
            table::row(&[&[format!("`{name}`"), verdict.cell()], cells, &[ratio.to_string()]].concat());
            if let Some((_, least)) = PUBLISHED_RATIOS.iter().find(|target| target.0 == *name) {
                let target =
                    format!("`{name}` safe in {}, 1/{least} of {RIVAL}'s time", time(seconds / least));
                findings.target(target, verdict.cell(), Some(ratio.we_finished && ratio.value >= *least));
            }
        }
        Ok(())
    }

    fn parse(text: &str) -> Result<Self> {
        let lines = text.lines().skip_while(|line| !line.starts_with(HEAD));
        let mut rows = lines.map_while(|line| {
            let mut cells =
                line.strip_prefix('|')?.strip_suffix('|')?.split('|').map(|cell| cell.trim().into());
            Some((cells.next()?, cells.skip(1).collect::<Vec<String>>()))
        });
        let (_, tools) = rows.next().with_context(|| format!("no table starts with {HEAD}"))?;
        let rows: Vec<_> = rows.skip(1).collect();
        for (label, cells) in &rows {
            ensure!(
                cells.len() == tools.len(),
                "{label} has {} cells for {} tools",
                cells.len(),
                tools.len()
            );
        }
        Ok(Self { tools, rows })
    }

    /// A row's cells, and the rival's seconds.
    fn row(&self, label: &str) -> Option<(&[String], f64)> {
        let (_, cells) = self.rows.iter().find(|row| row.0 == label)?;
        let cell = &cells[self.tools.iter().position(|tool| tool == RIVAL)?];
        Some((cells, cell.split(|c: char| !c.is_ascii_digit() && c != '.').next()?.parse().ok()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rivals_seconds_are_read_without_their_marks() {
        let text = "Times.\n\n| Instance | Verdict | CORA.cpp | Other |\n| --- | --- | --- | --- |\n\
                    | One, hard | none | 2.5†, verified | |\n| Two | verified | | 7 |\n\n| Three | a | 1 | 1 |";
        let published = Published::parse(text).unwrap();
        let (cells, seconds) = published.row("One, hard").unwrap();
        assert_eq!((cells.join(";").as_str(), seconds), ("2.5†, verified;", 2.5));
        assert_eq!([published.row("Two"), published.row("Three")], [None, None]);
        assert!(Published::parse("No table.").is_err());
    }
}
