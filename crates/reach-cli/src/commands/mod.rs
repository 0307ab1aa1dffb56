//! One module for each kind of job.

mod demo;
mod model;
mod problem;
mod query;
mod report;

use anyhow::{Result, bail, ensure};
use clap::CommandFactory;
use reach_study::Options;

use self::problem::Job;
use crate::arguments::{Arguments, Command, ModelFlags};
use crate::console;
use crate::exit::Exit;

pub(crate) fn dispatch(arguments: Arguments) -> Result<Exit> {
    match arguments.command {
        Some(Command::Run { problem, analysis }) => {
            return Job::prepare(&problem, &analysis, Options::default())?.run();
        }
        Some(Command::Backward { problem, share_gap, analysis }) => {
            let options = share_gap.into_iter().fold(Options::default(), Options::share_gap);
            return Job::prepare(&problem, &analysis, options)?.backward(&analysis.overrides);
        }
        Some(Command::Verify { file, network: None, time_for_sets, analysis, model }) => {
            ensure!(
                model == ModelFlags::default(),
                "a problem file sets its controller's activations, input and output itself, in [controller]"
            );
            let options = time_for_sets.into_iter().fold(Options::default(), Options::time_for_sets);
            return Job::prepare(&file, &analysis, options)?.verify(time_for_sets, &analysis.overrides);
        }
        Some(Command::Verify { file, network: Some(network), analysis, model, .. }) => {
            query::verify(&file, &network, &analysis, &model)?;
        }
        Some(Command::Demo { name, folder, analysis }) => return demo::run(name, &folder, analysis),
        Some(Command::Report { result, output, plot }) => report::draw(&result, output, &plot)?,
        Some(Command::Eval { model, input, flags }) => model::evaluate(&model, &flags, input.view())?,
        Some(Command::Inspect { model, flags }) => model::inspect(&model, &flags)?,
        Some(Command::Supports { capability }) => console::answer(capability.report())?,
        Some(Command::Completions { shell }) => {
            // The generator panics if its writer fails, so it gets one that cannot.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "reach", &mut script);
            console::stream(|output| output.write_all(&script))?;
        }
        // The VNN-LIB standard wants each of these alone on its line.
        None if arguments.name => {
            console::answer("reach")?;
            if arguments.version {
                console::note("--version has no effect beside --name");
            }
        }
        None if arguments.version => console::answer(env!("CARGO_PKG_VERSION"))?,
        None => bail!("a command is missing; see `reach --help`"),
    }
    Ok(Exit::Done)
}
