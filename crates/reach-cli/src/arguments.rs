//! The command line. The doc comments here are the help text.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;
use ndarray::Array1;
use reach_core::Activation;
use reach_formats::parse_activation;
use reach_formats::problem::TemplateKind;

use crate::capabilities::Capability;
use crate::demos::Demo;
use crate::values;

/// Proves where a system under a neural-network controller can go
#[derive(Debug, Parser)]
#[command(name = "reach", arg_required_else_help = true, args_conflicts_with_subcommands = true)]
#[command(after_help = "\
Examples:
  reach demo
  reach run problem.toml --report report.html
  reach verify problem.toml

Exit status:
  0  converged, safe, or any answer to a VNN-LIB query
  1  unsafe
  2  bad input or usage
  3  stopped early, or unknown")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,
    /// Print the program's name
    #[arg(long)]
    pub(crate) name: bool,
    /// Print the version
    #[arg(long, short = 'V')]
    pub(crate) version: bool,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Compute the reachable sets, and print a table of the steps
    #[command(after_help = "\
Examples:
  reach run problem.toml --output result.json --report report.html
  reach run problem.toml --template refined --tolerance 1e-6 --max-facets 14
  reach run problem.toml --time-limit 60 --plot sets.svg --plot-states 1,3

A limit or Ctrl-C ends the search early. The sets are then still sound, but wider than asked for.")]
    Run {
        /// The problem file (TOML)
        problem: PathBuf,
        #[command(flatten)]
        analysis: AnalysisOptions,
    },
    /// Decide a problem's properties, or a VNN-LIB query on a network
    #[command(after_help = "\
Examples:
  reach verify problem.toml --report report.html
  reach verify query.vnnlib --network model.onnx --timeout 60

The first line is safe, unsafe or unknown; for a query, sat, unsat, unknown or timed-out.
Answers hold for the network as a function on the real numbers.")]
    Verify {
        /// The problem file (TOML), or the query (VNN-LIB)
        file: PathBuf,
        /// The model that a VNN-LIB query is about
        #[arg(long, value_name = "[NAME=]MODEL")]
        network: Option<String>,
        /// How long to search for the sets that go into an output file, after the verdict [default: 2]
        #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
        #[arg(value_parser = values::seconds, conflicts_with = "network")]
        time_for_sets: Option<Duration>,
        #[command(flatten)]
        analysis: AnalysisOptions,
        #[command(flatten)]
        model: ModelFlags,
    },
    /// Map the initial set into safe, unsafe and undecided cells, and bound its unsafe share
    #[command(after_help = "\
Examples:
  reach backward problem.toml --plot map.svg
  reach backward problem.toml --template refined --share-gap 0.001 --output result.json

A state is unsafe if it violates a property under some noise. The table encloses, for each step, the
initial states that violate one then. A limit or Ctrl-C ends the search early, with a map that is still sound.")]
    Backward {
        /// The problem file (TOML), whose initial set is the region to examine
        problem: PathBuf,
        /// The most that the bounds on the unsafe share may differ, over the upper one [default: 0.01]
        #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
        share_gap: Option<f64>,
        #[command(flatten)]
        analysis: AnalysisOptions,
    },
    /// Write a built-in problem and its controller to a folder, run it, and write its report
    #[command(after_help = "\
Examples:
  reach demo
  reach demo pendulum
  reach demo quadrotor --folder tryout

A problem or controller that is already in the folder is kept, and is the one that runs.")]
    Demo {
        /// The problem
        #[arg(value_enum, ignore_case = true, default_value_t)]
        name: Demo,
        /// Where to put the files
        #[arg(long, default_value = "reach-demo")]
        folder: PathBuf,
        #[command(flatten)]
        analysis: AnalysisOptions,
    },
    /// Draw a saved result again
    #[command(after_help = "\
Examples:
  reach report result.json
  reach report result.json --plot figure.svg --plot-states position,velocity")]
    Report {
        /// A result of run, verify or backward (JSON)
        result: PathBuf,
        /// Where to write the page [default: beside the result, unless --plot is given]
        #[arg(long, short, visible_alias = "report", value_name = "REPORT.html")]
        output: Option<PathBuf>,
        #[command(flatten)]
        plot: PlotOptions,
    },
    /// Print a model's outputs as one JSON array
    #[command(after_help = "Example:\n  reach eval controller.onnx --input=1,-2.5")]
    Eval {
        /// The model: ONNX, safetensors, PyTorch, Keras, .nnet or .mat
        model: PathBuf,
        /// The inputs, with commas between them
        #[arg(long, value_name = "NUMBERS", allow_hyphen_values = true, value_parser = values::numbers)]
        input: Array1<f64>,
        #[command(flatten)]
        flags: ModelFlags,
    },
    /// Print a model's layers as they were understood, and what was assumed
    #[command(after_help = "Example:\n  reach inspect controller.pth --activation tanh")]
    Inspect {
        /// The model: ONNX, safetensors, PyTorch, Keras, .nnet or .mat
        model: PathBuf,
        #[command(flatten)]
        flags: ModelFlags,
    },
    /// Report a capability, as the VNN-LIB standard asks of a solver
    #[command(after_help = "Example:\n  reach supports --onnx-operators")]
    Supports {
        /// The capability
        #[arg(value_enum, allow_hyphen_values = true)]
        capability: Capability,
    },
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  reach completions bash > ~/.local/share/bash-completion/completions/reach"
    )]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: Shell,
    },
}

#[derive(Debug, Args)]
pub(crate) struct AnalysisOptions {
    /// Write the result as JSON; with -, to standard output and nothing else there
    #[arg(long, short, value_name = "RESULT.json", help_heading = "Output")]
    pub(crate) output: Option<PathBuf>,
    /// Write a page with the verdict, the sets and the table, which works offline
    #[arg(long, value_name = "REPORT.html", help_heading = "Output")]
    pub(crate) report: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) plot: PlotOptions,
    #[command(flatten)]
    pub(crate) overrides: Overrides,
    #[command(flatten)]
    pub(crate) limits: LimitOptions,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct PlotOptions {
    /// Write one figure
    #[arg(long, value_name = "FILE.svg")]
    pub(crate) plot: Option<PathBuf>,
    /// The figure's two states, by name or counted from 1; one state is drawn over time [default: 1,2]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', requires = "plot")]
    pub(crate) plot_states: Vec<String>,
}

#[derive(Debug, Args, Default, PartialEq)]
#[command(next_help_heading = "In place of the problem file's values")]
pub(crate) struct Overrides {
    /// The horizon
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub(crate) steps: Option<usize>,
    /// The most that an offset may exceed the true extreme
    #[arg(long, value_name = "DISTANCE", allow_hyphen_values = true)]
    pub(crate) tolerance: Option<f64>,
    /// How to choose directions: adaptive, box, pca, linearised, refined or custom
    #[arg(long, value_name = "KIND")]
    pub(crate) template: Option<TemplateKind>,
    /// The most facets in a step, for the refined template
    #[arg(long, value_name = "N")]
    pub(crate) max_facets: Option<usize>,
    /// Enclose a linear plant with a sample_time between its samples too, as derivatives and times do
    #[arg(long)]
    pub(crate) between: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitOptions {
    /// Stop searching this long after the start
    #[arg(long, visible_alias = "timeout", value_name = "SECONDS", allow_hyphen_values = true, value_parser = values::seconds)]
    pub(crate) time_limit: Option<Duration>,
    /// Stop after bounding this many cells
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<u64>::new().range(1..=u64::MAX))]
    pub(crate) node_limit: Option<u64>,
    /// The memory that the search may take, such as 2G [default: 512M]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    pub(crate) memory_limit: Option<usize>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024))]
    pub(crate) threads: Option<usize>,
}

#[derive(Debug, Args, Default, PartialEq)]
#[command(next_help_heading = "What a model's file leaves open")]
pub(crate) struct ModelFlags {
    /// The activation after every layer but the last, such as tanh or 'leaky_relu(0.1)' [default: relu]
    #[arg(long, value_name = "NAME", value_parser = parse_activation)]
    pub(crate) activation: Option<Activation>,
    /// The activation after the last layer [default: identity]
    #[arg(long, value_name = "NAME", value_parser = parse_activation)]
    pub(crate) output_activation: Option<Activation>,
    /// The input, where the model has several [default: the first]
    #[arg(long, value_name = "NAME")]
    pub(crate) input_name: Option<String>,
    /// The output, where the model has several [default: the first]
    #[arg(long, value_name = "NAME")]
    pub(crate) output_name: Option<String>,
}
