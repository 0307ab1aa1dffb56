//! Lays a figure out, in points.

use std::collections::BTreeSet;

use super::palette::PALETTE;
use super::series::Mark;
use super::{Figure, Interval, Series};
use crate::ReportError;
use crate::markup::escape;

const WIDTH: f64 = 396.0;
const PLOT_HEIGHT: f64 = 230.0;
const FONT_SIZE: f64 = 9.0;
const LINE_HEIGHT: f64 = 13.0;

impl Figure {
    /// The figure as an SVG file, with its text as text and no script or style sheet.
    ///
    /// # Errors
    /// If a shape does not have two columns, a coordinate is NaN or near overflow, or a range of the
    /// window is empty or not finite.
    pub fn svg(&self) -> Result<String, ReportError> {
        let extent = Series::extent(&self.series)?;
        let window = self.window.unwrap_or(extent.map(Interval::with_margin));
        for Interval { lower, upper } in window {
            if !(lower < upper && (upper - lower).is_normal()) {
                return Err(ReportError::Value(format!(
                    "the window runs from {lower:?} to {upper:?}, but its length must be positive and finite"
                )));
            }
        }
        Ok(render(self, window))
    }
}

fn render(figure: &Figure, window: [Interval; 2]) -> String {
    let vertical_ticks = window[1].ticks(8.0, 0.0);
    let top = if figure.title.is_some() { 24.0 } else { 8.0 };
    let frame = Frame {
        left: 26.0 + widest(&vertical_ticks),
        right: WIDTH - 12.0,
        top,
        bottom: top + PLOT_HEIGHT,
        window,
    };
    let spacing = figure.least_horizontal_spacing;
    let room = (frame.right - frame.left) / (widest(&window[0].ticks(10.0, spacing)) + 14.0);
    let horizontal_ticks = window[0].ticks(room.clamp(3.0, 10.0), spacing);

    let mut palette = PALETTE.into_iter().cycle();
    let styled: Vec<_> = (figure.series.iter())
        .filter(|series| !series.shapes.is_empty())
        .map(|series| (series, series.color.or_else(|| palette.next()).unwrap_or_default()))
        .map(|(series, [red, green, blue])| (series, format!("{red:02x}{green:02x}{blue:02x}")))
        .collect();
    let (legend, height) = legend(&styled, frame.left, frame.bottom + 46.0);
    let Frame { left, right, bottom, .. } = frame;
    let outline = format!("M{left:.1} {top}H{right}V{bottom}H{left:.1}Z");
    // Figures that share a page also share its ids, so an id tells what it stands for.
    let clip = format!("plot-{left:.0}-{top}");

    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}pt" height="{height}pt" viewBox="0 0 {WIDTH} {height}" font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}" stroke-linejoin="round" stroke-linecap="round">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        format!(r#"<clipPath id="{clip}"><path d="{outline}"/></clipPath>"#),
    ];
    let hatched = styled.iter().filter(|(series, _)| series.mark == Mark::Hatched);
    lines.extend(hatched.map(|(_, color)| color.as_str()).collect::<BTreeSet<_>>().into_iter().map(hatching));
    for (value, label) in &horizontal_ticks {
        let x = frame.x(*value);
        lines.push(rule(&format!("M{x:.2} {top}V{bottom}"), &format!("M{x:.2} {bottom}v3")));
        lines.push(text(x, bottom + 13.0, r#"text-anchor="middle" class="x""#, label));
    }
    for (value, label) in &vertical_ticks {
        let y = frame.y(*value);
        lines.push(rule(&format!("M{left:.1} {y:.2}H{right}"), &format!("M{left:.1} {y:.2}h-3")));
        lines.push(text(left - 5.0, y, r#"dy="3.2" text-anchor="end" class="y""#, label));
    }
    lines.push(format!(r#"<g clip-path="url(#{clip})">"#));
    for (series, color) in &styled {
        let shapes = series.shapes.iter().map(|shape| {
            shape.outer_iter().map(|point| [frame.x(point[0]), frame.y(point[1])]).collect::<Vec<_>>()
        });
        lines.push(marks(series, color, shapes));
    }
    lines.push(format!(r#"</g><path d="{outline}" fill="none" stroke="black" stroke-width="0.6"/>"#));
    let heading = |x, y, room, style: &str, content: &str| {
        let size = fitting(content, FONT_SIZE + 1.0, room);
        text(x, y, &format!(r#"text-anchor="middle" font-size="{size:.1}"{style}"#), content)
    };
    let (middle, width) = ((left + right) / 2.0, right - left);
    lines.push(heading(middle, bottom + 28.0, width, "", &figure.labels[0]));
    lines.push(heading(
        -(top + bottom) / 2.0,
        13.0,
        PLOT_HEIGHT,
        r#" transform="rotate(-90)""#,
        &figure.labels[1],
    ));
    lines.extend(
        figure.title.iter().map(|title| heading(middle, 15.0, width, r#" font-weight="bold""#, title)),
    );
    lines.extend(legend);
    lines.push("</svg>\n".into());
    lines.join("\n")
}

#[derive(Clone, Copy)]
struct Frame {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    window: [Interval; 2],
}

impl Frame {
    fn x(&self, value: f64) -> f64 {
        self.left + (self.right - self.left) * self.window[0].share(value)
    }

    fn y(&self, value: f64) -> f64 {
        self.bottom - (self.bottom - self.top) * self.window[1].share(value)
    }
}

/// Entries in rows below the plot, where they cover nothing, and the figure's height with them.
fn legend(styled: &[(&Series, String)], left: f64, top: f64) -> (Vec<String>, f64) {
    let (mut entries, mut x, mut y) = (Vec::new(), left, top);
    for (series, color) in styled.iter().filter(|(series, _)| !series.name.is_empty()) {
        let width = 18.0 + text_width(&series.name);
        if x > left && x + width > WIDTH - 4.0 {
            (x, y) = (left, y + LINE_HEIGHT);
        }
        let swatch = match series.mark {
            Mark::Line => vec![[x, y - 3.0], [x + 14.0, y - 3.0]],
            Mark::Dots => vec![[x + 7.0, y - 3.0]],
            _ => vec![[x, y + 1.0], [x + 14.0, y + 1.0], [x + 14.0, y - 7.0], [x, y - 7.0]],
        };
        let size = fitting(&series.name, FONT_SIZE, WIDTH - 22.0 - x);
        let name = text(x + 18.0, y, &format!(r#"class="legend" font-size="{size:.1}""#), &series.name);
        entries.push(marks(series, color, [swatch]) + &name);
        x += width + 8.0;
    }
    let height = if entries.is_empty() { top - 10.0 } else { y + 8.0 };
    (entries, height)
}

fn marks(series: &Series, color: &str, shapes: impl IntoIterator<Item = Vec<[f64; 2]>>) -> String {
    let fill = match series.mark {
        Mark::Area { opacity } if opacity > 0.0 => {
            Some(format!(r##"fill="#{color}" fill-opacity="{opacity}""##))
        }
        Mark::Hatched => Some(format!(r#"fill="url(#hatch-{color})""#)),
        _ => None,
    };
    let dashes = series.dashes.filter(|_| series.mark != Mark::Dots);
    let dashes = dashes.map(|pattern| format!(r#" stroke-dasharray="{pattern}""#)).unwrap_or_default();
    let mut group =
        format!(r##"<g fill="none" stroke="#{color}" stroke-width="{:.2}"{dashes}>"##, series.line_width);
    let mut union = String::new();
    for mut shape in shapes {
        // Polygons that turn the same way fill their union, so that overlaps grow no darker.
        if fill.is_some() && !series.has_holes && twice_signed_area(&shape) > 0.0 {
            shape.reverse();
        }
        let points = shape.iter().map(|[x, y]| format!("{x:.2} {y:.2}")).collect::<Vec<_>>();
        // With round caps, a path of no length shows as a dot.
        let path = match series.mark {
            Mark::Dots => points.join("h0M") + "h0",
            Mark::Line => points.join("L") + "h0",
            _ => points.join("L") + "h0Z",
        };
        if series.mark != (Mark::Area { opacity: 1.0 }) {
            group += &format!("<path d=\"M{path}\"/>");
        }
        union += &format!("M{path}");
    }
    group.extend(fill.map(|fill| format!(r#"<path d="{union}" {fill} stroke="none"/>"#)));
    group + "</g>"
}

fn twice_signed_area(polygon: &[[f64; 2]]) -> f64 {
    polygon
        .iter()
        .zip(polygon.iter().cycle().skip(1))
        .map(|(from, to)| from[0] * to[1] - from[1] * to[0])
        .sum()
}

fn hatching(color: &str) -> String {
    format!(
        r##"<pattern id="hatch-{color}" width="4" height="4" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="1" height="4" fill="#{color}" fill-opacity="0.4"/></pattern>"##
    )
}

fn rule(grid: &str, tick: &str) -> String {
    format!(
        r##"<path d="{grid}" stroke="#e6e8ec" stroke-width="0.5"/><path d="{tick}" stroke="black" stroke-width="0.6"/>"##
    )
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    format!(r#"<text x="{x:.2}" y="{y:.2}" {attributes}>{}</text>"#, escape(content))
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max).ceil()
}

/// The font size, of at most `size`, at which `text` takes no more than `room`.
fn fitting(text: &str, size: f64, room: f64) -> f64 {
    size.min(FONT_SIZE * room / text_width(text))
}

/// An estimate, since the viewer chooses the font.
fn text_width(text: &str) -> f64 {
    let ems = text.chars().map(|character| match character {
        ' ' | '.' | ',' | '(' | ')' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' => 0.32,
        'A'..='Z' | 'm' | 'w' => 0.75,
        '\u{2e80}'.. => 1.0,
        _ => 0.57,
    });
    FONT_SIZE * ems.sum::<f64>()
}
