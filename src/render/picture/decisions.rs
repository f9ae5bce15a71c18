//! An algebraic decision diagram, with its root at the top.

use super::{
    Picture, brief, clipped, colour,
    layers::{self, Node},
    svg::{Anchor, FAINT, INK, Svg, text_width},
};
use crate::{
    analysis::{Decision, Diagram},
    budget::Budget,
    diag::{Error, Result, count},
};

const RADIUS: f64 = 13.0;
const DASHED: &str = "stroke-dasharray=\"4 3\"";

pub(crate) fn decisions(diagram: &Diagram, title: &str, budget: &Budget) -> Result<Picture> {
    let Diagram { variables, nodes } = diagram;
    let label = |node: &Decision| match node {
        Decision::Leaf(value) => clipped(brief(value).split(" ≈").next().unwrap_or_default(), 40),
        Decision::Test { variable, .. } => clipped(&variables[*variable], 12),
    };
    let half_width = |node: &Decision| (text_width(&label(node), 11.0) / 2.0 + 5.0).max(RADIUS);
    let mut graph: Vec<_> = (nodes.iter())
        .map(|node| {
            let layer = if let Decision::Test { variable, .. } = node {
                *variable
            } else {
                variables.len()
            };
            Node { layer, size: 2.0 * half_width(node) + 14.0, sources: Vec::new() }
        })
        .collect();
    // Edges are laid out from the leaves up, so that those into one node share a lane.
    let mut used: Vec<_> = graph.iter().map(|node| node.layer).collect();
    used.sort_unstable_by(|a, b| b.cmp(a));
    used.dedup();
    for (placed, node) in graph.iter_mut().zip(nodes) {
        placed.layer = used.iter().position(|&layer| layer == placed.layer).unwrap_or(0);
        if let Decision::Test { branches, .. } = node {
            placed.sources = branches.to_vec();
        }
    }
    let placement = layers::place(&graph, 100_000, budget)?;
    let placement = placement.ok_or_else(|| Error::limit("the diagram is too large to draw"))?;
    let pitch = (placement.extent / 12.0).clamp(62.0, 160.0);
    let height = |layer: usize| RADIUS + pitch * (used.len() - 1 - layer) as f64;
    let mut svg = Svg::new(placement.extent, height(0) + RADIUS + 10.0);
    for (node, track) in graph.iter().zip(&placement.tracks) {
        for (&child, style) in node.sources.iter().zip([DASHED, ""]) {
            let mut path = format!("M{:.1} {:.1}", track[0], height(node.layer) + RADIUS);
            let mut from = track[0];
            for layer in (graph[child].layer..node.layer).rev() {
                let (to, y) = (placement.tracks[child][layer - graph[child].layer], height(layer));
                let middle = y - pitch / 2.0;
                path += &format!(
                    "C{from:.1} {middle:.1} {to:.1} {middle:.1} {to:.1} {:.1}v{}",
                    y - RADIUS,
                    2.0 * RADIUS
                );
                from = to;
            }
            svg.path(&path, "none", if style.is_empty() { INK } else { FAINT }, style);
        }
    }
    for ((node, placed), track) in nodes.iter().zip(&graph).zip(&placement.tracks) {
        let (x, y, half) = (track[0], height(placed.layer), half_width(node));
        let (tip, level, corner) = match node {
            Decision::Leaf(value) => {
                (value.to_string(), Some(value.value()).filter(|p| (0.0..=1.0).contains(p)), 2.0)
            }
            Decision::Test { variable, .. } => (variables[*variable].clone(), None, RADIUS),
        };
        svg.with_tip(&tip, |svg| {
            let (fill, style) = (
                level.map_or("#fff".into(), colour::heat),
                format!("rx=\"{corner}\" stroke=\"{INK}\""),
            );
            svg.rect((x - half, y - RADIUS), (2.0 * half, 2.0 * RADIUS), &fill, &style);
            svg.text(
                (x, y),
                Anchor::Middle,
                11.0,
                colour::ink_on(level.unwrap_or(0.0)),
                &label(node),
            );
        });
    }
    let summary = format!("decision diagram of {}", count(nodes.len(), "node"));
    svg.caption(&format!("A {summary}. Dashed edges are 0, and solid ones 1."));
    let lines = [title.to_owned()].into_iter().chain(listing(diagram));
    Ok(Picture::new(summary, svg.finish(title), lines))
}

/// A line for each test, the root first.
fn listing(Diagram { variables, nodes }: &Diagram) -> Vec<String> {
    let name = |index: usize| match &nodes[index] {
        Decision::Leaf(value) => brief(value),
        Decision::Test { .. } => format!("#{}", nodes.len() - index),
    };
    let line = |(index, node): (usize, &Decision)| match *node {
        Decision::Test { variable, branches: [low, high] } => Some(format!(
            "{} = if {} then {} else {}",
            name(index),
            variables[variable],
            name(high),
            name(low)
        )),
        Decision::Leaf(_) => (nodes.len() == 1).then(|| name(index)),
    };
    nodes.iter().enumerate().rev().filter_map(line).collect()
}
