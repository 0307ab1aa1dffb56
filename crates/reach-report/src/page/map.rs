//! The page of a map, which has figures and no script.

use super::{distance, facts, rule, table, unexamined};
use crate::clock::significant;
use crate::markup::escape;
use crate::{Map, ReportError, Scene, plot};

/// The page shows at most this many planes.
const MOST_PLANES: usize = 6;

const CAPTION: &str = "An outline encloses the initial states that violate a property at one step. Cells that are too \
    small to see are left out.";
const SLICES: &str = " Each picture is a slice through the largest unsafe cell, or else undecided one, and says nothing \
    of the states outside it. The outlines are shadows of whole sets.";

pub(crate) fn render(scene: &Scene, map: &Map) -> Result<String, ReportError> {
    let ([least, most], bounds) = (map.unsafe_share, scene.initial.bounding_box()?);
    let (tone, headline) = match (map.unsafe_cells.is_empty(), map.undecided_cells.is_empty()) {
        (true, true) => ("safe", "All safe".into()),
        (true, false) => ("unknown", format!("At most {} unsafe", percent(most, 1.0))),
        (false, _) => ("unsafe", format!("{} to {} unsafe", percent(least, -1.0), percent(most, 1.0))),
    };
    let stopped = scene.status.as_deref().filter(|&status| status != "converged").map(|status| {
        format!(
            "The search stopped early ({status}), so the map is sound but less complete than was asked for."
        )
    });
    let mut sentences = vec![
        "The share is of the initial set's volume. Every state of an unsafe cell violates a property, and every state \
         outside the unsafe and undecided cells is proved safe.",
    ];
    sentences.extend(stopped.as_deref());
    sentences.extend(unexamined(scene));
    sentences.extend(scene.notes.iter().map(String::as_str));

    let free: Vec<_> =
        (0..bounds.dim()).filter(|&state| bounds.lower()[state] < bounds.upper()[state]).collect();
    let mut planes: Vec<_> = (0..free.len())
        .flat_map(|y| (0..y).map(move |x| [x, y]))
        .take(MOST_PLANES)
        .map(|pair| pair.map(|i| free[i]))
        .collect();
    if planes.is_empty() {
        planes.push([free.first().copied().unwrap_or(0); 2]);
    }
    let figures: Result<String, _> =
        planes.into_iter().map(|pair| plot::map(scene, map, pair)?.svg()).collect();
    let rows = (1_usize..).zip(&map.steps).map(|(step, set)| match set {
        Some((set, gap)) if gap.is_finite() => {
            vec![step.to_string(), set.offsets().len().to_string(), distance(*gap)]
        }
        Some((set, _)) => vec![step.to_string(), set.offsets().len().to_string(), "no witness".into()],
        None => vec![step.to_string(), "empty".into(), String::new()],
    });
    let note = "Each set encloses the initial states that violate a property at its step.";
    let properties = scene
        .regions
        .iter()
        .map(|region| vec![escape(&region.name), rule(region), region.when(scene.clock())]);
    Ok(format!(
        include_str!("map.html"),
        title = escape(&scene.title),
        style = include_str!("page.css"),
        tone = tone,
        headline = headline,
        explanation = escape(&sentences.join(" ")),
        facts = facts(scene),
        figures = figures?,
        caption = [CAPTION, if bounds.dim() > 2 { SLICES } else { "" }].concat(),
        properties = table("properties", "Properties", "", ["Name", "Rule", "When"], properties),
        steps = table("sets", "Steps", note, ["Step", "Facets", "Gap"], rows),
    ))
}

/// A share in per cent, to four digits, rounded towards `side` so that a bound stays one.
fn percent(share: f64, side: f64) -> String {
    let unit = 10_f64.powf((100.0 * share).log10().floor() - 3.0);
    let rounded =
        if unit.is_normal() { side * (side * 100.0 * share / unit).ceil() * unit } else { 100.0 * share };
    format!("{}%", significant(rounded, 4))
}
