//! Exact susceptibilities of sequential circuits, beside Storm.
//!
//! ptml's times are those of its whole process, and the ratios leave out what an empty script takes.

use std::path::Path;

use crate::{
    choice::Choice,
    common::{Result, data, netlist, process},
    peers::{Answer, Driver},
};

/// The circuits that Storm is given too.
const REFERENCE: [&str; 12] = [
    "s27", "s208.1", "s298", "s344", "s382", "s386", "s510", "s526", "s820", "s1196", "s1488",
    "mm4a",
];
const FURTHER: [&str; 8] = ["s349", "s400", "s444", "s832", "s953", "s1238", "s1494", "s420.1"];
/// Storm's quickest setting.
const SETTING: [&str; 4] = ["--engine", "sparse", "--solver", "unsound"];

pub fn susceptibility(choice: &Choice) -> Result {
    let mut names: Vec<&str> = choice.circuits.iter().map(String::as_str).collect();
    if names.is_empty() {
        names.extend(REFERENCE.iter().chain(&FURTHER));
    }
    let storm = (choice.storm_seconds > 0).then(|| Driver::find("storm")).flatten();
    let start_up = process("0")?.seconds;
    println!("{:<10}{start_up:>9.4} s", "start-up");
    let (mut count, mut total) = (0, 0.0);
    for name in names {
        let netlist = netlist(name)?;
        let query = "sum(susceptibility(c, precision: 0).susceptibility)";
        let run = process(&format!("let c = load('{netlist}'); {query}"))?;
        let sum = match (run.value, reference(&netlist)) {
            (None, _) => "no answer".into(),
            (Some(sum), Some(right)) if (sum - right).abs() > 1e-6 * right => {
                format!("{sum}, but the reference is {right}")
            }
            (Some(sum), _) => sum.to_string(),
        };
        println!("{name:<10}{:>9.4} s{:>8.0} MiB  {sum}", run.seconds, run.mebibytes);
        if !REFERENCE.contains(&name) {
            continue;
        }
        (count, total) = (count + 1, total + run.seconds);
        // Storm's driver reads only this format.
        let Some(storm) = storm.as_ref().filter(|_| netlist.ends_with(".bench")) else { continue };
        match storm.run(choice.storm_seconds, &[&[netlist.as_str()][..], &SETTING].concat()) {
            Ok(Answer { seconds, value }) => {
                let ratio = seconds / (run.seconds - start_up).max(1e-4);
                println!("{:<10}{seconds:>9.4} s{ratio:>8.0} times as long  {value}", "  Storm");
            }
            Err(why) => println!("{:<10} {why}", "  Storm"),
        }
    }
    println!("{count} reference circuits in {total:.2} s");
    Ok(())
}

/// The sum of the reference values of a circuit.
fn reference(netlist: &str) -> Option<f64> {
    let table = std::fs::read_to_string(data("reference/susceptibility.tsv").ok()?).ok()?;
    let rows = table.lines().map(|line| Vec::from_iter(line.split('\t')));
    let own = rows.filter(|row| Path::new(netlist).ends_with(row[0]));
    own.filter_map(|row| row[2].parse::<f64>().ok()).reduce(|a, b| a + b)
}
