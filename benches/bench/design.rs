//! Test lengths, and what each transform gains. Gains are measured on fresh vectors with exact masks.

use ptml::Interpreter;

use crate::{
    common::{Result, circuit_file, loaded, printed, timed},
    peers::{abc, has_abc},
};

const GRAPHS: [&str; 11] =
    ["cordic", "b9", "c432", "c499", "c880", "c1355", "c1908", "c3540", "alu4", "i9", "dalu"];
const MACHINES: [&str; 12] = [
    "s208.1", "s298", "s344", "s444", "s386", "s526", "s832", "s1238", "s1196", "s1423", "s1488",
    "s1494",
];
/// With the lengths of the book's Table 4.4.
const TESTED: [(&str, u32); 7] = [
    ("c432", 2970),
    ("c499", 3330),
    ("c2670", 5682),
    ("c3540", 2615),
    ("c5315", 5490),
    ("c6288", 360),
    ("c7552", 10805),
];

fn value(interpreter: &mut Interpreter, code: &str) -> Result<f64> {
    Ok(timed(interpreter, code)?.0.value())
}

/// Fails unless ABC, if it is installed, proves the circuits `c` and `d` equivalent.
fn confirm(interpreter: &mut Interpreter, command: &str) -> Result {
    if !has_abc() {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let [old, new] =
        ["old.blif", "new.blif"].map(|name| folder.path().join(name).display().to_string());
    interpreter.eval(&format!("save(ideal(c), '{old}'); save(ideal(d), '{new}')"))?;
    let report = printed(abc(&format!("{command} -n {old} {new}")).current_dir(&folder))?;
    if report.contains("Networks are equivalent") { Ok(()) } else { Err(report.into()) }
}

/// The least confidence comes from the simulation engine, with the test as its workload.
pub fn tests() -> Result {
    println!("| Circuit | Book | Greedy | Shortest | Seconds | Least confidence |");
    for (name, book) in TESTED {
        let mut interpreter = loaded(name)?;
        interpreter.eval("fn struck(v) = tsa(inputs, p: 0.05, stuck: v); let both = c with struck(0) + struck(1)")?;
        let (length, seconds) = timed(&mut interpreter, "let t = tests(both); sum(t.repeats)")?;
        let greedy = value(&mut interpreter, "sum(tests(both, method: \"greedy\").repeats)")?;
        let least = value(
            &mut interpreter,
            "let played = workload(flatten([repeat(row.vector, row.repeats) for row in t]))
             let shares = flatten([ser(c with struck(v), inputs: played, precision: 0).sites.ser for v in [0, 1]])
             assert len([own for own in shares if own == 0]) == len(undetectable(both))
             1 - 0.95^(min([own for own in shares if own > 0]) / 0.05 * sum(t.repeats))",
        )?;
        println!("| {name} | {book} | {greedy} | {length} | {seconds:.1} | {least:.4} |");
    }
    Ok(())
}

pub fn logic() -> Result {
    println!(
        "The fall in the summed observability of the ANDs, the growth in their number, and seconds"
    );
    let transforms = ["sider(c, area: 0.13)", "rewrite(c)", "optimize(c, area: 0.13)"];
    let mut means = [0.0; 3];
    for name in GRAPHS {
        let mut interpreter = loaded(name)?;
        interpreter.eval("let c = aig(c); fn seen(c) = ser(aig(c) with tsa(gates, p: 1), samples: 65536, seed: 7).total")?;
        print!("| {name} | {} |", value(&mut interpreter, "area(c)")?);
        for (transform, mean) in transforms.iter().zip(&mut means) {
            let (growth, seconds) = timed(
                &mut interpreter,
                &format!("let d = {transform}; 100 * (area(aig(d)) / area(c) - 1)"),
            )?;
            let gain = value(&mut interpreter, "100 * (1 - seen(d) / seen(c))")?;
            confirm(&mut interpreter, "cec")?;
            *mean += gain / GRAPHS.len() as f64;
            print!(" {gain:.1}%, {:+.0}%, {seconds:.0} s |", growth.value());
        }
        println!();
    }
    println!("| Mean | | {:.1}% | {:.1}% | {:.1}% |", means[0], means[1], means[2]);
    Ok(())
}

pub fn retiming() -> Result {
    println!("| Circuit | Registers | Shared | By branch | Scan testability | Seconds |");
    let mut means = [0.0; 3];
    for name in MACHINES {
        let mut interpreter = loaded(name)?;
        interpreter.eval(
            "fn seen(c) = sum(susceptibility(c, frames: 10, seed: 7).susceptibility)
             fn scanned(c) = mean(testability(scan(c), wires: gates).obs)",
        )?;
        let (after, seconds) =
            timed(&mut interpreter, "let d = retime(c, frames: 10); len(flops(d))")?;
        confirm(&mut interpreter, "dsec")?;
        let gains = [
            value(&mut interpreter, "100 * (1 - seen(d) / seen(c))")?,
            value(
                &mut interpreter,
                "let e = retime(c, frames: 10, sharing: false); 100 * (1 - seen(e) / seen(unshare(c)))",
            )?,
            value(&mut interpreter, "100 * (scanned(d) / scanned(c) - 1)")?,
        ];
        interpreter.eval("let d = e")?;
        confirm(&mut interpreter, "dsec")?;
        means.iter_mut().zip(gains).for_each(|(mean, gain)| *mean += gain / MACHINES.len() as f64);
        let before = value(&mut interpreter, "len(flops(c))")?;
        println!(
            "| {name} | {before} → {after} | {:.1}% | {:.1}% | {:+.1}% | {seconds:.1} |",
            gains[0], gains[1], gains[2]
        );
    }
    println!("| Mean | | {:.1}% | {:.1}% | {:+.1}% | |", means[0], means[1], means[2]);
    Ok(())
}

pub fn hardening() -> Result {
    println!("| Circuit | A tenth hardened | With timing | `partial_tmr`, area 0.5 |");
    for name in ["c432", "c880", "c1908", "c3540", "c7552", "s1196", "s5378"] {
        let mut interpreter = loaded(name)?;
        interpreter.eval(
            "let c = c with tsa(gates, p: 1e-9)
             let t = timing(period: 5 * ns, setup: 20 * ps, hold: 10 * ps, delay: 50 * ps)",
        )?;
        let gains = [
            "ser(harden(c, factor: 1000), seed: 7).total / ser(c, seed: 7).total",
            "ser(harden(c, factor: 1000, timing: t), timing: t, seed: 7).total / ser(c, timing: t, seed: 7).total",
            "let d = partial_tmr(c); ser(d, seed: 7).total / ser(c, seed: 7).total",
        ];
        let gains = gains
            .iter()
            .map(|code| Ok(format!("{:.1}%", 100.0 * (1.0 - value(&mut interpreter, code)?))));
        println!("| {name} | {} |", gains.collect::<Result<Vec<_>>>()?.join(" | "));
        confirm(&mut interpreter, if name.starts_with('s') { "dsec" } else { "cec" })?;
    }
    println!("\n`relocate` on gcd, with gates of 30 ps");
    let mut interpreter = Interpreter::new();
    let (netlist, placement) = (
        circuit_file("verilog/nangate45/gcd.v")?,
        circuit_file("verilog/nangate45/gcd_replace.def")?,
    );
    interpreter.eval(include_str!("../../tests/language/files/cells/nangate.ptml"))?;
    interpreter
        .eval(&format!("let c = load('{netlist}', cells: nangate) with tsa(gates, p: 1e-9)"))?;
    for wires in [0.1, 1.0] {
        interpreter.eval(&format!(
            "let t = timing(period: 2 * ns, setup: 20 * ps, hold: 10 * ps, delay: 30 * ps, placement: '{placement}', wire_delay: {wires} * ps / um)"
        ))?;
        let (slack, seconds) = timed(
            &mut interpreter,
            "let u = relocate(c, timing: t); (critical_path(c, timing: u).slack - critical_path(c, timing: t).slack) / ps",
        )?;
        print!("{wires} ps/µm: {seconds:.1} s, slack {:+.1} ps", slack.value());
        for latching in ["static", "windows"] {
            let code = format!(
                "fn rate(t) = ser(c, timing: t, latching: \"{latching}\", seed: 7).total; 100 * (1 - rate(u) / rate(t))"
            );
            print!(", {latching} {:.1}%", value(&mut interpreter, &code)?);
        }
        println!();
    }
    Ok(())
}
