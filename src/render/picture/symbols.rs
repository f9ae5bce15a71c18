//! The shapes of gates.

use super::{
    clipped,
    svg::{Anchor, INK, Point, Svg},
};
use crate::circuit::Primitive;

/// Half the width of a gate, from its inputs to its output.
pub(super) const REACH: f64 = 20.0;

/// Half the height of a gate with so many inputs.
pub(super) fn half_height(inputs: usize) -> f64 {
    (2.5 * inputs as f64).clamp(12.0, 40.0)
}

/// The usual outline of a primitive gate.
pub(super) fn primitive(svg: &mut Svg, (x, y): Point, half: f64, gate: Primitive, fill: &str) {
    use Primitive::{And, Buf, Nand, Nor, Not, Or, Xnor, Xor};
    let (back, top, height) = (x - REACH, y - half, 2.0 * half);
    let curved_back = format!("q9 {half} 0 {height}");
    let shield = |back: f64, length: f64| {
        let (bend, rest) = (0.7 * length, 0.3 * length);
        format!(
            "M{back:.1} {top:.1}{curved_back}q{bend:.1} 0 {length} -{half}q-{rest:.1} -{half} -{length} -{half}Z"
        )
    };
    let outline = match gate {
        Buf | Not => format!("M{:.1} {top:.1}v{height}l24 -{half}Z", back + 8.0),
        And | Nand => format!("M{back:.1} {top:.1}v{height}h18a14 {half} 0 0 0 0 -{height}Z"),
        Or | Nor => shield(back, 32.0),
        Xor | Xnor => shield(back + 5.0, 27.0),
    };
    svg.line((x + 12.0, y), (x + REACH, y), INK);
    svg.path(&outline, fill, INK, "");
    if matches!(gate, Xor | Xnor) {
        svg.path(&format!("M{back:.1} {top:.1}{curved_back}"), "none", INK, "");
    }
    if matches!(gate, Not | Nand | Nor | Xnor) {
        svg.circle((x + 15.0, y), 3.0, "#fff", INK);
    }
}

/// A box with the name of its type.
pub(super) fn block(svg: &mut Svg, (x, y): Point, half: f64, name: &str, fill: &str, ink: &str) {
    let style = format!("rx=\"2\" stroke=\"{INK}\"");
    svg.rect((x - REACH, y - half), (2.0 * REACH, 2.0 * half), fill, &style);
    // A library's cells share a prefix, such as `sky130_fd_sc_hd__`.
    let name = name.rsplit("__").next().unwrap_or(name);
    svg.text(
        (x, y),
        Anchor::Middle,
        if name.len() > 5 { 7.5 } else { 10.0 },
        ink,
        &clipped(name, 8),
    );
}
