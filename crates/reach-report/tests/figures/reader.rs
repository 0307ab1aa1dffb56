//! Reads a figure's text and shapes.

use ndarray::Array2;
use roxmltree::Document;

use crate::common::read_path;

fn texts(svg: &str, class: &str) -> Vec<(f64, String)> {
    let position = if class == "y" { "y" } else { "x" };
    (Document::parse(svg).unwrap().descendants())
        .filter(|node| node.attribute("class") == Some(class))
        .map(|node| (node.attribute(position).unwrap().parse().unwrap(), node.text().unwrap().to_owned()))
        .collect()
}

pub(crate) fn labels(svg: &str, class: &str) -> Vec<String> {
    texts(svg, class).into_iter().map(|(_, text)| text).collect()
}

/// The shapes of the series that the legend calls `name`.
pub(crate) fn shapes(svg: &str, name: &str) -> Vec<Array2<f64>> {
    let index = labels(svg, "legend").iter().position(|entry| entry == name).unwrap();
    let document = Document::parse(svg).unwrap();
    let plot = document.descendants().find(|node| node.has_attribute("clip-path")).unwrap();
    let series = plot.children().filter(|node| node.is_element()).nth(index).unwrap();
    let ticks = ["x", "y"].map(|axis| texts(svg, axis));
    series.children().map(|path| read_path(path.attribute("d").unwrap(), &ticks)).collect()
}
