//! Cutting a large network into windows that are searched apart.
//!
//! A window keeps the function of its outputs on all its inputs, so a change within it alters the
//! masking of no fault outside it.

use itertools::Itertools;

use super::network::Network;
use crate::{
    circuit::Circuit,
    design::{guiding, rates},
    diag::Result,
    logic::Lit,
    lower::{self, Options},
};

/// A network up to the first size is one window. A larger one is cut into windows of the second.
const LARGEST_WHOLE: usize = 2200;
const USUAL_SIZE: usize = 600;

pub(super) struct Window {
    pub network: Network,
    /// For its constant and each of its sources, values in normal use.
    pub samples: Vec<Vec<u64>>,
    /// For each of its outputs, the chance that an error there is seen.
    pub cares: Vec<f64>,
    /// The nodes of the whole network that are its sources and its outputs.
    sources: Vec<usize>,
    outputs: Vec<usize>,
}

pub(super) fn split(whole: &Network, circuit: &Circuit, options: &Options) -> Result<Vec<Window>> {
    let (netlist, gates) = (&circuit.netlist, whole.order.len());
    let count = if gates <= LARGEST_WHOLE { 1 } else { gates.div_ceil(USUAL_SIZE) };
    let size = gates.div_ceil(count).max(1);
    let words = ((1 << 23) / netlist.wires().len().max(1)).clamp(32, 2048);
    let samples = lower::samples(
        circuit,
        words,
        &Options { budget: options.budget.clone(), ..guiding(options) },
    )?;
    let seen = match count > 1 || circuit.is_sequential() {
        true => rates::observability(circuit, options)?,
        false => Vec::new(),
    };
    let mut of_ends = vec![0.0; netlist.outputs.len()];
    options.counted_outputs(circuit)?.into_iter().for_each(|at| of_ends[at] = 1.0);
    of_ends.extend(netlist.flops.iter().map(|flop| seen[flop.value.index()]));

    let mut cares: Vec<Option<f64>> = vec![None; whole.nodes.len()];
    let mut expose =
        |node: usize, care: f64| cares[node] = Some(care.max(cares[node].unwrap_or(0.0)));
    whole
        .outputs
        .iter()
        .zip(of_ends.into_iter().chain(std::iter::repeat(0.0)))
        .for_each(|(end, care)| expose(end.node(), care));
    let window_of = |node: usize| whole.after[node].checked_sub(1).map(|place| place / size);
    for &node in &whole.order {
        for pin in
            whole.nodes[node].pins.iter().map(|pin| pin.node()).filter(|&pin| pin >= whole.sources)
        {
            if let Some(wire) =
                whole.nodes[pin].site.wire.filter(|_| window_of(pin) != window_of(node))
            {
                expose(pin, seen[wire.index()]);
            }
        }
    }

    let mut images = vec![Lit::FALSE; whole.nodes.len()];
    let window = |(index, nodes): (usize, &[usize])| {
        let pins = nodes.iter().flat_map(|&node| &whole.nodes[node].pins).map(|pin| pin.node());
        let sources =
            pins.filter(|&pin| pin != 0 && window_of(pin) != Some(index)).unique().collect_vec();
        let sites = sources.iter().map(|&node| whole.nodes[node].site);
        let mut network = Network::new(sites.clone(), whole.added, whole.is_hashed);
        sources.iter().zip(1..).for_each(|(&node, own)| images[node] = Lit::of(own));
        nodes.iter().for_each(|&node| images[node] = network.adopt(&whole.nodes[node], &images));
        let (outputs, cares): (Vec<usize>, _) =
            nodes.iter().filter_map(|&node| Some((node, cares[node]?))).unzip();
        network.outputs = outputs.iter().map(|&node| images[node]).collect();
        network.tidy();
        let rows = sites.filter_map(|site| site.wire).map(|wire| samples[wire.index()].clone());
        Window {
            network,
            samples: [vec![0; words]].into_iter().chain(rows).collect(),
            cares,
            sources,
            outputs,
        }
    };
    Ok(whole.order.chunks(size).enumerate().map(window).collect())
}

/// The whole, with a new network in each window.
pub(super) fn join(whole: &Network, windows: &[Window], networks: &[Network]) -> Network {
    let sources = whole.nodes[1..whole.sources].iter().map(|node| node.site);
    let mut joined = Network::new(sources, whole.added, whole.is_hashed);
    let mut images: Vec<Lit> = (0..whole.nodes.len()).map(Lit::of).collect();
    for (Window { sources, outputs, .. }, network) in windows.iter().zip(networks) {
        let mut own = vec![Lit::FALSE; network.nodes.len()];
        sources.iter().zip(1..).for_each(|(&node, at)| own[at] = images[node]);
        network.order.iter().for_each(|&node| own[node] = joined.adopt(&network.nodes[node], &own));
        outputs
            .iter()
            .zip(&network.outputs)
            .for_each(|(&node, lit)| images[node] = lit.through(&own));
    }
    joined.outputs = whole.outputs.iter().map(|output| output.through(&images)).collect();
    joined.tidy();
    joined
}
