//! The HTML report. Its text and tables are written here; its scripts draw the pictures from `data`.

mod data;
pub(crate) mod map;
mod program;

use crate::clock::{seconds, significant};
use crate::counterexample::Counterexample;
use crate::markup::escape;
use crate::region::{Rule, Shape};
use crate::{Region, ReportError, Scene, Step, Verdict};

const SCRIPT: &str = concat!(
    include_str!("simplex.js"),
    include_str!("geometry.js"),
    include_str!("slices.js"),
    include_str!("chart.js"),
    include_str!("plane.js"),
    include_str!("timeline.js"),
    include_str!("controls.js"),
);

const BETWEEN_SAMPLES: &str = "The plant is continuous in time, but only its samples were examined: \
    between two samples, a state may leave the sets or break a property.";

const SETS_AT_SAMPLES: &str =
    "The sets hold at the samples only: between two samples, a state may leave them.";
const PROPERTIES_AT_SAMPLES: &str = "A property that is given in steps applies at the samples only.";

pub(crate) fn render(scene: &Scene) -> Result<String, ReportError> {
    let (tone, headline, claim) = summary(scene);
    let mut sentences = vec![claim.as_str()];
    sentences.extend(unexamined(scene));
    sentences.extend(scene.notes.iter().map(String::as_str));
    Ok(format!(
        include_str!("page.html"),
        title = escape(&scene.title),
        style = include_str!("page.css"),
        tone = tone,
        headline = headline,
        explanation = escape(sentences.join(" ").trim_start()),
        facts = facts(scene),
        properties = properties(scene),
        invariants = invariants(scene),
        counterexample =
            scene.counterexample.as_ref().map(|found| counterexample(scene, found)).unwrap_or_default(),
        steps = steps(scene),
        // Without a `<`, no name can end the element that holds the data.
        data = data::of(scene)?.to_string().replace('<', "\\u003c"),
        script = SCRIPT,
    ))
}

/// The caveats on the time between the samples of a continuous-time plant.
fn unexamined(scene: &Scene) -> Vec<&'static str> {
    if !scene.clock().in_seconds {
        return Vec::from_iter(scene.sample_time.map(|_| BETWEEN_SAMPLES));
    }
    let has_steps = scene.regions.iter().any(|region| !region.window.is_timed());
    let caveats =
        [scene.lacks_sets_between().then_some(SETS_AT_SAMPLES), has_steps.then_some(PROPERTIES_AT_SAMPLES)];
    caveats.into_iter().flatten().collect()
}

/// What a trajectory does wrong, to follow "A trajectory".
fn violation(scene: &Scene, Counterexample { property, step, .. }: &Counterexample) -> String {
    let broken = scene.regions.iter().find(|region| region.name == *property);
    match (broken.filter(|region| region.rule == Rule::Visit), scene.motion.time) {
        (Some(region), _) => format!("never enters “{property}” ({})", region.when(scene.clock())),
        (None, Some(time)) => format!("breaks “{property}” at {} s", significant(time, 6)),
        (None, None) => format!("breaks “{property}” at step {step}"),
    }
}

/// The style, the word and the sentence that the page begins with.
fn summary(scene: &Scene) -> (&'static str, &'static str, String) {
    let unchecked = if scene.regions.is_empty() { "" } else { " The properties were not checked." };
    let enclosed = "The sets hold every reachable state";
    match (&scene.verdict, scene.status.as_deref()) {
        (Some(verdict), _) => {
            let explanation = match (verdict, &scene.counterexample) {
                (Verdict::Safe, _) => "Every property is proved for every initial state.".into(),
                (Verdict::Unsafe, Some(found)) => format!("A trajectory {}.", violation(scene, found)),
                (Verdict::Unsafe, None) => "A trajectory breaks a property.".into(),
                (Verdict::Unknown(reason), _) => format!("Neither proved nor refuted: {reason}"),
            };
            let (tone, word) = label(verdict);
            (tone, word, explanation)
        }
        (None, Some("converged")) => {
            ("plain", "Converged", format!("{enclosed}, and every facet is within the tolerance.{unchecked}"))
        }
        (None, Some(limit)) => {
            let looser = "but may be looser than the tolerance";
            ("unknown", "Stopped early", format!("{enclosed}, {looser} ({limit}).{unchecked}"))
        }
        (None, None) => ("plain", "No verdict", unchecked.trim().into()),
    }
}

fn label(verdict: &Verdict) -> (&'static str, &'static str) {
    match verdict {
        Verdict::Safe => ("safe", "Safe"),
        Verdict::Unsafe => ("unsafe", "Unsafe"),
        Verdict::Unknown(_) => ("unknown", "Unknown"),
    }
}

fn facts(scene: &Scene) -> String {
    let own = [
        ("States", Some(scene.initial.dim().to_string())),
        ("Steps", Some(scene.last_step().to_string())),
        ("Sample time", scene.sample_time.map(|time| format!("{time:?}"))),
        ("Search for the sets", scene.status.clone().filter(|_| scene.verdict.is_some())),
        ("Tolerance", scene.tolerance.map(|tolerance| format!("{tolerance:?}"))),
        ("Largest gap", scene.steps.iter().filter_map(|step| step.gap).reduce(f64::max).map(distance)),
    ];
    let given = scene.facts.iter().map(|(label, value)| (label.as_str(), Some(value.clone())));
    (own.into_iter().chain(given))
        .filter_map(|(label, value)| {
            Some(format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(label), escape(&value?)))
        })
        .collect()
}

fn properties(scene: &Scene) -> String {
    let clock = scene.clock();
    let rows = scene.regions.iter().map(|region| {
        let (tone, word) = region.verdict.as_ref().map_or(("unchecked", "Not checked"), label);
        let reason = if let Some(Verdict::Unknown(reason)) = &region.verdict { reason.as_str() } else { "" };
        let verdict = format!(r#"<span class="badge {tone}">{word}</span> {}"#, escape(reason));
        vec![escape(&region.name), rule(region), region.when(clock), verdict]
    });
    table("properties", "Properties", "", ["Name", "Rule", "When", "Verdict"], rows)
}

/// What a region asks, as markup.
fn rule(region: &Region) -> String {
    let rule = match region.rule {
        Rule::Avoid => "No state may be inside",
        Rule::Require => "Every state must be inside",
        Rule::Visit => "Every trajectory must be inside at some time",
    };
    let conditions = match &region.shape {
        Shape::Flat(_) => &[][..],
        Shape::Curved(conditions) => &conditions.all,
    };
    let conditions =
        conditions.iter().map(|condition| format!("<code>{}</code>", escape(&condition.to_string())));
    std::iter::once(rule.to_owned()).chain(conditions).collect()
}

fn invariants(scene: &Scene) -> String {
    let rows = (1_usize..)
        .zip(&scene.invariants)
        .map(|(number, invariant)| vec![number.to_string(), escape(&invariant.argument(&scene.regions))]);
    let note = "Each statement is proved over finitely many steps. The pictures show these sets as “Invariant sets”.";
    table("invariants", "Why this holds for all time", note, ["Set", "Argument"], rows)
}

fn counterexample(scene: &Scene, found: &Counterexample) -> String {
    let mut note = format!("This trajectory {}.", violation(scene, found));
    if let (Some(time), Some((times, states))) = (scene.motion.time, &scene.motion.curve)
        && let Some(row) = times.iter().rposition(|&given| given == time)
    {
        let entries =
            scene.state_names.iter().zip(states.row(row)).map(|(name, value)| format!("{name} = {value:?}"));
        note += &format!(" At t = {time:?}, {}.", Vec::from_iter(entries).join(", "));
    }
    let (head, first_cells) = step_columns(scene);
    let head = head.into_iter().chain(scene.state_names.iter().map(String::as_str));
    let rows = found.states.outer_iter().enumerate().map(|(step, state)| {
        first_cells(step).into_iter().chain(state.iter().map(|value| format!("{value:?}"))).collect()
    });
    table("counterexample", "Counterexample", &escape(&note), head, rows)
}

fn steps(scene: &Scene) -> String {
    type Column = (&'static str, fn(&Step) -> Option<String>);
    let mut columns: Vec<Column> = vec![
        ("Facets", |step| Some(step.polytope.offsets().len().to_string())),
        ("Gap", |step| step.gap.map(distance)),
        ("Distance to the inner set", |step| {
            let (value, proved) = step.hull_distance?;
            Some(format!("{} ({})", distance(value), if proved { "proved" } else { "estimated" }))
        }),
    ];
    columns.retain(|(_, cell)| scene.steps.iter().any(|step| cell(step).is_some()));
    let (head, first_cells) = step_columns(scene);
    let rows = (1_usize..).zip(&scene.steps).map(|(index, step)| {
        let cells = columns.iter().map(|(_, cell)| cell(step).unwrap_or_else(|| "–".into()));
        first_cells(index).into_iter().chain(cells).collect()
    });
    let note =
        "The gap is the most that a facet may lie beyond the true extreme. Bounds are rounded outwards.";
    table("steps", "Steps", note, head.into_iter().chain(columns.iter().map(|column| column.0)), rows)
}

/// The headings of the columns that tell which step a row is for, and their cells for a step.
fn step_columns(scene: &Scene) -> (Vec<&str>, impl Fn(usize) -> Vec<String>) {
    let clock = scene.clock();
    let count = 1 + usize::from(clock.in_seconds);
    (["Step", "Time (s)"][..count].to_vec(), move |step| {
        [step.to_string(), seconds(clock.place(step))][..count].to_vec()
    })
}

/// A section with a table, or nothing if there is no row. `note` and the cells are markup.
fn table<'a>(
    id: &str,
    heading: &str,
    note: &str,
    head: impl IntoIterator<Item = &'a str>,
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let body: String = rows.map(|cells| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"))).collect();
    if body.is_empty() {
        return body;
    }
    let head: String =
        head.into_iter().map(|name| format!(r#"<th scope="col">{}</th>"#, escape(name))).collect();
    format!(
        r#"<section id="{id}"><h2>{heading}</h2><p class="note">{note}</p>
<div class="scroll" tabindex="0" role="group" aria-label="{heading}">
<table><thead><tr>{head}</tr></thead><tbody>
{body}</tbody></table></div></section>"#
    )
}

/// Three digits, rounded up, since a distance is an upper bound.
fn distance(value: f64) -> String {
    let nearest = format!("{value:.2e}");
    match nearest.parse::<f64>() {
        Ok(0.0) => "0".into(),
        Ok(shown) if shown < value => format!("{:.2e}", shown + 10_f64.powf(value.log10().floor() - 2.0)),
        _ => nearest,
    }
}

#[cfg(test)]
mod tests {
    use super::distance;

    #[test]
    fn a_distance_is_rounded_up_to_three_digits() {
        let shown = [0.0, 0.375, 1.2301, 1.2399, 9.991e-7, 1e23_f64.next_up()].map(distance);
        assert_eq!(shown, ["0", "3.75e-1", "1.24e0", "1.24e0", "1.00e-6", "1.01e23"]);
    }
}
