//! Curves on two axes.

use super::{
    Picture,
    axis::{Axis, has_place},
    caveat, clipped,
    colour::SERIES,
    svg::{Anchor, FAINT, INK, Point, RULE, Svg, polyline, text_width},
    terminal,
};
use crate::{
    diag::{Error, Result, count},
    num::Number,
};

const AREA: Point = (480.0, 260.0);
/// With more points than this, a curve has no dots.
const MOST_DOTS: usize = 24;

#[derive(Default)]
pub(crate) struct Plot {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    pub log_y: bool,
    pub series: Vec<Series>,
}

pub(crate) struct Series {
    pub name: String,
    pub points: Vec<(f64, Number)>,
}

/// A point and its interval, as shares of the axes.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub x: f64,
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

/// A plot that is ready to be drawn in either form.
pub(super) struct Chart<'a> {
    pub plot: &'a Plot,
    pub x: Axis,
    pub y: Axis,
    /// For each series, its unbroken stretches from left to right.
    pub curves: Vec<Vec<Vec<Spot>>>,
    pub captions: Vec<String>,
}

impl Series {
    /// Its name, and how far to trust it.
    pub(super) fn legend(&self) -> String {
        let name = clipped(&self.name, 48);
        match caveat(self.points.iter().map(|point| &point.1)) {
            // The intervals say as much.
            Some("sampled") if name.is_empty() => name,
            Some(caveat) if name.is_empty() => caveat.into(),
            Some(caveat) => format!("{name} ({caveat})"),
            None => name,
        }
    }
}

impl Plot {
    pub fn draw(&self) -> Result<Picture> {
        let chart = self.chart()?;
        let summary = format!("plot of {}", count(self.series.len(), "curve"));
        Ok(Picture::new(summary, chart.svg(), terminal::lines(&chart)))
    }

    pub(super) fn check_series(&self) -> Result<()> {
        match self.series.len() {
            many if many > SERIES.len() => Err(Error::invalid(format!(
                "a plot tells {} series apart, and this one has {many}",
                SERIES.len()
            ))
            .hint("pick a table's columns with `y:`; a heat map needs a matrix, such as `[1, 0; 0, 1]`")),
            _ => Ok(()),
        }
    }

    pub(super) fn nothing_to_show(&self) -> Error {
        let error = Error::invalid("there is no point to plot");
        if self.log_x || self.log_y {
            error.hint("a log axis shows only values above 0")
        } else {
            error
        }
    }

    fn chart(&self) -> Result<Chart<'_>> {
        self.check_series()?;
        let shows =
            |(x, y): &(f64, Number)| has_place(*x, self.log_x) && has_place(y.value(), self.log_y);
        let all = self.series.iter().flat_map(|series| &series.points);
        let shown = all.clone().filter(|point| shows(point));
        let heights = shown.clone().flat_map(|(_, y)| [y.low(), y.value(), y.high()]);
        let (x, y) = Axis::over(shown.clone().map(|point| point.0), self.log_x)
            .zip(Axis::over(heights, self.log_y).map(Axis::rounded_out))
            .ok_or_else(|| self.nothing_to_show())?;
        let spot = |(at, value): &&(f64, Number)| Spot {
            x: x.share(*at),
            y: y.share(value.value()),
            low: y.share(value.low()),
            high: y.share(value.high()),
        };
        let stretches = |series: &Series| {
            let mut points: Vec<_> = series.points.iter().collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let stretches = points.split(|point| !shows(point)).filter(|run| !run.is_empty());
            stretches.map(|run| run.iter().map(spot).collect()).collect()
        };
        let curves = self.series.iter().map(stretches).collect();
        let mut captions = Vec::new();
        if shown.clone().any(|point| point.1.samples() > 0) {
            captions.push("Bands are 95% intervals.".into());
        }
        if let hidden @ 1.. = all.count() - shown.count() {
            let why =
                if self.log_x || self.log_y { "infinite, or not above 0" } else { "infinite" };
            captions.push(format!("Left out: {} ({why}).", count(hidden, "point")));
        }
        Ok(Chart { plot: self, x, y, curves, captions })
    }
}

impl Chart<'_> {
    fn svg(&self) -> String {
        let (plot, (width, height)) = (self.plot, AREA);
        let (x_marks, y_marks) = (self.x.marks(), self.y.marks());
        let widest = |marks: &[(f64, String)]| {
            marks.iter().map(|mark| text_width(&mark.1, 11.0)).fold(0.0, f64::max)
        };
        let left = widest(&y_marks) + if plot.y_label.is_empty() { 8.0 } else { 28.0 };
        let place = |x: f64, y: f64| (left + x * width, (1.0 - y) * height);
        let mut svg = Svg::new(left + width + widest(&x_marks) / 2.0, height + 44.0);
        for (share, text) in &x_marks {
            svg.line(place(*share, 0.0), place(*share, 1.0), RULE);
            svg.text((place(*share, 0.0).0, height + 12.0), Anchor::Middle, 11.0, INK, text);
        }
        for (share, text) in &y_marks {
            svg.line(place(0.0, *share), place(1.0, *share), RULE);
            svg.text((left - 6.0, place(0.0, *share).1), Anchor::End, 11.0, INK, text);
        }
        svg.rect((left, 0.0), AREA, "none", &format!("stroke=\"{FAINT}\""));
        svg.text((left + width / 2.0, height + 31.0), Anchor::Middle, 12.0, INK, &plot.x_label);
        svg.upright((5.0, height / 2.0), Anchor::Middle, 12.0, &plot.y_label);
        for (curve, colour) in self.curves.iter().zip(SERIES) {
            let has_dots = curve.iter().map(Vec::len).sum::<usize>() <= MOST_DOTS;
            for run in curve {
                let run = thinned(run);
                if run.iter().any(|spot| spot.low < spot.high) {
                    let upper = run.iter().map(|spot| place(spot.x, spot.high));
                    let lower = run.iter().rev().map(|spot| place(spot.x, spot.low));
                    let band = polyline(upper.chain(lower)) + "Z";
                    svg.path(&band, colour, colour, "fill-opacity=\"0.2\" stroke-opacity=\"0.3\"");
                }
                let points = run.iter().map(|spot| place(spot.x, spot.y));
                let style = "stroke-width=\"2\" stroke-linejoin=\"round\"";
                svg.path(&polyline(points.clone()), "none", colour, style);
                if has_dots || run.len() == 1 {
                    points.for_each(|point| svg.circle(point, 2.5, colour, colour));
                }
            }
        }
        legend(&mut svg, plot, left, width);
        self.captions.iter().for_each(|caption| svg.caption(caption));
        svg.finish(&plot.title)
    }
}

/// The names of the series, in lines of `width` that start at `left`.
pub(super) fn legend(svg: &mut Svg, plot: &Plot, left: f64, width: f64) {
    let (mut x, mut y) = (f64::INFINITY, 0.0);
    for (name, colour) in plot.series.iter().map(Series::legend).zip(SERIES) {
        let needed = text_width(&name, 12.0) + 34.0;
        if !name.is_empty() {
            if x + needed > left + width {
                (x, y) = (left, svg.new_line(left + needed));
            }
            svg.rect((x, y - 2.0), (16.0, 4.0), colour, "");
            svg.text((x + 21.0, y), Anchor::Start, 12.0, INK, &name);
            x += needed;
        }
    }
}

/// Of the points that share a sliver of the x axis, only those that shape the curve there.
pub(super) fn thinned(run: &[Spot]) -> Vec<Spot> {
    const SLIVERS: f64 = 1000.0;
    let shaping = |sliver: &[Spot]| {
        let most = |key: fn(&Spot) -> f64| {
            (0..sliver.len()).max_by(|&a, &b| key(&sliver[a]).total_cmp(&key(&sliver[b])))
        };
        let extremes = [most(|s| s.y), most(|s| -s.y), most(|s| s.high), most(|s| -s.low)];
        let mut kept: Vec<_> =
            extremes.into_iter().flatten().chain([0, sliver.len() - 1]).collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|at| sliver[at]).collect::<Vec<_>>()
    };
    run.chunk_by(|a, b| (a.x * SLIVERS) as u32 == (b.x * SLIVERS) as u32)
        .flat_map(shaping)
        .collect()
}
