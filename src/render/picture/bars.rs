//! A bar for each named row of a table.

use super::{
    Picture, Plot,
    axis::Axis,
    brief, clipped,
    colour::SERIES,
    plot::legend,
    svg::{Anchor, FAINT, INK, RULE, Svg, text_width},
};
use crate::diag::{Result, count};

const WIDTH: f64 = 400.0;
const BAR: f64 = 15.0;
const GAP: f64 = 6.0;

/// Each series has a point for each of the `names`, in their order.
pub(crate) fn bars(plot: &Plot, names: &[String]) -> Result<Picture> {
    plot.check_series()?;
    let values = plot.series.iter().flat_map(|series| &series.points).map(|point| &point.1);
    // On a log axis the least value needs a bar too.
    let ends = values.clone().flat_map(|value| {
        [value.low(), value.high(), if plot.log_y { value.value() / 2.0 } else { 0.0 }]
    });
    let axis = Axis::over(ends, plot.log_y).ok_or_else(|| plot.nothing_to_show())?.rounded_out();
    let names: Vec<_> = names.iter().map(|name| clipped(name, 32)).collect();
    let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let left = names.iter().map(|name| text_width(name, 11.0)).fold(0.0, f64::max) + 8.0;
    let notes = values.map(|value| text_width(&brief(value), 10.0)).fold(0.0, f64::max);
    let pitch = BAR * plot.series.len() as f64 + GAP;
    let height = pitch * names.len() as f64;
    let mut svg = Svg::new(left + WIDTH + 10.0 + notes, height + 40.0);
    for (share, text) in axis.marks() {
        let x = left + share * WIDTH;
        svg.line((x, 0.0), (x, height), RULE);
        svg.text((x, height + 10.0), Anchor::Middle, 11.0, INK, &text);
    }
    svg.text((left + WIDTH / 2.0, height + 28.0), Anchor::Middle, 12.0, INK, &plot.y_label);
    let scale = if plot.log_y { " (log scale)" } else { "" };
    let mut lines =
        vec![plot.title.clone(), format!("{:longest$}  {}{scale}", plot.x_label, plot.y_label)];
    for (row, name) in names.iter().enumerate() {
        svg.text((left - 8.0, (row as f64 + 0.5) * pitch), Anchor::End, 11.0, INK, name);
        for (at, (series, colour)) in plot.series.iter().zip(SERIES).enumerate() {
            let value = &series.points[row].1;
            let y = row as f64 * pitch + GAP / 2.0 + (at as f64 + 0.5) * BAR;
            let (zero, end) = (axis.share(0.0), axis.share(value.value()));
            let (start, length) = (zero.min(end), (end - zero).abs());
            svg.rect((left + start * WIDTH, y - 6.5), (length * WIDTH, 13.0), colour, "");
            if value.samples() > 0 {
                let [low, high] =
                    [value.low(), value.high()].map(|end| left + axis.share(end) * WIDTH);
                let whisker = format!("M{low:.1} {:.1}v8m0 -4H{high:.1}m0 -4v8", y - 4.0);
                svg.path(&whisker, "none", INK, "");
            }
            svg.text((left + WIDTH + 10.0, y), Anchor::Start, 10.0, FAINT, &brief(value));
            let which = if plot.series.len() > 1 { &series.name } else { "" };
            let name = if at == 0 { name } else { "" };
            lines.push(format!("{name:longest$}  {} {} {which}", bar(start, length), brief(value)));
        }
    }
    legend(&mut svg, plot, left, WIDTH);
    if plot.series.iter().flat_map(|series| &series.points).any(|point| point.1.samples() > 0) {
        svg.caption("Whiskers are 95% intervals.");
    }
    Ok(Picture::new(
        format!("plot of {}", count(names.len(), "row")),
        svg.finish(&plot.title),
        lines,
    ))
}

/// A bar in characters, whose `start` and `length` are shares of a fixed width.
pub(super) fn bar(start: f64, length: f64) -> String {
    const COLUMNS: usize = 30;
    let eighths = (length * 8.0 * COLUMNS as f64).round() as usize;
    let mut bar = " ".repeat((start * COLUMNS as f64) as usize) + &"█".repeat(eighths / 8);
    bar.extend((eighths % 8).checked_sub(1).and_then(|part| "▏▎▍▌▋▊▉".chars().nth(part)));
    format!("{bar:COLUMNS$}")
}
