//! Plots and drawings, each as SVG and as text for a terminal.

mod axis;
mod bars;
mod colour;
mod decisions;
mod depth;
mod heat;
mod layers;
mod plot;
mod qca;
mod schematic;
mod shading;
mod states;
mod svg;
mod symbols;
mod terminal;

pub(crate) use bars::bars;
pub(crate) use decisions::decisions;
pub(crate) use depth::depth_map;
pub(crate) use heat::heat_map;
pub(crate) use plot::{Plot, Series};
pub(crate) use qca::{has_places, qca_layout};
pub(crate) use schematic::{overview, schematic};
pub(crate) use states::state_graph;
pub(super) use svg::escape;

use crate::num::{Method, Number};

/// A finished picture.
pub(crate) struct Picture {
    /// What it shows, in a few words.
    pub summary: String,
    pub svg: String,
    pub text: String,
}

impl Picture {
    /// Empty `lines` are dropped.
    fn new(summary: String, svg: String, lines: impl IntoIterator<Item = String>) -> Self {
        let lines = lines.into_iter().map(|line| printable(line.trim_end()));
        let lines: Vec<_> = lines.filter(|line| !line.is_empty()).collect();
        Self { summary, svg, text: lines.join("\n") }
    }
}

/// Without the characters that would steer a terminal, or that XML forbids.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|char: char| char.is_control() || matches!(char, '\u{fffe}' | '\u{ffff}'), "�")
}

/// A float to four digits, and any other number in full.
pub(crate) fn brief(number: &Number) -> String {
    match number.method() {
        Method::Float => rounded(number.value(), 4),
        _ => number.to_string(),
    }
}

fn rounded(value: f64, digits: usize) -> String {
    let near = format!("{:.*e}", digits - 1, value).parse().unwrap_or(value);
    Number::from(near + 0.0).to_string()
}

fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 3))
}

/// At most so many characters. The end is kept too, since that is where names differ.
fn clipped(text: &str, most: usize) -> String {
    let chars: Vec<char> = text.chars().collect();
    if chars.len() <= most {
        return text.into();
    }
    let head = (most - 1) / 3;
    chars[..head].iter().chain(&['…']).chain(&chars[chars.len() + head + 1 - most..]).collect()
}

/// What a reader must know before trusting these numbers, if anything.
fn caveat<'a>(numbers: impl IntoIterator<Item = &'a Number>) -> Option<&'static str> {
    let weakness = |number: &Number| match (number.method(), number.as_estimate()) {
        (Method::Heuristic, _) => Some((2, "heuristic")),
        (_, Some(estimate)) if estimate.cut_short => Some((1, "sampled, cut short")),
        (_, Some(_)) => Some((0, "sampled")),
        _ => None,
    };
    numbers.into_iter().filter_map(weakness).max().map(|(_, word)| word)
}
