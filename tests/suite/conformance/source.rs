//! A design as ptml source. Probabilities are multiples of `u`, which sets their type of number.

use std::fmt::Write;

use itertools::Itertools;

use super::design::{Design, Fault, Kind, WHOLE, certain};

impl Design {
    /// A script that defines the circuit `c`, in rationals.
    pub fn source(&self) -> String {
        self.source_after("let u = 1/16")
    }

    /// The same, after a statement that defines the `unit` `u`.
    pub fn source_after(&self, unit: &str) -> String {
        let names = |wires: &[usize]| wires.iter().map(|wire| format!("w{wire}")).join(", ");
        let (mut text, mut body) =
            (format!("{unit}\n{}", self.stimulus.definitions), String::new());
        for (flop, &(next, reset)) in self.flops.iter().enumerate() {
            let (wire, reset) = (self.inputs + flop, u8::from(reset));
            writeln!(body, "  reg w{wire} = {reset}\n  next w{wire} = w{next}").unwrap();
        }
        for (index, gate) in self.gates.iter().enumerate() {
            let ideal = gate.ideal.iter().map(|&right| certain(right, gate.ptm[0].len()));
            let (ideal, ptm) = (matrix(&Vec::from_iter(ideal)), matrix(&gate.ptm));
            writeln!(text, "gate f{index} = {ideal}\ngate g{index} = {ptm} ideal f{index}")
                .unwrap();
            writeln!(body, "  {} = g{index}({})", names(&gate.outputs), names(&gate.pins)).unwrap();
        }
        for (at, wire) in self.outputs.iter().enumerate() {
            writeln!(body, "  y{at} = w{wire}").unwrap();
        }
        let inputs = names(&Vec::from_iter(0..self.inputs));
        let outputs = (0..self.outputs.len()).map(|at| format!("y{at}")).join(", ");
        write!(text, "circuit plain({inputs}) -> ({outputs}) {{\n{body}}}\nlet c = plain").unwrap();
        for Fault { kind, sites: wires, p, stuck } in &self.faults {
            let sites = sites(wires);
            let stuck =
                stuck.map_or(String::new(), |value| format!(", stuck: {}", u8::from(value)));
            text += &match kind {
                Kind::Tsa => format!(" with tsa({sites}, p: {p}*u{stuck})"),
                Kind::Tmcsa => format!(" with tmcsa({sites}, p: {p}*u{stuck})"),
                Kind::Tmsa => format!(" with tmsa({sites}, p: {p}*u{stuck})"),
                Kind::Glitch(types) => format!(
                    " with glitch({sites}, occur: {p}*u, propagate: {}*u, types: [{}])",
                    self.propagate,
                    shares(types)
                ),
            };
        }
        text + "\n"
    }
}

pub fn sites(wires: &[usize]) -> String {
    format!("[{}]", wires.iter().map(|wire| format!("\"w{wire}\"")).join(", "))
}

pub fn matrix(rows: &[Vec<usize>]) -> String {
    let end = if rows.len() == 1 { ";" } else { "" };
    format!("[{}{end}]", rows.iter().map(|row| shares(row)).join("; "))
}

/// A distribution, which sums to 1 whatever `u` is.
pub fn shares(row: &[usize]) -> String {
    let first = row.iter().position(|&share| share > 0);
    let entry = |(at, &share): (usize, &usize)| match share {
        0 => "0".into(),
        WHOLE => "1".into(),
        _ if Some(at) == first => format!("1 - {}*u", WHOLE - share),
        _ => format!("{share}*u"),
    };
    row.iter().enumerate().map(entry).join(", ")
}
