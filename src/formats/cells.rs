//! The cells that Yosys uses without defining them, such as `$_AND_` and `$_SDFFE_PN0P_`.

use std::sync::Arc;

use crate::{
    circuit::{Builder, Gate, Net},
    diag::Result,
    logic::{Function, Lit, Logic},
};

/// A cell with one output.
pub(super) enum Builtin {
    /// A gate from `pins` to `Y`.
    Gate {
        pins: &'static [&'static str],
        gate: Arc<Gate>,
    },
    Flop(Flop),
}

/// A flip-flop, clocked by `C`, whose output is `Q`.
pub(super) struct Flop {
    pub pins: Vec<&'static str>,
    pub rising: bool,
    /// From `pins` and the value held to the value to hold next.
    step: Arc<Gate>,
    /// An asynchronous reset acts at once: this leads from `R` and the value held to `Q`.
    bypass: Option<Arc<Gate>>,
}

impl Flop {
    /// Adds the flip-flop that drives `output`, which is called `name`. Its logic is no fault site.
    pub fn build(
        &self,
        builder: &mut Builder,
        name: &str,
        pins: &[Net],
        output: Net,
    ) -> Result<()> {
        let (mut held, next) = (output, builder.net());
        builder.name(format!("{name}/next"), next);
        if let Some(bypass) = &self.bypass {
            held = builder.net();
            builder.name(format!("{name}/state"), held);
            builder.wiring(bypass, &[pins[1], held], &[output])?;
        }
        builder.wiring(&self.step, &[pins, &[held]].concat(), &[next])?;
        builder.flop(held, next, false)
    }
}

pub(super) fn find(name: &str) -> Option<Builtin> {
    let kind = name.strip_prefix("$_")?.strip_suffix('_')?;
    match kind.split_once('_') {
        Some((family, settings)) => flop(name, family, settings.as_bytes()),
        None => gate(name, kind),
    }
}

fn gate(name: &str, kind: &str) -> Option<Builtin> {
    type Body = fn(&mut Logic, &[Lit]) -> Lit;
    const FOUR: &[&str] = &["A", "B", "C", "D"];
    let (pins, body): (&[&str], Body) = match kind {
        "BUF" => (&FOUR[..1], |_, x| x[0]),
        "NOT" => (&FOUR[..1], |_, x| !x[0]),
        "AND" => (&FOUR[..2], |l, x| l.and(x[0], x[1])),
        "NAND" => (&FOUR[..2], |l, x| !l.and(x[0], x[1])),
        "OR" => (&FOUR[..2], |l, x| l.or(x[0], x[1])),
        "NOR" => (&FOUR[..2], |l, x| !l.or(x[0], x[1])),
        "XOR" => (&FOUR[..2], |l, x| l.xor(x[0], x[1])),
        "XNOR" => (&FOUR[..2], |l, x| !l.xor(x[0], x[1])),
        "ANDNOT" => (&FOUR[..2], |l, x| l.and(x[0], !x[1])),
        "ORNOT" => (&FOUR[..2], |l, x| l.or(x[0], !x[1])),
        "MUX" => (&["A", "B", "S"], |l, x| l.mux(x[2], x[1], x[0])),
        "NMUX" => (&["A", "B", "S"], |l, x| !l.mux(x[2], x[1], x[0])),
        "AOI3" => (&FOUR[..3], |l, x| and_or_invert(l, x, false)),
        "AOI4" => (FOUR, |l, x| and_or_invert(l, x, false)),
        "OAI3" => (&FOUR[..3], |l, x| and_or_invert(l, x, true)),
        "OAI4" => (FOUR, |l, x| and_or_invert(l, x, true)),
        _ => return None,
    };
    let function = Function::new(pins.len(), |logic, pins| vec![body(logic, pins)]);
    Some(Builtin::Gate { pins, gate: Gate::ideal(name, function) })
}

/// ANDs the pins in pairs and NORs the results; the `dual` ORs them and NANDs the results.
fn and_or_invert(logic: &mut Logic, pins: &[Lit], dual: bool) -> Lit {
    let product = |pair: &[Lit]| logic.all(pair.iter().map(|pin| pin.invert_if(dual)));
    let products: Vec<Lit> = pins.chunks(2).map(product).collect();
    logic.any(products).invert_if(!dual)
}

/// `settings` are the clock's polarity, then the reset's polarity and value, then the enable's.
fn flop(name: &str, family: &str, settings: &[u8]) -> Option<Builtin> {
    let polarity =
        |letter: u8| [b'N', b'P'].iter().position(|&known| known == letter).map(|at| at == 1);
    let (clock, reset, enable) = match (family, settings) {
        ("DFF", &[clock]) => (clock, None, None),
        ("DFFE", &[clock, enable]) => (clock, None, Some(enable)),
        ("DFF" | "SDFF", &[clock, reset, value @ (b'0' | b'1')]) => {
            (clock, Some((reset, value)), None)
        }
        ("DFFE" | "SDFFE" | "SDFFCE", &[clock, reset, value @ (b'0' | b'1'), enable]) => {
            (clock, Some((reset, value)), Some(enable))
        }
        _ => return None,
    };
    let mut pins = vec!["D"];
    let mut control = |pin: &'static str, letter: u8| {
        pins.push(pin);
        Some((pins.len() - 1, polarity(letter)?))
    };
    let reset = match reset {
        Some((letter, value)) => Some((control("R", letter)?, Lit::constant(value == b'1'))),
        None => None,
    };
    let enable = match enable {
        Some(letter) => Some(control("E", letter)?),
        None => None,
    };
    let bypass = reset.filter(|_| family.starts_with('D')).map(|((_, high), value)| {
        let function =
            Function::new(2, |logic, x| vec![logic.mux(x[0].invert_if(!high), value, x[1])]);
        Gate::ideal(name, function)
    });
    let step = Function::new(pins.len() + 1, |logic, x| {
        let held = x[pins.len()];
        let active = |(pin, high): (usize, bool)| x[pin].invert_if(!high);
        let enabled = enable.map_or(Lit::TRUE, active);
        let (mut resets, value) =
            reset.map_or((Lit::FALSE, Lit::FALSE), |(pin, value)| (active(pin), value));
        if family == "SDFFCE" {
            resets = logic.and(resets, enabled);
        }
        let loaded = logic.mux(enabled, x[0], held);
        vec![logic.mux(resets, value, loaded)]
    });
    Some(Builtin::Flop(Flop {
        pins,
        rising: polarity(clock)?,
        step: Gate::ideal(name, step),
        bypass,
    }))
}
