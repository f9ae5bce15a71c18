//! A state machine, with its states on a circle.

use std::f64::consts::{PI, TAU};

use super::{
    Picture, brief, caveat, clipped, colour, percent,
    svg::{Anchor, FAINT, INK, Point, Svg, polyline, text_width},
};
use crate::{
    analysis::{Arrow, StateGraph},
    circuit::Circuit,
    diag::{count, listed},
};

/// With more arrows, their labels would hide each other, and show only under the pointer.
const MOST_LABELLED: usize = 40;
const CASES_IN_A_LABEL: usize = 3;

pub(crate) fn state_graph(circuit: &Circuit, graph: &StateGraph, title: &str) -> Picture {
    let StateGraph { states, arrows } = graph;
    let names: Vec<_> = states.iter().map(|state| clipped(&state.0, 12)).collect();
    let radius = names.iter().map(|name| text_width(name, 11.0) / 2.0 + 6.0).fold(20.0, f64::max);
    let is_labelled = arrows.len() <= MOST_LABELLED;
    let labels = arrows.iter().filter(|_| is_labelled).flat_map(label);
    let widest = labels.map(|line| text_width(&line, 10.0)).fold(0.0, f64::max);
    let spacing = 2.0 * radius + if is_labelled { 90.0 + widest } else { 22.0 };
    let ring =
        if states.len() > 1 { spacing / 2.0 / (PI / states.len() as f64).sin() } else { 0.0 };
    let angle = |state: usize| PI + TAU * state as f64 / states.len() as f64;
    let rise = (0..states.len()).map(|state| ring * angle(state).sin().abs()).fold(0.0, f64::max);
    let centre =
        (ring + radius + 46.0 + widest, rise + radius + if is_labelled { 76.0 } else { 40.0 });
    let place = |state: usize| towards(centre, angle(state), ring);
    let mut svg = Svg::new(2.0 * centre.0, 2.0 * centre.1);
    let mut spots = Vec::new();
    for arrow in arrows {
        svg.with_tip(&describe(graph, arrow, 32), |svg| {
            spots.push(match arrow.from == arrow.to {
                true => round_trip(svg, place(arrow.from), angle(arrow.from), radius),
                false => curve(svg, place(arrow.from), place(arrow.to), radius),
            });
        });
    }
    for (arrow, ((x, y), anchor)) in arrows.iter().zip(spots).filter(|_| is_labelled) {
        let lines = label(arrow);
        for (at, line) in lines.iter().enumerate() {
            svg.label(
                (x, y + 11.0 * (at as f64 + 0.5 - lines.len() as f64 / 2.0)),
                anchor,
                10.0,
                line,
            );
        }
    }
    let most = states.iter().map(|state| state.1.value()).fold(f64::MIN_POSITIVE, f64::max);
    for (at, (name, share)) in states.iter().enumerate() {
        let level = share.value() / most;
        svg.with_tip(&format!("{name}: {}", brief(share)), |svg| {
            if at == 0 {
                svg.circle(place(at), radius + 3.0, "none", INK);
            }
            svg.circle(place(at), radius, &colour::heat(level), INK);
            svg.text(place(at), Anchor::Middle, 11.0, colour::ink_on(level), &names[at]);
        });
    }
    let trust = caveat(states.iter().map(|state| &state.1)).map(|caveat| format!(" ({caveat})"));
    let ports = format!(
        "Arrows read inputs/outputs: {} / {}.",
        ports(circuit.inputs()),
        ports(circuit.outputs())
    );
    svg.heat_key("0", &percent(most));
    svg.caption(&format!(
        "Share of the long run{}. The reset state has two rings.",
        trust.unwrap_or_default()
    ));
    svg.caption(&ports);
    svg.caption(if is_labelled { "" } else { "Point at an arrow to read it." });
    let mut lines = vec![title.to_owned()];
    for (at, (name, share)) in states.iter().enumerate() {
        lines.push(format!("{name}: {} of the long run", brief(share)));
        let leaving = arrows.iter().filter(|arrow| arrow.from == at);
        lines.extend(
            leaving.map(|arrow| format!("  → {} on {}", states[arrow.to].0, cases(arrow, 4))),
        );
    }
    lines.push(ports);
    Picture::new(format!("graph of {}", count(states.len(), "state")), svg.finish(title), lines)
}

fn ports(names: Vec<&str>) -> String {
    if names.is_empty() { "none".into() } else { listed(names, 8).replace('`', "") }
}

fn label(arrow: &Arrow) -> Vec<String> {
    let shown =
        if arrow.cases.len() > CASES_IN_A_LABEL { CASES_IN_A_LABEL - 1 } else { arrow.cases.len() };
    let rest = (shown < arrow.cases.len()).then(|| format!("+{} more", arrow.cases.len() - shown));
    arrow.cases[..shown].iter().map(|case| clipped(case, 32)).chain(rest).collect()
}

fn cases(arrow: &Arrow, most: usize) -> String {
    match arrow.cases.split_at_checked(most) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => arrow.cases.join(", "),
    }
}

fn describe(graph: &StateGraph, arrow: &Arrow, most: usize) -> String {
    format!(
        "{} → {} on {}",
        graph.states[arrow.from].0,
        graph.states[arrow.to].0,
        cases(arrow, most)
    )
}

fn towards((x, y): Point, angle: f64, distance: f64) -> Point {
    (x + distance * angle.cos(), y + distance * angle.sin())
}

fn bearing(from: Point, to: Point) -> f64 {
    (to.1 - from.1).atan2(to.0 - from.0)
}

/// A label that lies in the direction of `angle` from its arrow grows away from it.
fn growing(angle: f64) -> Anchor {
    match angle.cos() {
        0.4.. => Anchor::Start,
        ..-0.4 => Anchor::End,
        _ => Anchor::Middle,
    }
}

/// Draws an arrow that bends to its left, clear of the one that comes back. Gives the place of its label.
fn curve(svg: &mut Svg, from: Point, to: Point, radius: f64) -> (Point, Anchor) {
    let (left, length) = (bearing(from, to) - PI / 2.0, (to.0 - from.0).hypot(to.1 - from.1));
    let bend =
        towards((from.0.midpoint(to.0), from.1.midpoint(to.1)), left, (0.15 * length).min(40.0));
    let [start, end] = [from, to].map(|state| towards(state, bearing(state, bend), radius + 3.0));
    arrow(svg, [start, bend, bend, end]);
    // Arrows cross at their middles, so labels keep to the first part.
    let along = |a: f64, b: f64, c: f64| 0.275 * a + 0.682 * b + 0.043 * c;
    let on_it = (along(start.0, bend.0, end.0), along(start.1, bend.1, end.1));
    (towards(on_it, left, 4.0 + 8.0 * left.sin().abs()), growing(left))
}

/// Draws a loop on the outer side of a state. Gives the place of its label.
fn round_trip(svg: &mut Svg, state: Point, outwards: f64, radius: f64) -> (Point, Anchor) {
    let at = |turn: f64, distance: f64| towards(state, outwards + turn, radius + distance);
    arrow(svg, [at(-0.4, 3.0), at(-0.45, 42.0), at(0.45, 42.0), at(0.4, 3.0)]);
    (at(0.0, 34.0 + 16.0 * outwards.sin().abs()), growing(outwards))
}

fn arrow(svg: &mut Svg, [start, first, second, end]: [Point; 4]) {
    let through = [first, second, end].map(|(x, y)| format!("{x:.1} {y:.1}")).join(" ");
    svg.path(&format!("{}C{through}", polyline([start])), "none", FAINT, "stroke-width=\"1.2\"");
    let barb = |turn: f64| towards(end, bearing(end, second) + turn, 9.0);
    svg.path(&(polyline([end, barb(0.35), barb(-0.35)]) + "Z"), INK, "none", "");
}
