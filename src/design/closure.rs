//! The most profitable set of items, where taking one may oblige taking others: a minimum cut.

use petgraph::{
    algo::dinics,
    graph::{DiGraph, NodeIndex},
    visit::EdgeRef,
};

/// The smallest of the best sets. Each pair of `needs` says that its first needs its second.
pub(super) fn best_closure(profits: &[i64], needs: &[[usize; 2]]) -> Vec<bool> {
    let (source, sink) = (profits.len(), profits.len() + 1);
    let mut graph = DiGraph::<(), u64>::with_capacity(sink + 1, profits.len() + needs.len());
    (0..=sink).for_each(|_| _ = graph.add_node(()));
    let priced = profits.iter().enumerate().filter(|item| *item.1 != 0).map(|(item, &profit)| {
        (if profit > 0 { [source, item] } else { [item, sink] }, profit.unsigned_abs())
    });
    for ([from, to], room) in priced.chain(needs.iter().map(|&need| (need, u64::MAX / 2))) {
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), room);
    }
    let (_, flows) = dinics(&graph, NodeIndex::new(source), NodeIndex::new(sink));
    let (mut reached, mut pending) = (vec![false; sink + 1], vec![NodeIndex::new(source)]);
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut reached[node.index()], true) {
            let onward = graph.edges(node).filter(|edge| flows[edge.id().index()] < *edge.weight());
            let back = graph.edges_directed(node, petgraph::Incoming);
            let back = back.filter(|edge| flows[edge.id().index()] > 0);
            pending.extend(onward.map(|edge| edge.target()).chain(back.map(|edge| edge.source())));
        }
    }
    reached.truncate(source);
    reached
}
