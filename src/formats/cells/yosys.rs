//! The cells that Yosys uses without defining them, such as `$_AND_` and `$_SDFFE_PN0P_`.

use super::template::{Flop, Template, refusal, tri_state};
use crate::{
    diag::Result,
    logic::{Lit, Logic},
};

pub(super) fn find(name: &str) -> Option<Result<Template>> {
    let kind = name.strip_prefix("$_")?.strip_suffix('_')?;
    match kind.split_once('_').unwrap_or((kind, "")) {
        ("TBUF", _) => Some(Err(tri_state(name))),
        ("DLATCH", polarity @ ("P" | "N")) => Some(Ok(latch(name, polarity == "P"))),
        ("DLATCH" | "DLATCHSR" | "SR", _) => Some(Err(refusal(name, "is a level-sensitive latch"))),
        (family, settings) if family.contains("FF") => {
            flop(name, family, settings.as_bytes()).map(Ok)
        }
        _ => gate(name, kind).map(Ok),
    }
}

fn gate(name: &str, kind: &str) -> Option<Template> {
    type Body = fn(&mut Logic, &[Lit]) -> Lit;
    let (pins, body): (&str, Body) = match kind {
        "BUF" => ("A", |_, x| x[0]),
        "NOT" => ("A", |_, x| !x[0]),
        "AND" => ("AB", |l, x| l.and(x[0], x[1])),
        "NAND" => ("AB", |l, x| !l.and(x[0], x[1])),
        "OR" => ("AB", |l, x| l.or(x[0], x[1])),
        "NOR" => ("AB", |l, x| !l.or(x[0], x[1])),
        "XOR" => ("AB", |l, x| l.xor(x[0], x[1])),
        "XNOR" => ("AB", |l, x| !l.xor(x[0], x[1])),
        "ANDNOT" => ("AB", |l, x| l.and(x[0], !x[1])),
        "ORNOT" => ("AB", |l, x| l.or(x[0], !x[1])),
        "MUX" => ("ABS", multiplex),
        "NMUX" => ("ABS", |l, x| !multiplex(l, x)),
        "MUX4" => ("ABCDST", multiplex),
        "MUX8" => ("ABCDEFGHSTU", multiplex),
        "MUX16" => ("ABCDEFGHIJKLMNOPSTUV", multiplex),
        "AOI3" => ("ABC", |l, x| and_or_invert(l, x, false)),
        "AOI4" => ("ABCD", |l, x| and_or_invert(l, x, false)),
        "OAI3" => ("ABC", |l, x| and_or_invert(l, x, true)),
        "OAI4" => ("ABCD", |l, x| and_or_invert(l, x, true)),
        _ => return None,
    };
    let mut cell = Template::new(name, pins.chars());
    let pins = cell.pins();
    cell.outputs.push(("Y".into(), Ok(body(&mut cell.logic, &pins))));
    Some(cell)
}

/// The choices, and then the bits of the index from the least significant up.
fn multiplex(logic: &mut Logic, pins: &[Lit]) -> Lit {
    let (choices, index) = pins.split_at(1 << pins.len().ilog2());
    logic.select(&index.iter().rev().copied().collect::<Vec<_>>(), choices.to_vec())
}

/// ANDs the pins in pairs and NORs the results; the `dual` ORs them and NANDs the results.
fn and_or_invert(logic: &mut Logic, pins: &[Lit], dual: bool) -> Lit {
    let product = |pair: &[Lit]| logic.all(pair.iter().map(|pin| pin.invert_if(dual)));
    let products: Vec<Lit> = pins.chunks(2).map(product).collect();
    logic.any(products).invert_if(!dual)
}

fn latch(name: &str, open_high: bool) -> Template {
    let mut cell = Template::new(name, ["D", "E"]);
    let (pins, held) = (cell.pins(), cell.logic.input());
    cell.latches.push([held, pins[0], pins[1].invert_if(!open_high)]);
    cell.outputs.push(("Q".into(), Ok(held)));
    cell
}

/// `settings` has a letter for the polarity of each control pin, and a digit for the value of a reset.
fn flop(name: &str, family: &str, settings: &[u8]) -> Option<Template> {
    let layout = match (family, settings.len()) {
        ("FF", 0) => "",
        ("DFF", 1) => "C",
        ("DFFE", 2) => "CE",
        ("DFF" | "SDFF", 3) => "CR#",
        ("DFFE" | "SDFFE" | "SDFFCE", 4) => "CR#E",
        ("DFFSR", 3) => "CSR",
        ("DFFSRE", 4) => "CSRE",
        ("ALDFF", 2) => "CL",
        ("ALDFFE", 3) => "CLE",
        _ => return None,
    };
    let mut cell = Template::new(name, ["D", "AD", "C", "E", "R", "S", "L"]);
    let [data, load, controls @ ..] = <[Lit; 7]>::try_from(cell.pins()).ok()?;
    let (mut active, mut value) = ([None; 5], Lit::FALSE);
    for (pin, setting) in layout.chars().zip(settings) {
        match ("CERSL".find(pin), setting) {
            (None, b'0' | b'1') => value = Lit::constant(*setting == b'1'),
            (Some(at), b'P' | b'N') => active[at] = Some(controls[at].invert_if(*setting == b'N')),
            _ => return None,
        }
    }
    cell.inputs
        .retain(|(pin, _)| pin == "D" || layout.contains(if pin == "AD" { "L" } else { pin }));
    let (logic, [clock, enable, overrides @ ..]) = (&mut cell.logic, active);
    let (held, enable, mut overrides) = (
        logic.input(),
        enable.unwrap_or(Lit::TRUE),
        overrides.map(|pin| pin.unwrap_or(Lit::FALSE)),
    );
    if family == "SDFFCE" {
        overrides[0] = logic.and(overrides[0], enable);
    }
    let loaded = logic.mux(enable, data, held);
    let mut force = |usual: Lit| {
        let cases = overrides.into_iter().zip([value, Lit::TRUE, load]);
        cases.rev().fold(usual, |otherwise, (active, value)| logic.mux(active, value, otherwise))
    };
    let (next, shown) = (force(loaded), force(held));
    let (idle, forced) =
        if family.starts_with('S') { (held, Lit::FALSE) } else { (shown, logic.any(overrides)) };
    cell.flops.push(Flop { held, clock, next, idle, forced });
    cell.outputs.push(("Q".into(), Ok(idle)));
    Some(cell)
}
