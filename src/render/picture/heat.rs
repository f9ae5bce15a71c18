//! A matrix as a heat map.

use super::{
    Picture, brief, caveat, colour, rounded,
    svg::{Anchor, FAINT, INK, Svg, text_width},
};
use crate::{
    diag::{Error, Result},
    num::Matrix,
};

/// The most cells along a side. A larger matrix is shown in blocks.
const MOST_IN_SVG: usize = 128;
const MOST_IN_TEXT: usize = 32;

/// The rows or the columns of a matrix, in blocks of `step`.
#[derive(Clone, Copy)]
struct Side {
    entries: usize,
    step: usize,
}

impl Side {
    fn cells(self) -> usize {
        self.entries.div_ceil(self.step)
    }

    /// The bits of the first row or column of a cell, or its number if this is no side of a PTM.
    fn label(self, cell: usize) -> String {
        match self.entries.is_power_of_two() {
            true => format!("{:01$b}", cell * self.step, self.entries.ilog2() as usize),
            false => (cell * self.step).to_string(),
        }
    }
}

struct Map<'a> {
    matrix: &'a Matrix,
    /// What the palest and the darkest colour stand for.
    ends: [f64; 2],
    is_log: bool,
}

pub(crate) fn heat_map(matrix: &Matrix, title: &str, is_log: bool) -> Result<Picture> {
    let values = matrix.entries().iter().map(|entry| entry.value());
    if values.clone().any(|value| !value.is_finite()) {
        return Err(Error::invalid("a heat map needs finite numbers with no symbols")
            .hint("`substitute` a value for each symbol"));
    }
    let high = values.clone().fold(0.0, f64::max);
    if is_log && (high == 0.0 || values.clone().any(|value| value < 0.0)) {
        return Err(Error::invalid("a log scale needs an entry above 0, and none below"));
    }
    let low = match is_log {
        true => values.filter(|&value| value > 0.0).fold(high, f64::min),
        false => values.fold(0.0, f64::min),
    };
    let map = Map { matrix, ends: [low, high], is_log };
    let (rows, columns) = matrix.shape();
    let summary = format!("heat map of a {rows} by {columns} matrix");
    Ok(Picture::new(summary, map.svg(title), map.lines(title)))
}

impl Map<'_> {
    /// The sides, and the largest entry of each block, row by row.
    fn blocks(&self, most: usize) -> ([Side; 2], Vec<f64>) {
        let (rows, columns) = self.matrix.shape();
        let [down, across] =
            [rows, columns].map(|entries| Side { entries, step: entries.div_ceil(most) });
        let mut blocks = vec![f64::NEG_INFINITY; down.cells() * across.cells()];
        for (at, entry) in self.matrix.entries().iter().enumerate() {
            let block = at / columns / down.step * across.cells() + at % columns / across.step;
            blocks[block] = blocks[block].max(entry.value());
        }
        ([down, across], blocks)
    }

    /// `None` for a 0 on a log scale.
    fn level(&self, value: f64) -> Option<f64> {
        let scaled = |value: f64| if self.is_log { value.ln() } else { value / 2.0 };
        let [low, high] = self.ends.map(scaled);
        let level =
            if high > low { (scaled(value) - low) / (high - low) } else { f64::from(self.is_log) };
        (value > 0.0 || !self.is_log).then_some(level)
    }

    fn captions(&self, [down, across]: [Side; 2]) -> Vec<String> {
        let blocks =
            format!("Each cell is the largest of {} by {} entries.", down.step, across.step);
        let captions = [
            (down.step * across.step > 1).then_some(blocks),
            self.is_log.then(|| "The scale is logarithmic, and a 0 is left blank.".into()),
            caveat(self.matrix.entries()).map(|caveat| format!("The entries are {caveat}.")),
        ];
        captions.into_iter().flatten().collect()
    }

    fn svg(&self, title: &str) -> String {
        let (sides @ [down, across], blocks) = self.blocks(MOST_IN_SVG);
        let size = |side: Side, most: f64| (640.0 / side.cells() as f64).floor().min(most);
        let (width, height) = (size(across, 64.0), size(down, 36.0));
        let room = |side: Side| text_width(&side.label(side.cells() - 1), 11.0);
        let is_upright = room(across) + 6.0 > width;
        let (left, top) = (room(down) + 8.0, if is_upright { room(across) + 8.0 } else { 18.0 });
        let whole = (width * across.cells() as f64, height * down.cells() as f64);
        let mut svg = Svg::new(left + whole.0, top + whole.1);
        let every = |size: f64| ((14.0 / size).ceil() as usize).next_power_of_two();
        for row in (0..down.cells()).step_by(every(height)) {
            let at = (left - 6.0, top + (row as f64 + 0.5) * height);
            svg.text(at, Anchor::End, 11.0, INK, &down.label(row));
        }
        for column in (0..across.cells()).step_by(every(width)) {
            let (x, label) = (left + (column as f64 + 0.5) * width, across.label(column));
            match is_upright {
                true => svg.upright((x, top - 6.0), Anchor::Start, 11.0, &label),
                false => svg.text((x, top - 10.0), Anchor::Middle, 11.0, INK, &label),
            }
        }
        for (at, &value) in blocks.iter().enumerate() {
            let Some(level) = self.level(value) else { continue };
            let x = left + (at % across.cells()) as f64 * width;
            let y = top + (at / across.cells()) as f64 * height;
            let fill = |svg: &mut Svg| svg.rect((x, y), (width, height), &colour::heat(level), "");
            if width < 60.0 || height < 16.0 {
                fill(&mut svg);
                continue;
            }
            svg.with_tip(&brief(&self.matrix.entries()[at]), |svg| {
                fill(svg);
                let middle = (x + width / 2.0, y + height / 2.0);
                svg.text(middle, Anchor::Middle, 11.0, colour::ink_on(level), &rounded(value, 3));
            });
        }
        svg.rect((left, top), whole, "none", &format!("stroke=\"{FAINT}\""));
        svg.heat_key(&rounded(self.ends[0], 3), &rounded(self.ends[1], 3));
        self.captions(sides).iter().for_each(|caption| svg.caption(caption));
        svg.finish(title)
    }

    fn lines(&self, title: &str) -> Vec<String> {
        let (sides @ [down, across], blocks) = self.blocks(MOST_IN_TEXT);
        let [margin, digits] = sides.map(|side| side.label(side.cells() - 1).len());
        let labels: Vec<_> =
            (0..across.cells()).map(|at| format!("{:>digits$}", across.label(at))).collect();
        let mut lines = vec![title.to_owned()];
        // The labels of the columns read downwards.
        for digit in 0..digits {
            let row: String =
                labels.iter().flat_map(|label| [&label[digit..=digit], " "]).collect();
            lines.push(format!("{:margin$} {row}", ""));
        }
        for (at, row) in blocks.chunks(across.cells()).enumerate() {
            let shades =
                row.iter().flat_map(|&value| [self.level(value).map_or(' ', colour::shade); 2]);
            lines.push(format!("{:>margin$} {}", down.label(at), String::from_iter(shades)));
        }
        lines.push(colour::shade_key(&rounded(self.ends[0], 3), &rounded(self.ends[1], 3)));
        lines.extend(self.captions(sides));
        lines
    }
}
