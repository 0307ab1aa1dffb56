//! From a problem's `[template]` table to the engine's templates.

use anyhow::{Context, Result, bail};
use reach_core::{Adaptive, Axes, Custom, Linearised, Pca, Reachability, Refinement};
use reach_formats::problem::{TemplateKind, TemplateSettings};

use crate::console;

pub(crate) fn apply<'a>(settings: &TemplateSettings, analysis: Reachability<'a>) -> Result<Reachability<'a>> {
    Ok(match settings.kind() {
        TemplateKind::Adaptive => analysis
            .template(settings.similarity().into_iter().fold(Adaptive::default(), Adaptive::similarity)),
        TemplateKind::Box => analysis.template(Axes),
        TemplateKind::Pca => analysis.template(Pca::default()),
        TemplateKind::Linearised => analysis.template(Linearised::default()),
        TemplateKind::Refined => analysis
            .refined(settings.max_facets().into_iter().fold(Refinement::default(), Refinement::max_facets)),
        TemplateKind::Custom => {
            let normals = settings.normals().context("template.normals is missing")?;
            analysis.template(Custom::new(normals.to_owned()).context("template.normals")?)
        }
        kind => bail!("this build has no {kind} template"),
    })
}

/// Points out each key that belongs neither to the file's kind nor to the `chosen` one.
pub(crate) fn note_idle_keys(file: &TemplateSettings, chosen: TemplateKind) {
    let keys = [
        ("similarity", file.similarity().is_some(), TemplateKind::Adaptive),
        ("max_facets", file.max_facets().is_some(), TemplateKind::Refined),
        ("normals", file.normals().is_some(), TemplateKind::Custom),
    ];
    for (key, is_given, owner) in keys {
        if is_given && owner != chosen && owner != file.kind() {
            console::note(format_args!(
                "template.{key} has no effect, since the kind is {chosen} and not {owner}"
            ));
        }
    }
}
