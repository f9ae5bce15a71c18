//! Exact susceptibilities of sequential circuits, beside Storm:
//!
//!     PTML_DATA=… PTML_PYTHON=… cargo bench --bench sequential -- [--storm SECONDS] [CIRCUIT…]
//!
//! ptml's times are those of its whole process, and the ratios leave out what an empty script takes.
//! Storm's are the seconds that its driver reports, without Python's start-up; it gets `--storm`
//! seconds (default 20) for each reference circuit. Peak memory needs GNU `time`.

use std::{
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

const REFERENCE: [&str; 12] = [
    "s27", "s208.1", "s298", "s344", "s382", "s386", "s510", "s526", "s820", "s1196", "s1488",
    "mm4a",
];
const FURTHER: [&str; 8] = ["s349", "s400", "s444", "s832", "s953", "s1238", "s1494", "s420.1"];
const GNU_TIME: &str = "/usr/bin/time";
/// A quick run is repeated until this many seconds are spent, and its median counts.
const REPEAT_FOR: f64 = 0.5;

fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("PTML_DATA").expect("set PTML_DATA")).join(path)
}

fn netlist(name: &str) -> PathBuf {
    let places = ["iscas89/#.bench", "itc99/#.bench", "mcnc/#.blif"];
    let paths = places.map(|place| data("circuits").join(place.replace('#', name)));
    paths.into_iter().find(|path| path.exists()).expect("the circuit is in $PTML_DATA")
}

struct Run {
    seconds: f64,
    mebibytes: f64,
    /// The number printed, if all went well.
    value: Option<f64>,
}

fn ptml(script: &str) -> Run {
    let (program, mut times) = (env!("CARGO_BIN_EXE_ptml"), Vec::new());
    loop {
        let mut command = Command::new(program);
        if Path::new(GNU_TIME).exists() {
            command = Command::new(GNU_TIME);
            command.args(["-f", "%M", program]);
        }
        command.args(["eval", "--memory", "8G", "--timeout", "600", script]);
        let start = Instant::now();
        let output = command.output().expect("ptml runs");
        times.push(start.elapsed().as_secs_f64());
        if times.iter().sum::<f64>() > REPEAT_FOR {
            times.sort_by(f64::total_cmp);
            let number = |text| String::from_utf8_lossy(text).lines().last()?.parse::<f64>().ok();
            return Run {
                seconds: times[times.len() / 2],
                mebibytes: number(&output.stderr).map_or(f64::NAN, |kibibytes| kibibytes / 1024.0),
                value: number(&output.stdout),
            };
        }
    }
}

/// The seconds that Storm takes in its quickest setting, and its value, if it finishes in time.
fn storm(python: &std::ffi::OsStr, netlist: &Path, limit: &str) -> Option<(f64, f64)> {
    let output = Command::new("sh")
        .args(["-c", "ulimit -v 9000000; exec timeout \"$@\"", "sh", limit])
        .args([python, data("peers/peer_storm.py").as_os_str(), netlist.as_os_str()])
        .args(["--engine", "sparse", "--solver", "unsound"])
        .output();
    let output = String::from_utf8(output.expect("`sh` runs").stdout).ok()?;
    let report: serde_json::Value = serde_json::from_str(output.lines().last()?).ok()?;
    report["seconds"].as_f64().zip(report["value"].as_f64())
}

/// The sum of the reference values of a circuit.
fn reference(netlist: &Path) -> Option<f64> {
    let table = std::fs::read_to_string(data("reference/susceptibility.tsv")).ok()?;
    let rows = table.lines().map(|line| Vec::from_iter(line.split('\t')));
    let own = rows.filter(|row| netlist.ends_with(row[0]));
    own.filter_map(|row| row[2].parse::<f64>().ok()).reduce(|a, b| a + b)
}

fn main() {
    let mut names: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let option = names.iter().position(|word| word == "--storm");
    let limit = option.and_then(|at| names.drain(at..at + 2).nth(1)).unwrap_or_else(|| "20".into());
    if names.is_empty() {
        names.extend(REFERENCE.iter().chain(&FURTHER).map(|&name| name.to_owned()));
    }
    let python = std::env::var_os("PTML_PYTHON").filter(|_| limit != "0");
    let start_up = ptml("0").seconds;
    println!("{:<10}{start_up:>9.4} s", "start-up");
    let mut reference_times = Vec::new();
    for name in &names {
        let netlist = netlist(name);
        let query = "sum(susceptibility(c, precision: 0).susceptibility)";
        let run = ptml(&format!("let c = load('{}'); {query}", netlist.display()));
        let sum = match (run.value, reference(&netlist)) {
            (None, _) => "no answer".into(),
            (Some(sum), Some(right)) if (sum - right).abs() > 1e-6 * right => {
                format!("{sum}, but the reference is {right}")
            }
            (Some(sum), _) => sum.to_string(),
        };
        println!("{name:<10}{:>9.4} s{:>8.0} MiB  {sum}", run.seconds, run.mebibytes);
        if !REFERENCE.contains(&name.as_str()) {
            continue;
        }
        reference_times.push(run.seconds);
        // Storm's driver reads only this format.
        let is_bench = netlist.extension().is_some_and(|extension| extension == "bench");
        match python.as_ref().filter(|_| is_bench).map(|python| storm(python, &netlist, &limit)) {
            Some(Some((seconds, sum))) => {
                let ratio = seconds / (run.seconds - start_up).max(1e-4);
                println!("{:<10}{seconds:>9.4} s{ratio:>8.0} times as long  {sum}", "  Storm");
            }
            Some(None) => println!("{:<10} no answer in {limit} s", "  Storm"),
            None => {}
        }
    }
    let total = reference_times.iter().fold(0.0, |total, time| total + time);
    println!("{} reference circuits in {total:.2} s", reference_times.len());
}
