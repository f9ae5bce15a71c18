//! Triple modular redundancy for only the parts that pay best.
//!
//! A triplicated part masks its single faults, but needs a voter wherever its value leaves the
//! part, and that voter is a site. The best part at a given price of area is a minimum cut.

use itertools::Itertools;

use super::{
    SETTING, area, area_limit,
    closure::best_closure,
    heredity::{Areas, Heir},
    rates::{self, Rates},
    require_plain_gates,
};
use crate::{
    budget::Budget,
    circuit::{Circuit, Gate, Kind, Net, Wire},
    diag::Result,
    logic::Function,
    lower::Options,
};

const BISECTIONS: usize = 16;

/// A gate or flip-flop. Pairs are a gain in the soft-error rate, and a cost in area.
struct Item {
    wire: Wire,
    /// Of triplicating it, and of its voter.
    tripled: [f64; 2],
    voter: [f64; 2],
    /// The items that read it; `None` if it has a voter in any case.
    readers: Option<Vec<usize>>,
    reads: Vec<usize>,
}

/// Triplicates the gates and flip-flops that lower the soft-error rate most, for at most that
/// `share` more area. Voters are `MAJ` gates, with the faults of the most struck gate.
pub fn partial_tmr(circuit: &Circuit, share: f64, options: &Options) -> Result<Circuit> {
    options.allow_only("partial_tmr", &SETTING)?;
    require_plain_gates(circuit, "partial_tmr")?;
    let room = area_limit(circuit, share)? - area(circuit);
    let items = items(circuit, options)?;
    let steepest =
        items.iter().map(|item| item.tripled[0] / item.tripled[1].max(1e-9)).fold(0.0, f64::max);
    let (mut cheap, mut dear) =
        ((0.0, at_price(&items, 0.0, &options.budget)?), (steepest, vec![false; items.len()]));
    for _ in 0..BISECTIONS {
        options.budget.poll()?;
        if totals(&items, &cheap.1)[1] <= room {
            break;
        }
        let price = (cheap.0 + dear.0) / 2.0;
        let chosen = at_price(&items, price, &options.budget)?;
        let fits = totals(&items, &chosen)[1] <= room;
        *(if fits { &mut dear } else { &mut cheap }) = (price, chosen);
    }
    let pruned = prune(&items, cheap.1, room, &options.budget)?;
    let chosen =
        if totals(&items, &pruned)[0] > totals(&items, &dear.1)[0] { pruned } else { dear.1 };
    rates::best_of(circuit, vec![triplicated(circuit, &items, &chosen)?], options)
}

fn items(circuit: &Circuit, options: &Options) -> Result<Vec<Item>> {
    let (netlist, rates, areas) = (&circuit.netlist, Rates::of(circuit)?, Areas::of(circuit));
    let seen = rates::observability(circuit, options)?;
    let voter = rates.worst(circuit, Kind::Gate).map_or(0.0, |wire| rates.flips(wire));
    let gates = netlist.cells.iter().map(|cell| (&cell.outputs[..], &cell.inputs[..]));
    let flops =
        netlist.flops.iter().map(|flop| [&flop.value, &flop.next].map(std::slice::from_ref).into());
    let drivers: Vec<(&[Wire], &[Wire])> = gates.chain(flops).collect();
    let (mut items, mut places) = (Vec::new(), vec![None; netlist.wires().len()]);
    for (outputs, _) in &drivers {
        if let &[wire] = *outputs
            && netlist.kind_of(wire).is_node()
        {
            places[wire.index()] = Some(items.len());
            items.push(Item {
                wire,
                tripled: [
                    rates.flips(wire) * seen[wire.index()],
                    2.0 * areas.of_wire[wire.index()],
                ],
                voter: [-voter * seen[wire.index()], areas.added[0]],
                // A flip-flop is voted on at once, or a wrong copy might stay wrong.
                readers: (netlist.kind_of(wire) == Kind::Gate).then(Vec::new),
                reads: Vec::new(),
            });
        }
    }
    let shown = netlist.outputs.iter().map(|output| &output.wire).chain(&netlist.asynchronous);
    let reads = drivers.iter().flat_map(|(outputs, inputs)| {
        let reader = outputs.first().and_then(|wire| places[wire.index()]);
        inputs.iter().unique().map(move |wire| (wire, reader))
    });
    for (wire, reader) in reads.chain(shown.map(|wire| (wire, None))) {
        match (places[wire.index()], reader) {
            (Some(item), Some(reader)) => {
                items[item].readers.iter_mut().for_each(|readers| readers.push(reader));
                items[reader].reads.push(item);
            }
            (Some(item), None) => items[item].readers = None,
            (None, _) => {}
        }
    }
    Ok(items)
}

/// Beside each item stands another for doing without its voter, which needs all its readers.
fn at_price(items: &[Item], price: f64, budget: &Budget) -> Result<Vec<bool>> {
    let worth = |[gain, area]: [f64; 2]| gain - price * area;
    let largest =
        items.iter().map(|item| worth(item.tripled).abs() - worth(item.voter)).fold(0.0, f64::max);
    let (mut profits, mut needs) = (Vec::new(), Vec::new());
    for (index, item) in items.iter().enumerate() {
        let [tripled, voter] =
            [item.tripled, item.voter].map(|own| (worth(own) / largest * 1e9) as i64);
        profits.extend([tripled + voter, if item.readers.is_some() { -voter } else { 0 }]);
        let needed = item.readers.iter().flatten().chain([&index]);
        needs.extend(needed.map(|other| [2 * index + 1, 2 * other]));
    }
    Ok(best_closure(&profits, &needs, budget)?.into_iter().step_by(2).collect())
}

fn has_voter(item: &Item, chosen: &[bool]) -> bool {
    item.readers.as_ref().is_none_or(|readers| readers.iter().any(|&reader| !chosen[reader]))
}

fn total_of(items: &[Item], chosen: &[bool], among: impl Iterator<Item = usize>) -> [f64; 2] {
    let parts = among.filter(|&at| chosen[at]).flat_map(|at| {
        [items[at].tripled]
            .into_iter()
            .chain(has_voter(&items[at], chosen).then_some(items[at].voter))
    });
    parts.fold([0.0; 2], |sum, part| [sum[0] + part[0], sum[1] + part[1]])
}

fn totals(items: &[Item], chosen: &[bool]) -> [f64; 2] {
    total_of(items, chosen, 0..items.len())
}

/// Drops the items that gain least for their area, until the rest fit.
fn prune(items: &[Item], mut chosen: Vec<bool>, room: f64, budget: &Budget) -> Result<Vec<bool>> {
    let loss = |chosen: &mut [bool], at: usize| {
        let near = || items[at].reads.iter().copied().filter(|&other| other != at).chain([at]);
        let before = total_of(items, chosen, near());
        chosen[at] = false;
        let after = total_of(items, chosen, near());
        chosen[at] = true;
        let saved = before[1] - after[1];
        if saved > 0.0 { (before[0] - after[0]) / saved } else { f64::INFINITY }
    };
    while totals(items, &chosen)[1] > room {
        budget.poll()?;
        let excess = 1.0 - room / totals(items, &chosen)[1];
        let kept = chosen.iter().positions(|&own| own).collect_vec();
        let batch = 1 + (kept.len() as f64 * excess / 32.0) as usize;
        let losses = kept.into_iter().map(|at| (loss(&mut chosen, at), at)).collect_vec();
        for (_, at) in losses.into_iter().k_smallest_by(batch, |a, b| a.0.total_cmp(&b.0)) {
            chosen[at] = false;
        }
    }
    Ok(chosen)
}

fn triplicated(circuit: &Circuit, items: &[Item], chosen: &[bool]) -> Result<Circuit> {
    let (netlist, mut heir) = (&circuit.netlist, Heir::new(circuit)?);
    let mut plain = heir.builder.nets(netlist.wires().len());
    netlist.inputs.iter().zip(heir.inputs()?).for_each(|(wire, net)| plain[wire.index()] = net);
    // For each copy, the net that it drives for a wire, and the one that it reads.
    let mut driven: Vec<Vec<Net>> = plain.iter().map(|&net| vec![net]).collect();
    let mut read = driven.clone();
    let majority = Gate::ideal("MAJ", Function::from_table(&Function::MAJORITY, 1));
    for item in items.iter().zip(chosen).filter_map(|(item, &is_chosen)| is_chosen.then_some(item))
    {
        let (at, copies) = (item.wire.index(), heir.builder.nets(3));
        copies
            .iter()
            .zip("abc".chars())
            .for_each(|(&net, copy)| heir.copy(net, item.wire, &copy.to_string()));
        if has_voter(item, chosen) {
            heir.builder.gate(&majority, &copies, &[plain[at]])?;
            heir.add(plain[at], Kind::Gate, netlist.name_of(item.wire));
        }
        if netlist.kind_of(item.wire) == Kind::Gate {
            read[at] = copies.clone();
        }
        driven[at] = copies;
    }
    for wire in netlist
        .wires()
        .filter(|&w| driven[w.index()].len() == 1 && netlist.kind_of(w) != Kind::Input)
    {
        heir.keep(plain[wire.index()], wire);
    }
    let pin = |wire: &Wire, copy: usize, copies: usize| match copies {
        1 => plain[wire.index()],
        _ => read[wire.index()][copy % read[wire.index()].len()],
    };
    for cell in netlist.cells.iter().filter(|cell| !cell.outputs.is_empty()) {
        let (first, kind) = (&driven[cell.outputs[0].index()], netlist.kind_of(cell.outputs[0]));
        for (copy, _) in first.iter().enumerate() {
            let pins = cell.inputs.iter().map(|wire| pin(wire, copy, first.len())).collect_vec();
            let outputs = cell.outputs.iter().map(|wire| driven[wire.index()][copy]).collect_vec();
            heir.builder.cell(kind, &cell.gate, &pins, &outputs)?;
        }
    }
    for flop in &netlist.flops {
        let copies = &driven[flop.value.index()];
        for (copy, &net) in copies.iter().enumerate() {
            heir.builder.flop(net, pin(&flop.next, copy, copies.len()), flop.reset)?;
        }
    }
    netlist
        .outputs
        .iter()
        .for_each(|port| heir.builder.output(port.name.clone(), plain[port.wire.index()]));
    netlist.asynchronous.iter().for_each(|wire| heir.builder.asynchronous(plain[wire.index()]));
    heir.finish()
}
