//! Colours, and the shades that stand for them in a terminal.

use super::svg::INK;

/// Okabe and Ito's colours, which stay apart under colour blindness.
pub(super) const SERIES: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"];
/// For what has no value.
pub(super) const BLANK: &str = "#f0f2f4";
pub(super) const SHADES: [char; 5] = ['·', '░', '▒', '▓', '█'];

/// From pale at 0 to dark at 1, so that it reads in grey too.
pub(super) fn heat(level: f64) -> String {
    const STOPS: [[f64; 3]; 4] =
        [[255.0, 250.0, 225.0], [253.0, 196.0, 105.0], [232.0, 93.0, 50.0], [135.0, 12.0, 40.0]];
    let along = level.clamp(0.0, 1.0) * 3.0;
    let stop = (along as usize).min(2);
    let (from, to, part) = (STOPS[stop], STOPS[stop + 1], along - stop as f64);
    let [red, green, blue] = [0, 1, 2].map(|at| (from[at] + (to[at] - from[at]) * part) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The colour of text on [`heat`].
pub(super) fn ink_on(level: f64) -> &'static str {
    if level > 0.6 { "#fff" } else { INK }
}

/// Only 0 gets the faintest.
pub(super) fn shade(level: f64) -> char {
    SHADES[((level * 4.0).ceil() as usize).min(4)]
}

pub(super) fn shade_key(low: &str, high: &str) -> String {
    format!("{low} {} {high}", String::from_iter(SHADES))
}
