//! Places the nodes of a graph within their layers, so that edges are short and few of them cross.

use crate::{budget::Budget, diag::Result};

const SWEEPS: usize = 12;
/// The room of an edge that passes through a layer.
const LANE: f64 = 7.0;

pub(super) struct Node {
    pub layer: usize,
    /// The room that it takes within its layer.
    pub size: f64,
    /// Nodes of earlier layers.
    pub sources: Vec<usize>,
}

pub(super) struct Placement {
    /// For each node: its middle, and then where its edges pass through each later layer. They
    /// share that one lane until they part.
    pub tracks: Vec<Vec<f64>>,
    pub extent: f64,
}

/// A node, or a lane in one layer.
#[derive(Default)]
struct Item {
    size: f64,
    at: f64,
    /// Those in the layer before, and those in the layer after.
    neighbours: [Vec<usize>; 2],
}

/// `None` if the edges would pass through layers more than `most_lanes` times.
pub(super) fn place(
    nodes: &[Node],
    most_lanes: usize,
    budget: &Budget,
) -> Result<Option<Placement>> {
    let mut items: Vec<_> =
        nodes.iter().map(|node| Item { size: node.size, ..Item::default() }).collect();
    let mut layers = vec![Vec::new(); nodes.iter().map(|node| node.layer + 1).max().unwrap_or(0)];
    let mut tracks: Vec<_> = (0..nodes.len()).map(|node| vec![node]).collect();
    let join = |items: &mut [Item], from: usize, to: usize| {
        items[from].neighbours[1].push(to);
        items[to].neighbours[0].push(from);
    };
    for (index, node) in nodes.iter().enumerate() {
        layers[node.layer].push(index);
        for &source in &node.sources {
            let (track, first) = (&mut tracks[source], nodes[source].layer);
            while first + track.len() < node.layer {
                let lane = items.len();
                items.push(Item { size: LANE, ..Item::default() });
                join(&mut items, track[track.len() - 1], lane);
                layers[first + track.len()].push(lane);
                track.push(lane);
            }
            join(&mut items, track[node.layer - first - 1], index);
        }
        if items.len() > nodes.len() + most_lanes {
            return Ok(None);
        }
    }
    layers.iter_mut().for_each(|layer| settle(layer, &mut items, &[]));
    for sweep in 0..SWEEPS {
        budget.poll()?;
        layers.iter_mut().rev().for_each(|layer| settle(layer, &mut items, &[1]));
        let sides: &[usize] = if sweep + 3 < SWEEPS { &[0] } else { &[0, 1] };
        layers.iter_mut().for_each(|layer| settle(layer, &mut items, sides));
    }
    let start = items.iter().map(|item| item.at - item.size / 2.0).fold(f64::INFINITY, f64::min);
    let extent = items.iter().map(|item| item.at + item.size / 2.0 - start).fold(0.0, f64::max);
    let along = |track: Vec<usize>| track.into_iter().map(|item| items[item].at - start).collect();
    Ok(Some(Placement { tracks: tracks.into_iter().map(along).collect(), extent }))
}

/// Moves each item as near to the mean of its neighbours on these `sides` as the others let it.
fn settle(layer: &mut [usize], items: &mut [Item], sides: &[usize]) {
    let wish = |&index: &usize| {
        let near = sides.iter().flat_map(|&side| &items[index].neighbours[side]);
        match near.clone().count() {
            0 => (items[index].at, index),
            count => (near.map(|&other| items[other].at).sum::<f64>() / count as f64, index),
        }
    };
    let mut wishes: Vec<_> = layer.iter().map(wish).collect();
    wishes.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Items that would overlap move as one block, to the mean of their wishes.
    let (mut blocks, mut packed) = (Vec::<(f64, usize)>::new(), 0.0);
    for (slot, &(wish, index)) in layer.iter_mut().zip(&wishes) {
        let item = &mut items[index];
        (*slot, item.at) = (index, packed + item.size / 2.0);
        packed += item.size;
        let (mut total, mut count) = (wish - item.at, 1);
        while let Some(before) = blocks.pop_if(|last| last.0 / last.1 as f64 > total / count as f64)
        {
            (total, count) = (total + before.0, count + before.1);
        }
        blocks.push((total, count));
    }
    let shifts =
        blocks.iter().flat_map(|&(total, count)| std::iter::repeat_n(total / count as f64, count));
    layer.iter().zip(shifts).for_each(|(&index, shift)| items[index].at += shift);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_are_uncrossed_and_nodes_kept_apart() {
        let node = |layer, sources: &[usize]| Node { layer, size: 10.0, sources: sources.into() };
        let nodes = [node(0, &[]), node(0, &[]), node(2, &[1]), node(2, &[0])];
        let tracks = place(&nodes, 2, &Budget::default()).unwrap().unwrap().tracks;
        let (before, after) = (tracks[1][0] - tracks[0][0], tracks[2][0] - tracks[3][0]);
        assert!(before * after >= 99.9, "{tracks:?}");
        assert!(place(&nodes, 1, &Budget::default()).unwrap().is_none());
    }
}
