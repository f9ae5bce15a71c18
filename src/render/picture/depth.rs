//! A circuit of any size, as a column of sites for each depth of logic.

use super::{
    Picture, colour, percent,
    shading::Shading,
    svg::{Anchor, FAINT, INK, Svg},
};
use crate::{
    analysis::Shares,
    circuit::{Circuit, Kind, Netlist},
    diag::count,
};

const MOST_COLUMNS: usize = 60;
const MOST_SLICES: usize = 60;
const LEFT: f64 = 70.0;
const WIDTH: f64 = 720.0;
/// The heights of the two panels.
const SITES: f64 = 280.0;
const TOTALS: f64 = 90.0;

pub(crate) fn depth_map(circuit: &Circuit, shares: &Shares, title: &str) -> Picture {
    let (netlist, shading) = (&circuit.netlist, Shading::new(&circuit.netlist, shares));
    let depths = depths(netlist);
    let levels = depths.iter().max().map_or(1, |deepest| deepest + 1);
    let step = levels.div_ceil(MOST_COLUMNS);
    let mut columns = vec![(Vec::new(), 0.0); levels.div_ceil(step)];
    for wire in netlist.wires() {
        if let Some((level, share)) = shading.level(wire).zip(shading.share(wire)) {
            let (sites, total) = &mut columns[depths[wire.index()] / step];
            sites.push(level);
            *total += share.value();
        }
    }
    let tallest = columns.iter().map(|column| column.0.len()).max().unwrap_or(0);
    let heaviest = columns.iter().map(|column| column.1).fold(0.0, f64::max);
    let (pitch, floor) = (WIDTH / columns.len() as f64, SITES + 24.0 + TOTALS);
    let every = columns.len().div_ceil(15);
    let mut svg = Svg::new(LEFT + WIDTH, floor + 38.0);
    for (index, (sites, total)) in columns.iter_mut().enumerate() {
        let (x, first) = (LEFT + index as f64 * pitch, index * step);
        sites.sort_by(|a, b| b.total_cmp(a));
        let depth =
            if step > 1 { format!("{first} to {}", first + step - 1) } else { first.to_string() };
        let tip = format!(
            "depth {depth}: {}, {} of the error",
            count(sites.len(), "site"),
            percent(*total)
        );
        svg.with_tip(&tip, |svg| {
            let mut y = SITES;
            for slice in sites.chunks(tallest.div_ceil(MOST_SLICES).max(1)) {
                let height = SITES * slice.len() as f64 / tallest as f64;
                let fill = colour::heat(slice.iter().sum::<f64>() / slice.len() as f64);
                y -= height;
                svg.rect(
                    (x + 1.0, y),
                    (pitch - 2.0, height),
                    &fill,
                    "shape-rendering=\"crispEdges\"",
                );
            }
            let rim = format!("stroke=\"{FAINT}\" stroke-width=\"0.5\"");
            svg.rect((x + 1.0, y), (pitch - 2.0, (SITES - y).max(0.0)), "none", &rim);
            let height = if heaviest > 0.0 { TOTALS * *total / heaviest } else { 0.0 };
            svg.rect((x + 1.0, floor - height), (pitch - 2.0, height), colour::SERIES[0], "");
        });
        if index % every == 0 {
            svg.text(
                (x + pitch / 2.0, floor + 11.0),
                Anchor::Middle,
                11.0,
                INK,
                &first.to_string(),
            );
        }
    }
    let panels = [
        (SITES, SITES, "sites", tallest.to_string()),
        (floor, TOTALS, "their share", percent(heaviest)),
    ];
    for (bottom, height, name, most) in panels {
        svg.path(&format!("M{LEFT} {}V{bottom}h{WIDTH}", bottom - height), "none", FAINT, "");
        svg.text((LEFT - 6.0, bottom - height), Anchor::End, 11.0, INK, &most);
        svg.text((LEFT - 6.0, bottom), Anchor::End, 11.0, INK, "0");
        svg.upright((8.0, bottom - height / 2.0), Anchor::Middle, 12.0, name);
    }
    let across = "depth, in gates from the inputs and flip-flops";
    svg.text((LEFT + WIDTH / 2.0, floor + 30.0), Anchor::Middle, 12.0, INK, across);
    shading.add_key(&mut svg);
    let lines = [title.to_owned()].into_iter().chain(shading.ranking());
    Picture::new(format!("map by depth of {circuit}"), svg.finish(title), lines)
}

/// For each wire, the most gates on a path to it.
fn depths(netlist: &Netlist) -> Vec<usize> {
    let mut depths = vec![0; netlist.wires().len()];
    for cell in &netlist.cells {
        let before = cell.inputs.iter().map(|wire| depths[wire.index()]).max().unwrap_or(0);
        for &wire in &cell.outputs {
            depths[wire.index()] = before + usize::from(netlist.kind_of(wire) == Kind::Gate);
        }
    }
    depths
}
