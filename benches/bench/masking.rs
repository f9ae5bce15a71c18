//! Timing and electrical masking: how far each model is from an event-driven simulation, and how
//! long it takes.

#[path = "../../tests/suite/timing/simulator.rs"]
mod simulator;

use simulator::{Design, PS, Physics};

use crate::common::{Result, loaded, netlist, timed};

const STRIKES: usize = 2_000_000;
const WIDTHS: [i64; 3] = [43 * PS, 87 * PS, 211 * PS];
const GIVEN: &str = "widths: [43 * ps, 87 * ps, 211 * ps]";

pub fn accuracy() -> Result {
    println!("The share of strikes on gates that is seen, and how far each model is from that");
    for name in ["c17", "c432", "c499", "c880", "s27", "s298", "s344"] {
        let mut turn = 0;
        let design = Design::new(&std::fs::read_to_string(netlist(name)?)?, || {
            turn = (turn * 73 + 41) % 401;
            20 * PS + turn * 100
        });
        let mut interpreter = loaded(name)?;
        interpreter.eval(&format!("let t = {}", design.timing()))?;
        let pulses = |covers| Physics { widths: &WIDTHS, attenuates: true, covers, frames: 10 };
        let with = |latching: &str| format!("{GIVEN}, {latching}");
        let cases = [
            (
                "narrow glitches",
                Physics { widths: &[1], attenuates: false, ..pulses(false) },
                vec!["latching: \"static\"".into(), "latching: \"windows\"".into()],
            ),
            (
                "pulses that cover",
                pulses(true),
                vec![
                    with("latching: \"static\""),
                    with("latching: \"windows\""),
                    with("latching: \"pulses\""),
                ],
            ),
            ("pulses that touch", pulses(false), vec![with("capture: \"touches\"")]),
        ];
        for (title, physics, models) in cases {
            let (truth, spread) = design.inject(physics, true, STRIKES);
            print!("{name:14}{title:19}{truth:.5} ± {:.1}%", 196.0 * spread / truth);
            for model in models {
                let query = format!(
                    "ser(c with tsa(gates, p: 1 / len(gates(c))), timing: t, {model}).total"
                );
                let ours = timed(&mut interpreter, &query)?.0;
                print!(
                    "  {} {:+.1}%",
                    model.split('"').nth(1).unwrap_or_default(),
                    100.0 * (ours.value() / truth - 1.0)
                );
            }
            println!();
        }
    }
    Ok(())
}

pub fn speed() -> Result {
    println!("`ser` of b17, with a fault on every gate and flip-flop");
    let mut interpreter = loaded("b17")?;
    interpreter.eval(
        "let struck = c with tsa(gates, p: 1e-9) + tsa(flops, p: 1e-9)
         fn clock(delay) = timing(period: 5 * ns, setup: 20 * ps, hold: 10 * ps, delay: delay)
         let alike = clock(50 * ps)
         let unlike = clock([(20 + 40 * x) * ps for x in random(len(gates(c)))])",
    )?;
    for arguments in [
        "struck",
        "struck, timing: alike, latching: \"static\"",
        "struck, timing: alike",
        "struck, timing: unlike",
        "struck, timing: unlike, propagate: 0.9",
        "c, timing: unlike, technology: illustrative_technology",
        "c, timing: unlike, technology: illustrative_technology, frames: inf",
    ] {
        let (total, seconds) = timed(&mut interpreter, &format!("ser({arguments}).total"))?;
        println!("{arguments:70}{seconds:7.2} s  {total}, {} samples", total.samples());
    }
    Ok(())
}
