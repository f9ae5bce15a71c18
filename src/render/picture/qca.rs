//! A QCA layout, from the places that its cells are named after.

use std::collections::BTreeMap;

use super::{
    Picture, clipped, colour,
    shading::Shading,
    svg::{Anchor, FAINT, INK, Svg},
};
use crate::{
    analysis::Shares,
    circuit::{Circuit, Kind, Netlist, Wire},
    diag::{Error, Result},
};

const MOST_CELLS: usize = 50_000;
/// The most cells across and down that a terminal shows.
const TEXT_SIZE: [f64; 2] = [60.0, 80.0];
const ZONES: [&str; 4] = ["#009e73", "#cc79a7", "#0072b2", "#000000"];
const MARGIN: f64 = 24.0;

struct Cell {
    wire: Wire,
    at: [f64; 2],
}

/// The cells of each layer, measured in cells from the corner of the whole.
pub(crate) struct Layout<'a> {
    circuit: &'a Circuit,
    layers: BTreeMap<usize, Vec<Cell>>,
    size: [f64; 2],
}

/// The layer and the place in a name such as `x120_y220_z1`.
fn place(name: &str) -> Option<(usize, [f64; 2])> {
    let (x, rest) = name.strip_prefix('x')?.split_once("_y")?;
    let (y, layer) = rest.split_once("_z").unwrap_or((rest, "0"));
    let at: [f64; 2] = [x.parse().ok()?, y.parse().ok()?];
    at.iter().all(|along| along.abs() < 1e12).then_some((layer.parse().ok()?, at))
}

/// `None` unless every gate has a place.
fn layers(netlist: &Netlist) -> Option<BTreeMap<usize, Vec<Cell>>> {
    let mut places: Vec<_> = netlist.wires().map(|wire| place(netlist.name_of(wire))).collect();
    for (name, wire) in &netlist.aliases {
        places[wire.index()] = place(name).or(places[wire.index()]);
    }
    let mut layers = BTreeMap::<_, Vec<_>>::new();
    for (wire, place) in netlist.wires().zip(places) {
        match place {
            Some((layer, at)) => layers.entry(layer).or_default().push(Cell { wire, at }),
            None if netlist.kind_of(wire) == Kind::Gate => return None,
            None => {}
        }
    }
    Some(layers).filter(|layers| !layers.is_empty())
}

pub(crate) fn has_places(circuit: &Circuit) -> bool {
    layers(&circuit.netlist).is_some()
}

pub(crate) fn qca_layout(circuit: &Circuit) -> Result<Layout<'_>> {
    let mut layers = layers(&circuit.netlist).ok_or_else(|| {
        Error::invalid("the gates of this circuit have no places")
            .hint("a layout comes from `load(\"file.qca\")`")
    })?;
    if layers.values().map(Vec::len).sum::<usize>() > MOST_CELLS {
        return Err(Error::limit(format!("a drawing of a layout holds {MOST_CELLS} cells"))
            .hint("`view: \"depth\"` shows a circuit of any size"));
    }
    let gaps = layers.values().flat_map(|cells| [0, 1].map(|axis| least_gap(cells, axis)));
    let pitch = gaps.flatten().reduce(f64::min).unwrap_or(20.0);
    let size = [0, 1].map(|axis| {
        let start =
            layers.values().flatten().map(|cell| cell.at[axis]).fold(f64::INFINITY, f64::min);
        layers
            .values_mut()
            .flatten()
            .for_each(|cell| cell.at[axis] = (cell.at[axis] - start) / pitch);
        layers.values().flatten().map(|cell| cell.at[axis] + 1.0).fold(1.0, f64::max)
    });
    Ok(Layout { circuit, layers, size })
}

/// The least distance between two cells that are in line along `axis`.
fn least_gap(cells: &[Cell], axis: usize) -> Option<f64> {
    let mut places: Vec<_> = cells.iter().map(|cell| (cell.at[1 - axis], cell.at[axis])).collect();
    places.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let in_line = places.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    in_line.map(|pair| pair[1].1 - pair[0].1).filter(|&gap| gap > 0.0).reduce(f64::min)
}

impl Layout<'_> {
    pub fn draw(&self, shares: &Shares, title: &str) -> Picture {
        let shading = Shading::new(&self.circuit.netlist, shares);
        let lines =
            [title.to_owned()].into_iter().chain(self.lines(&shading)).chain(shading.ranking());
        Picture::new(format!("layout of {}", self.circuit), self.svg(&shading, title), lines)
    }

    fn svg(&self, shading: &Shading, title: &str) -> String {
        let netlist = shading.netlist;
        let abreast = self.layers.len().min(2);
        let pitch = (1100.0 / abreast as f64 / self.size[0].max(self.size[1])).clamp(10.0, 36.0);
        let [width, height] = self.size.map(|cells| cells * pitch + 2.0 * MARGIN);
        let mut svg =
            Svg::new(width * abreast as f64, height * self.layers.len().div_ceil(abreast) as f64);
        let mut ports = vec![None; netlist.wires().len()];
        netlist.inputs.iter().for_each(|&wire| ports[wire.index()] = Some(netlist.name_of(wire)));
        netlist.outputs.iter().for_each(|output| ports[output.wire.index()] = Some(&output.name));
        for (index, (layer, cells)) in self.layers.iter().enumerate() {
            let (left, top) = ((index % abreast) as f64 * width, (index / abreast) as f64 * height);
            if self.layers.len() > 1 {
                svg.rect(
                    (left, top),
                    (width - 4.0, height - 4.0),
                    "none",
                    &format!("stroke=\"{FAINT}\" stroke-width=\"0.5\""),
                );
                svg.text(
                    (left + 4.0, top + 9.0),
                    Anchor::Start,
                    11.0,
                    FAINT,
                    &format!("layer {layer}"),
                );
            }
            let middle = |cell: &Cell| {
                (
                    left + MARGIN + (cell.at[0] + 0.5) * pitch,
                    top + MARGIN + (cell.at[1] + 0.5) * pitch,
                )
            };
            for cell in cells {
                let ((x, y), wire, side) = (middle(cell), cell.wire, 0.8 * pitch);
                let origin = shading.types.origins[wire.index()];
                let zone = origin
                    .and_then(|origin| origin.path.strip_prefix("clock")?.parse::<usize>().ok());
                let rim = zone.and_then(|zone| ZONES.get(zone)).unwrap_or(&"#afb8c1");
                svg.with_tip(&shading.tip(wire), |svg| {
                    let style =
                        format!("rx=\"1\" stroke=\"{rim}\" stroke-width=\"{:.1}\"", pitch / 12.0);
                    svg.rect(
                        (x - side / 2.0, y - side / 2.0),
                        (side, side),
                        &shading.fill(wire),
                        &style,
                    );
                });
            }
            for cell in cells {
                let driver = shading.types.drivers[cell.wire.index()];
                let fixed = driver.filter(|driver| driver.inputs.is_empty());
                let fixed = fixed.map(|driver| driver.gate.function.row(0).to_string());
                if let Some(name) = ports[cell.wire.index()].map(|name| clipped(name, 10)).or(fixed)
                {
                    svg.label(middle(cell), Anchor::Middle, 12.0, &name);
                }
            }
        }
        let y = svg.new_line(320.0);
        for (zone, rim) in ZONES.iter().enumerate() {
            let x = 80.0 * zone as f64;
            svg.rect(
                (x + 1.0, y - 5.0),
                (10.0, 10.0),
                "none",
                &format!("stroke=\"{rim}\" stroke-width=\"2\""),
            );
            svg.text((x + 17.0, y), Anchor::Start, 11.0, INK, &format!("clock {zone}"));
        }
        shading.add_key(&mut svg);
        svg.finish(title)
    }

    fn lines(&self, shading: &Shading) -> Vec<String> {
        if self.size[0] > TEXT_SIZE[0] || self.size[1] > TEXT_SIZE[1] {
            return vec!["The layout is too large for a terminal; `save` it as .svg.".into()];
        }
        let [columns, rows] = self.size.map(|cells| cells.ceil() as usize);
        let mut lines = Vec::new();
        for (layer, cells) in &self.layers {
            let mut grid = vec![vec![' '; 2 * columns]; rows];
            for cell in cells {
                let (column, row) =
                    ((2.0 * cell.at[0]).round() as usize, cell.at[1].round() as usize);
                let signs =
                    shading.level(cell.wire).map_or(['[', ']'], |level| [colour::shade(level); 2]);
                grid[row][column..column + 2].copy_from_slice(&signs);
            }
            lines.extend((self.layers.len() > 1).then(|| format!("layer {layer}")));
            lines.extend(grid.into_iter().map(|row| format!("│ {}", String::from_iter(row))));
        }
        lines.push(format!("{}; [] is never struck", shading.shade_key()));
        lines
    }
}
