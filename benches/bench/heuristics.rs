//! The time and the error of each heuristic on ISCAS-85.

use ptml::Interpreter;

use crate::common::{Result, loaded, netlist, timed};

const CIRCUITS: [&str; 11] =
    ["c17", "c432", "c499", "c880", "c1355", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552"];

/// For the observability of the gates: the error of the sum, and the mean error of one gate's. For
/// `error` with every gate noisy: the error of that.
pub fn errors() -> Result {
    println!(
        "| Circuit | Summed `obs` | `epp` | `acsem` | `odc: \"approx\"` | `error` | `hierarchical` | `hybrid` |"
    );
    for name in CIRCUITS {
        let mut interpreter = loaded(name)?;
        interpreter.eval("let noisy = faulty(c, 0.001)")?;
        let (sum, _) = timed(
            &mut interpreter,
            "let right = testability(c, wires: gates, precision: 0.002).obs.value; sum(right)",
        )?;
        print!("| {name} | {:.1} |", sum.value());
        for option in ["engine: \"epp\"", "engine: \"acsem\"", "odc: \"approx\""] {
            let (own, seconds) = timed(
                &mut interpreter,
                &format!("let own = testability(c, wires: gates, {option}).obs.value; sum(own)"),
            )?;
            let (each, _) =
                timed(&mut interpreter, "mean([abs(a - b) for a, b in zip(own, right)])")?;
            print!(
                " {:+.1}%, {:.3}, {:.1} ms |",
                100.0 * (own.value() / sum.value() - 1.0),
                each.value(),
                1e3 * seconds
            );
        }
        let (error, _) = timed(&mut interpreter, "error(noisy, precision: 0.002)")?;
        print!(" {:.4} |", error.value());
        for engine in ["hierarchical", "hybrid"] {
            match timed(&mut interpreter, &format!("error(noisy, engine: \"{engine}\")")) {
                Ok((own, seconds)) => print!(
                    " {:+.1}%, {seconds:.2} s |",
                    100.0 * (own.value() / error.value() - 1.0)
                ),
                Err(_) => print!(" refused |"),
            }
        }
        println!();
    }
    Ok(())
}

pub fn reach() -> Result {
    println!("The summed observability of every node of s38417, reading included");
    let path = netlist("s38417")?;
    for options in ["frames: 1", "frames: 10"] {
        for engine in ["epp", "acsem", "signature"] {
            let code = format!(
                "sum(testability(load('{path}'), engine: \"{engine}\", {options}).obs.value)"
            );
            let (sum, seconds) = timed(&mut Interpreter::new(), &code)?;
            println!("{engine:10}{options:12}{seconds:7.2} s  {:.0}", sum.value());
        }
    }
    Ok(())
}
