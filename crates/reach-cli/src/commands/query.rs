//! `reach verify` on a VNN-LIB query.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use reach_core::{Answer, Cancellation, Query};
use reach_formats::model::{self, FloatType};
use reach_formats::vnnlib;
use reach_study::Phase;

use crate::arguments::{AnalysisOptions, ModelFlags, Overrides};
use crate::outputs::Output;
use crate::progress::Meter;
use crate::{console, limits};

pub(super) fn verify(
    path: &Path,
    network: &str,
    options: &AnalysisOptions,
    flags: &ModelFlags,
) -> Result<()> {
    let file = path.display();
    let is_problem = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    ensure!(
        !is_problem,
        "{file}: --network is for VNN-LIB queries; a problem file names its model in [controller]"
    );
    ensure!(
        options.overrides == Overrides::default() && options.report.is_none() && options.plot.plot.is_none(),
        "--steps, --tolerance, --template, --max-facets, --between, --report and --plot are for problem files, not VNN-LIB queries"
    );
    let (start, cancellation) = (Instant::now(), Cancellation::new());
    let query = vnnlib::read(path)?;
    let (name, model_path) = match network.split_once('=') {
        Some((name, model_path)) if !Path::new(network).exists() => (Some(name), model_path),
        _ => (None, network),
    };
    if let (Some(given), Some(declared)) = (name, query.network_name())
        && given != declared
    {
        bail!("{file}: --network names `{given}`, but the query declares the network `{declared}`");
    }
    let model = model::read(model_path, &super::model::options(flags).keep_batch(true))?;
    query.check(model.network())?;
    let inputs = [model.files(), &[path.to_owned()]].concat();
    let output = options.output.as_deref().map(|output| Output::prepare(output, &inputs)).transpose()?;

    let limits = limits::of(&options.limits, &cancellation).after(start.elapsed(), 0);
    limits::catch_interrupts(cancellation);
    let meter = Meter::new();
    let search = Query::new(model.network(), query.formula())
        .limits(limits)
        .observer(|progress| meter.show(Phase::Verdicts, progress));
    let answer = meter.during(|| search.run()).with_context(|| file.to_string())?;
    let mut text = format!("{answer}\n");
    if let Answer::Sat(assignment) = &answer {
        text = format!("{text}{}\n", query.assignment_text(assignment).trim_end());
    }
    console::answer(&text)?;
    if let Some(output @ Output::File(_)) = output {
        output.write_text(&text)?;
    }

    model.assumptions().iter().for_each(console::note);
    query.notes().iter().for_each(|note| console::note(format_args!("{file}: {note}")));
    if let (Some(name), None) = (name, query.network_name()) {
        console::note(format_args!(
            "the name `{name}` in --network has no effect, since the query declares no network"
        ));
    }
    note_other_shape("input", query.input_shape(), model.input_shape());
    note_other_shape("output", query.output_shape(), model.output_shape());
    let float_type = model.float_type();
    match &answer {
        Answer::Sat(found) if query.rounds(found) => {
            console::note(
                "an input of the assignment has no finite decimal, so it holds only before it was rounded for printing",
            );
        }
        Answer::Sat(found)
            if !(if float_type == FloatType::F64 { found.holds_in_f64() } else { found.holds_in_f32() }) =>
        {
            console::note(format_args!(
                "the assignment holds over the real numbers, but not when rounded as {float_type}"
            ));
        }
        Answer::Unsat if query.declares_floats() => {
            console::note(
                "the query declares floating-point types, but the answer is proved over the real numbers",
            );
        }
        _ => answer.reason().into_iter().for_each(console::note),
    }
    Ok(())
}

/// Whether an index may mean another element in the query than in the model.
fn has_other_axes(declared: &[usize], stored: &[usize]) -> bool {
    let axes = |shape: &[usize]| shape.iter().copied().filter(|&length| length > 1).collect::<Vec<_>>();
    axes(declared).len() > 1 && axes(declared) != axes(stored)
}

fn note_other_shape(role: &str, declared: &[usize], stored: Option<&[usize]>) {
    if let Some(stored) = stored.filter(|stored| has_other_axes(declared, stored)) {
        console::note(format_args!(
            "the {role} has the shape {declared:?} in the query, but {stored:?} in the model; their elements are \
             matched in row-major order"
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::has_other_axes;

    #[test]
    fn a_flat_list_and_axes_of_length_one_fit_any_shape() {
        assert!(!has_other_axes(&[6], &[1, 2, 3]) && !has_other_axes(&[2, 3], &[1, 2, 3, 1]));
        assert!(has_other_axes(&[3, 2], &[1, 2, 3]) && has_other_axes(&[2, 3], &[6]));
    }
}
