//! The circuit that a graph stands for, with its registers where some lags put them.

use hashbrown::{HashMap, HashSet};

use super::{
    graph::{Graph, Sink, Stem},
    initial::State,
};
use crate::{
    circuit::{Circuit, Gate, Kind, Net, Primitive, Wire},
    design::heredity::Heir,
    diag::Result,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Shared,
    Unshared,
}

/// The buffers after a stem: one before all its branches if it has several, and one for each.
#[derive(Default)]
pub(super) struct Probes {
    pub whole: Option<Wire>,
    pub branches: Vec<Wire>,
}

struct Layout<'a> {
    graph: &'a Graph<'a>,
    heir: Heir<'a>,
    /// The net of each stem, and the one that each sink reads.
    nets: Vec<Net>,
    sinks: HashMap<Sink, Net>,
    kept: HashSet<Wire>,
}

pub(super) fn retimed(graph: &Graph, lags: &[i64], state: &State, style: Style) -> Result<Circuit> {
    let mut layout = Layout::new(graph)?;
    for ((wire, stem), values) in graph.circuit.netlist.wires().zip(&graph.stems).zip(state) {
        let mut chain = vec![layout.nets[wire.index()]];
        let history = Vec::from_iter(stem.history.iter().map(|own| own.0));
        for branch in &stem.branches {
            chain.truncate(if style == Style::Unshared { 1 } else { chain.len() });
            let depth = stem.registers(branch, lags) as usize;
            let originals = match style {
                _ if lags[stem.vertex] != 0 => &[][..],
                Style::Shared => &history,
                Style::Unshared => &graph.flops_on(branch),
            };
            layout.lengthen(&mut chain, wire, &values[..depth], originals)?;
            layout.sinks.insert(branch.sink, chain[depth]);
        }
    }
    layout.finish()
}

/// The original with buffers to be struck. The branches of a stem that is `parted` have theirs
/// before registers of their own, so that a flip of several is one event in one cycle.
pub(super) fn probed(
    graph: &Graph,
    is_parted: impl Fn(&Stem) -> bool,
) -> Result<(Circuit, Vec<Probes>)> {
    let (mut layout, buffer) = (Layout::new(graph)?, Gate::primitive(Primitive::Buf, 1));
    let netlist = &graph.circuit.netlist;
    let probe = |layout: &mut Layout, from: Net| {
        Ok::<_, crate::diag::Error>(layout.heir.builder.apply(&buffer, &[from])?[0])
    };
    for (wire, stem) in netlist.wires().zip(&graph.stems) {
        let values: Vec<bool> = stem.history.iter().map(|own| own.1).collect();
        let net = layout.nets[wire.index()];
        let mut chain = vec![if stem.branches.len() > 1 { probe(&mut layout, net)? } else { net }];
        for branch in &stem.branches {
            let depth = branch.registers as usize;
            if is_parted(stem) {
                chain = vec![probe(&mut layout, net)?];
            }
            layout.lengthen(&mut chain, wire, &values[..depth], &[])?;
            let read =
                if is_parted(stem) { chain[depth] } else { probe(&mut layout, chain[depth])? };
            layout.sinks.insert(branch.sink, read);
        }
    }
    let circuit = layout.finish()?;
    // They were the first gates to be declared.
    let mut wires = circuit.netlist.wires_of(Kind::Gate);
    let probes = graph.stems.iter().map(|stem| Probes {
        whole: if stem.branches.len() > 1 { wires.next() } else { None },
        branches: wires.by_ref().take(stem.branches.len()).collect(),
    });
    let probes = probes.collect();
    drop(wires);
    Ok((circuit, probes))
}

impl<'a> Layout<'a> {
    fn new(graph: &'a Graph<'a>) -> Result<Self> {
        let (netlist, mut heir) = (&graph.circuit.netlist, Heir::new(graph.circuit)?);
        let mut nets = heir.builder.nets(netlist.wires().len());
        netlist.inputs.iter().zip(heir.inputs()?).for_each(|(wire, net)| nets[wire.index()] = net);
        Ok(Self { graph, heir, nets, sinks: HashMap::new(), kept: HashSet::new() })
    }

    /// Adds registers to a `chain` that starts at a stem, until it has one for each of the `values`.
    /// Each is the one of `originals` in its place, unless another chain has taken that.
    fn lengthen(
        &mut self,
        chain: &mut Vec<Net>,
        stem: Wire,
        values: &[bool],
        originals: &[Wire],
    ) -> Result<()> {
        for (depth, &reset) in values.iter().enumerate().skip(chain.len() - 1) {
            let net = self.heir.builder.net();
            self.heir.builder.flop(net, chain[depth], reset)?;
            match originals.get(depth).filter(|&&wire| self.kept.insert(wire)) {
                Some(&wire) => self.heir.keep(net, wire),
                None => self.heir.add(
                    net,
                    Kind::Flop,
                    &format!("{}/reg{}", self.graph.circuit.netlist.name_of(stem), depth + 1),
                ),
            }
            chain.push(net);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Circuit> {
        let netlist = &self.graph.circuit.netlist;
        let end = |at: usize| self.sinks[&Sink::End(at)];
        netlist
            .outputs
            .iter()
            .enumerate()
            .for_each(|(at, port)| self.heir.builder.output(port.name.clone(), end(at)));
        for (index, cell) in
            netlist.cells.iter().enumerate().filter(|own| !own.1.outputs.is_empty())
        {
            let pins: Vec<Net> =
                (0..cell.inputs.len()).map(|pin| self.sinks[&Sink::Pin(index, pin)]).collect();
            let outputs: Vec<Net> =
                cell.outputs.iter().map(|wire| self.nets[wire.index()]).collect();
            self.heir.builder.cell(
                netlist.kind_of(cell.outputs[0]),
                &cell.gate,
                &pins,
                &outputs,
            )?;
            cell.outputs.iter().zip(outputs).for_each(|(&wire, net)| self.heir.keep(net, wire));
        }
        let first = netlist.outputs.len();
        for (index, flop) in
            netlist.flops.iter().enumerate().filter(|own| self.graph.is_fixed[own.0])
        {
            self.heir.builder.flop(
                self.nets[flop.value.index()],
                end(first + index),
                flop.reset,
            )?;
            self.heir.keep(self.nets[flop.value.index()], flop.value);
        }
        let first = first + netlist.flops.len();
        (first..first + netlist.asynchronous.len())
            .for_each(|at| self.heir.builder.asynchronous(end(at)));
        self.heir.finish()
    }
}
