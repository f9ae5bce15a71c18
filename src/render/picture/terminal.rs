//! A plot in characters. It needs no colour: one curve is drawn in Braille dots, and several in a
//! sign each.

use super::plot::{Chart, Spot, thinned};

const COLUMNS: usize = 61;
const ROWS: usize = 16;
const SIGNS: [char; 8] = ['•', '×', 'o', '+', '#', '*', '=', '@'];
const BAND: char = '░';
const NO_DOTS: u32 = 0x2800;

type Grid = [[char; COLUMNS]; ROWS];

pub(super) fn lines(chart: &Chart) -> Vec<String> {
    let plot = chart.plot;
    let mut labels = vec![String::new(); ROWS];
    for (share, text) in chart.y.marks() {
        labels[dot(0.0, share).1 / 4] = text;
    }
    let margin = labels.iter().map(String::len).max().unwrap_or(0);
    let mut lines = vec![plot.title.clone(), plot.y_label.clone()];
    for (label, row) in labels.iter().zip(grid(chart)) {
        let edge = if label.is_empty() { '│' } else { '┤' };
        lines.push(format!("{label:>margin$} {edge}{}", String::from_iter(row)));
    }
    let (mut rule, mut numbers) = (['─'; COLUMNS], String::new());
    for (share, text) in chart.x.marks() {
        let column = dot(share, 0.0).0 / 2;
        let start = (margin + 2 + column).saturating_sub(text.len() / 2);
        if numbers.is_empty() || start > numbers.len() {
            rule[column] = '┬';
            numbers = format!("{numbers:start$}{text}");
        }
    }
    lines.push(format!("{:margin$} └{}", "", String::from_iter(rule)));
    lines.extend([numbers, format!("{:margin$}  {:^COLUMNS$}", "", plot.x_label)]);
    lines.extend(match &plot.series[..] {
        [only] => vec![only.legend()],
        all => {
            all.iter().zip(SIGNS).map(|(one, sign)| format!("{sign} {}", one.legend())).collect()
        }
    });
    lines.extend(chart.captions.iter().cloned());
    lines
}

fn grid(chart: &Chart) -> Grid {
    let mut grid = [[' '; COLUMNS]; ROWS];
    let traced = |curve: &Vec<Vec<Spot>>| curve.iter().flat_map(|run| trace(run)).collect();
    let curves: Vec<Vec<Spot>> = chart.curves.iter().map(traced).collect();
    for spot in curves.iter().flatten().filter(|spot| spot.low < spot.high) {
        let ((x, top), (_, bottom)) = (dot(spot.x, spot.high), dot(spot.x, spot.low));
        (top / 4..=bottom / 4).for_each(|row| grid[row][x / 2] = BAND);
    }
    for (curve, sign) in curves.iter().zip(SIGNS) {
        for (x, y) in curve.iter().map(|spot| dot(spot.x, spot.y)) {
            let cell = &mut grid[y / 4][x / 2];
            *cell = if curves.len() > 1 { sign } else { with_dot(*cell, x % 2, y % 4) };
        }
    }
    grid
}

/// The column and the row of a Braille dot, of which a character has two by four.
fn dot(x: f64, y: f64) -> (usize, usize) {
    let scaled = |share: f64, dots: usize| (share * (dots - 1) as f64).round() as usize;
    (scaled(x, 2 * COLUMNS), scaled(1.0 - y, 4 * ROWS))
}

fn with_dot(cell: char, column: usize, row: usize) -> char {
    const BITS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
    let before = u32::from(cell).max(NO_DOTS);
    char::from_u32(before | BITS[column][row]).unwrap_or(cell)
}

/// The spots, with others between them so that no dot is skipped.
fn trace(run: &[Spot]) -> Vec<Spot> {
    let run = thinned(run);
    let mut spots = run[..1].to_vec();
    for (a, b) in run.iter().zip(&run[1..]) {
        let (from, to) = (dot(a.x, a.y), dot(b.x, b.y));
        let steps = from.0.abs_diff(to.0).max(from.1.abs_diff(to.1)).max(1);
        spots.extend((1..=steps).map(|step| {
            let mix = |a: f64, b: f64| a + (b - a) * step as f64 / steps as f64;
            Spot {
                x: mix(a.x, b.x),
                y: mix(a.y, b.y),
                low: mix(a.low, b.low),
                high: mix(a.high, b.high),
            }
        }));
    }
    spots
}
