//! The exact engines beside other tools. ptml's times are those of its whole process.

use std::process::Command;

use crate::{
    common::{PTML, Result, circuit_file, median},
    peers::Driver,
};

const FIDELITY: &str = "fidelity(faulty(c, 0.05), precision: 0)";

pub fn netlists() -> Result {
    let peers =
        Vec::from_iter(["pyagrum", "cotengra", "ganak"].into_iter().filter_map(Driver::find));
    for circuit in ["mcnc/c8.blif", "mcnc/9symml.blif", "mcnc/b9.blif"] {
        let own = query("fidelity", circuit, FIDELITY)?;
        // pyAgrum exhausts the memory on 9symml's wide covers.
        for peer in
            peers.iter().filter(|peer| peer.name != "pyagrum" || !circuit.contains("9symml"))
        {
            print!("{:<16}{:<24}", "", peer.name);
            match peer.run(60, &[&circuit_file(circuit)?]).map(|answer| answer.seconds) {
                Ok(seconds) => println!("{seconds:>9.4} s  {:.0} times as long", seconds / own),
                Err(why) => println!("{why}"),
            }
        }
    }
    for name in ["c499", "c432", "c880"] {
        query("fidelity", &format!("iscas85/{name}.bench"), FIDELITY)?;
    }
    query("fraction", "mcnc/b9.blif", "fidelity(faulty(c, 0.05), exact: true)")?;
    query("polynomial", "mcnc/b9.blif", "symbol p; error(faulty(c, p))")?;
    for name in ["c432", "c499", "c880", "c1355"] {
        let vector = "join([\"{i % 2}\" for i in 0..len(inputs(c))], \"\")";
        query(
            "sensitivity",
            &format!("iscas85/{name}.bench"),
            &format!("sensitivity(faulty(c, 0.05), {vector}, precision: 0)"),
        )?;
    }
    query("refusal", "iscas85/c6288.bench", FIDELITY)?;
    query("error", "qca/USE_charac_FullAdder.qca", "error(faulty(c, 0.001), precision: 0)")?;
    Ok(())
}

pub fn generated() -> Result {
    for (library, circuit) in [
        ("arith", "faulty(adder(1000), 1e-6)"),
        ("arith", "faulty(adder(10000), 1e-6)"),
        ("qca", "wire(1000000, 1e-6)"),
        ("redundancy", "multiplexed_nand(15, 0.05)"),
    ] {
        let (error, seconds) = ptml(&format!("use {library}; error({circuit}, precision: 0)"))?;
        println!("{:<12}{circuit:<28}{seconds:>9.4} s  {error}", "error");
    }
    Ok(())
}

/// Prints a row for a query on the circuit `c`, and gives its seconds.
fn query(label: &str, circuit: &str, query: &str) -> Result<f64> {
    let (result, seconds) = ptml(&format!("let c = load('{}'); {query}", circuit_file(circuit)?))?;
    println!("{label:<16}{circuit:<24}{seconds:>9.4} s  {result}");
    Ok(seconds)
}

/// The start of what a script prints, be it an error, and the seconds that it takes.
fn ptml(script: &str) -> Result<(String, f64)> {
    let (output, seconds) = median(Command::new(PTML).args(["eval", "--memory", "8G", script]))?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Ok((text.lines().next().unwrap_or_default().chars().take(48).collect(), seconds))
}
