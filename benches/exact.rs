//! The exact engines beside other tools: `PTML_DATA=… PTML_PYTHON=… cargo bench --bench exact`.
//!
//! ptml's times are those of its whole process. A peer's are the seconds that its driver reports,
//! without Python's start-up. Without `$PTML_PYTHON`, which has the peers installed, they are left out.

use std::{path::PathBuf, process::Command, time::Instant};

const PEERS: [&str; 3] = ["pyagrum", "cotengra", "ganak"];
/// A quick run is repeated until this many seconds are spent, and its median counts.
const REPEAT_FOR: f64 = 0.5;

fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("PTML_DATA").expect("set PTML_DATA")).join(path)
}

/// The seconds that a script takes, and the start of what it prints.
fn ptml(script: &str) -> (f64, String) {
    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let output = Command::new(env!("CARGO_BIN_EXE_ptml"))
            .args(["eval", "--memory", "8G", script])
            .output();
        let output = output.expect("ptml runs");
        times.push(start.elapsed().as_secs_f64());
        if times.iter().sum::<f64>() > REPEAT_FOR {
            times.sort_by(f64::total_cmp);
            let text =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            return (
                times[times.len() / 2],
                text.lines().next().unwrap_or_default().chars().take(48).collect(),
            );
        }
    }
}

fn query(label: &str, circuit: &str, query: &str) -> f64 {
    let (seconds, result) =
        ptml(&format!("let c = load('{}'); {query}", data("circuits").join(circuit).display()));
    println!("{label:<16}{circuit:<24}{seconds:>9.4} s  {result}");
    seconds
}

fn compare(peer: &str, arguments: &[&str], circuit: &str, own: f64) {
    let Some(python) = std::env::var_os("PTML_PYTHON") else { return };
    let mut command = Command::new("timeout");
    command
        .arg("60")
        .arg(python)
        .arg(data(&format!("peers/peer_{peer}.py")))
        .arg(data("circuits").join(circuit));
    let output = command
        .args(arguments)
        .env("OMP_NUM_THREADS", "1")
        .env("OPENBLAS_NUM_THREADS", "1")
        .output();
    let output = String::from_utf8_lossy(&output.expect("`timeout` runs").stdout).into_owned();
    let report: serde_json::Value =
        serde_json::from_str(output.lines().last().unwrap_or_default()).unwrap_or_default();
    match report["seconds"].as_f64().filter(|_| !report["value"].is_null()) {
        Some(seconds) => {
            println!("{:<16}{peer:<24}{seconds:>9.4} s  {:.0} times as long", "", seconds / own)
        }
        None => println!("{:<16}{peer:<24}no answer", ""),
    }
}

fn main() {
    const FIDELITY: &str = "fidelity(faulty(c, 0.05), precision: 0)";
    for circuit in ["mcnc/c8.blif", "mcnc/9symml.blif", "mcnc/b9.blif"] {
        let own = query("fidelity", circuit, FIDELITY);
        // pyAgrum exhausts the memory on 9symml's wide covers.
        let peers = PEERS.iter().filter(|&&peer| peer != "pyagrum" || !circuit.contains("9symml"));
        peers.for_each(|peer| compare(peer, &[], circuit, own));
    }
    for name in ["c499", "c432", "c880"] {
        query("fidelity", &format!("iscas85/{name}.bench"), FIDELITY);
    }
    query("fraction", "mcnc/b9.blif", "fidelity(faulty(c, 0.05), exact: true)");
    query("polynomial", "mcnc/b9.blif", "symbol p; error(faulty(c, p))");
    for name in ["c432", "c499", "c880", "c1355"] {
        let vector = "join([\"{i % 2}\" for i in 0..len(inputs(c))], \"\")";
        query(
            "sensitivity",
            &format!("iscas85/{name}.bench"),
            &format!("sensitivity(faulty(c, 0.05), {vector}, precision: 0)"),
        );
    }
    query("refusal", "iscas85/c6288.bench", FIDELITY);
    query("error", "qca/USE_charac_FullAdder.qca", "error(faulty(c, 0.001), precision: 0)");
    for (library, circuit) in [
        ("arith", "faulty(adder(1000), 1e-6)"),
        ("arith", "faulty(adder(10000), 1e-6)"),
        ("qca", "wire(1000000, 1e-6)"),
        ("redundancy", "multiplexed_nand(15, 0.05)"),
    ] {
        let (seconds, error) = ptml(&format!("use {library}; error({circuit}, precision: 0)"));
        println!("{:<12}{circuit:<28}{seconds:>9.4} s  {error}", "error");
    }
}
