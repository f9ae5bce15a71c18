//! A circuit as gates and wires, from its inputs on the left to its outputs on the right.

use super::{
    Picture, clipped, colour, depth_map,
    layers::{self, Node, Placement},
    shading::Shading,
    svg::{Anchor, FAINT, INK, Point, Svg, text_width},
    symbols::{self, REACH, half_height},
};
use crate::{
    analysis::Shares,
    budget::Budget,
    circuit::{Circuit, Kind, Primitive, Wire},
    diag::{Error, Result},
};

/// Past this many nodes a schematic is hard to read, and past the next it is refused.
const READABLE: usize = 300;
const MOST_NODES: usize = 3000;
const MOST_LANES: usize = 100_000;
const LONGEST_NAME: usize = 18;

enum Part {
    /// An input, a flip-flop, or the cell that drives this wire.
    Driver(Wire),
    /// An output, or the input of a flip-flop, by its label.
    End(String),
}

/// A circuit laid out, before it is coloured.
pub(crate) struct Schematic<'a> {
    circuit: &'a Circuit,
    parts: Vec<Part>,
    nodes: Vec<Node>,
    placement: Placement,
}

/// A schematic where that is readable, and else a map by depth.
pub(crate) fn overview(
    circuit: &Circuit,
    shares: &Shares,
    title: &str,
    budget: &Budget,
) -> Result<Picture> {
    match Schematic::within(circuit, READABLE, budget)? {
        Some(schematic) => Ok(schematic.draw(shares, title)),
        None => Ok(depth_map(circuit, shares, title)),
    }
}

pub(crate) fn schematic<'a>(circuit: &'a Circuit, budget: &Budget) -> Result<Schematic<'a>> {
    Schematic::within(circuit, MOST_NODES, budget)?.ok_or_else(|| {
        Error::limit(format!(
            "the circuit is too large for a schematic, which holds {MOST_NODES} gates and ports, fewer if wires are long"
        ))
        .hint("`view: \"depth\"` shows a circuit of any size")
    })
}

impl<'a> Schematic<'a> {
    fn within(circuit: &'a Circuit, most: usize, budget: &Budget) -> Result<Option<Self>> {
        let netlist = &circuit.netlist;
        let mut is_struck = vec![false; netlist.wires().len()];
        circuit.faults.strikes.iter().for_each(|strike| is_struck[strike.wire.index()] = true);
        let (mut parts, mut nodes) = (Vec::new(), Vec::<Node>::new());
        let mut node_of = vec![0; netlist.wires().len()];
        for wire in netlist.sources() {
            node_of[wire.index()] = nodes.len();
            parts.push(Part::Driver(wire));
            let size = if netlist.kind_of(wire) == Kind::Flop { 44.0 } else { 22.0 };
            nodes.push(Node { layer: 0, size, sources: Vec::new() });
        }
        for cell in &netlist.cells {
            let sources: Vec<_> = cell.inputs.iter().map(|wire| node_of[wire.index()]).collect();
            let layer = sources.iter().map(|&source| nodes[source].layer + 1).max().unwrap_or(0);
            for &wire in &cell.outputs {
                let is_copy = netlist.kind_of(wire) == Kind::Wiring
                    && Primitive::of(&cell.gate.function) == Some(Primitive::Buf);
                if let ([source], true) = (&sources[..], is_copy && !is_struck[wire.index()]) {
                    node_of[wire.index()] = *source;
                    continue;
                }
                node_of[wire.index()] = nodes.len();
                parts.push(Part::Driver(wire));
                let size = 2.0 * half_height(sources.len()) + 22.0;
                nodes.push(Node { layer, size, sources: sources.clone() });
            }
            if nodes.len() > most {
                return Ok(None);
            }
        }
        let layer = nodes.iter().map(|node| node.layer + 1).max().unwrap_or(0);
        let outputs = netlist.outputs.iter().map(|output| (output.name.to_string(), output.wire));
        let nexts = netlist
            .flops
            .iter()
            .map(|flop| (format!("next {}", netlist.name_of(flop.value)), flop.next));
        for (label, wire) in outputs.chain(nexts) {
            parts.push(Part::End(label));
            nodes.push(Node { layer, size: 22.0, sources: vec![node_of[wire.index()]] });
        }
        if nodes.len() > most {
            return Ok(None);
        }
        let placement = layers::place(&nodes, MOST_LANES, budget)?;
        Ok(placement.map(|placement| Self { circuit, parts, nodes, placement }))
    }

    pub fn draw(&self, shares: &Shares, title: &str) -> Picture {
        let shading = Shading::new(&self.circuit.netlist, shares);
        let (columns, width) = self.columns();
        let mut svg = Svg::new(width, self.placement.extent);
        svg.path(&self.wires(&columns), "none", FAINT, "stroke-opacity=\"0.75\"");
        for (index, (part, node)) in self.parts.iter().zip(&self.nodes).enumerate() {
            let at @ (x, y) = (columns[node.layer], self.placement.tracks[index][0]);
            match part {
                Part::Driver(wire) => {
                    svg.with_tip(&shading.tip(*wire), |svg| driver(svg, at, *wire, &shading))
                }
                Part::End(label) => svg.with_tip(label, |svg| {
                    svg.path(&format!("M{:.1} {:.1}v8l7 -4Z", x - REACH, y - 4.0), INK, "none", "");
                    svg.text(
                        (x - REACH + 11.0, y),
                        Anchor::Start,
                        11.0,
                        INK,
                        &clipped(label, LONGEST_NAME),
                    );
                }),
            }
        }
        shading.add_key(&mut svg);
        let lines = [title.to_owned()].into_iter().chain(shading.ranking());
        Picture::new(format!("schematic of {}", self.circuit), svg.finish(title), lines)
    }

    /// The middle of each layer, and the width of all.
    fn columns(&self) -> (Vec<f64>, f64) {
        let layers = self.nodes.iter().map(|node| node.layer + 1).max().unwrap_or(1);
        let (mut names, mut pins) = (vec![0f64; layers], vec![0.0; layers]);
        for (part, node) in self.parts.iter().zip(&self.nodes) {
            let name = match part {
                Part::Driver(wire) => &**self.circuit.netlist.name_of(*wire),
                Part::End(label) => label,
            };
            names[node.layer] =
                names[node.layer].max(text_width(&clipped(name, LONGEST_NAME), 11.0));
            pins[node.layer] += node.sources.len() as f64;
        }
        let mut columns = vec![names[0].max(REACH)];
        for layer in 1..layers {
            let for_wires = 2.0 * REACH + (30.0 + 2.0 * pins[layer]).min(160.0);
            columns
                .push(columns[layer - 1] + for_wires.max(0.45 * (names[layer - 1] + names[layer])));
        }
        let width = columns[layers - 1] + names[layers - 1].max(REACH);
        (columns, width)
    }

    fn wires(&self, columns: &[f64]) -> String {
        let tracks = &self.placement.tracks;
        let bend = |layer: usize, from: f64, to: f64, onwards: f64| {
            let (start, end) = (columns[layer - 1] + REACH, columns[layer] - REACH);
            let middle = start.midpoint(end);
            format!(
                "M{start:.1} {from:.1}C{middle:.1} {from:.1} {middle:.1} {to:.1} {end:.1} {to:.1}h{onwards}"
            )
        };
        let mut path = String::new();
        for (node, track) in self.nodes.iter().zip(tracks) {
            for (step, pair) in track.windows(2).enumerate() {
                path += &bend(node.layer + step + 1, pair[0], pair[1], 2.0 * REACH);
            }
            let pins = node.sources.len();
            for (pin, &source) in node.sources.iter().enumerate() {
                let from = tracks[source][node.layer - self.nodes[source].layer - 1];
                let offset = ((2 * pin + 1) as f64 / pins as f64 - 1.0) * half_height(pins);
                // It ends under the gate, whose back may be hollow.
                path +=
                    &bend(node.layer, from, track[0] + offset, if pins == 1 { 8.0 } else { 10.0 });
            }
        }
        path
    }
}

fn driver(svg: &mut Svg, at @ (x, y): Point, wire: Wire, shading: &Shading) {
    let name = clipped(shading.netlist.name_of(wire), LONGEST_NAME);
    let (fill, cell) = (shading.fill(wire), shading.types.drivers[wire.index()]);
    let kind = shading.netlist.kind_of(wire);
    if kind == Kind::Input {
        svg.circle((x + REACH - 4.0, y), 4.0, &fill, INK);
        return svg.text((x + REACH - 12.0, y), Anchor::End, 11.0, INK, &name);
    }
    let half = half_height(cell.map_or(0, |cell| cell.inputs.len()));
    let gate = cell.filter(|cell| !cell.inputs.is_empty()).map(|cell| &cell.gate);
    match gate.and_then(|gate| Primitive::of(&gate.function)) {
        Some(primitive) => symbols::primitive(svg, at, half, primitive, &fill),
        None => {
            // Logic inside a flip-flop's cell goes by that cell's name, and is not one itself.
            let inner = gate.filter(|_| kind == Kind::Wiring).map(|_| "logic".into());
            let label = inner
                .or_else(|| shading.types.name(wire))
                .or_else(|| Some(cell?.gate.name.clone()));
            let ink = colour::ink_on(shading.level(wire).unwrap_or(0.0));
            symbols::block(svg, at, half, &label.unwrap_or_default(), &fill, ink);
        }
    }
    svg.label((x, y - half - 7.0), Anchor::Middle, 9.0, &name);
}
