//! The time to read netlists, beside ABC: `PTML_DATA=… cargo bench --bench reading`.
//!
//! Times are those of whole processes, the least of several runs.

use std::{path::PathBuf, process::Command, time::Instant};

const RUNS: usize = 7;

fn circuit(path: &str) -> String {
    let data = PathBuf::from(std::env::var_os("PTML_DATA").expect("set PTML_DATA"));
    data.join("circuits").join(path).display().to_string()
}

/// NaN if the program fails.
fn seconds(program: &str, arguments: [&str; 2]) -> f64 {
    let once = |_| {
        let start = Instant::now();
        let output = Command::new(program).args(arguments).output();
        if output.is_ok_and(|output| output.status.success()) {
            start.elapsed().as_secs_f64()
        } else {
            f64::NAN
        }
    };
    (0..RUNS).map(once).fold(f64::NAN, f64::min)
}

fn ptml(script: &str) -> f64 {
    seconds(env!("CARGO_BIN_EXE_ptml"), ["eval", script])
}

fn main() {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let scratch = |name: &str| folder.path().join(name).display().to_string();
    println!("{:20}{:>10}{:>10}", "", "ptml", "ABC");
    for name in ["itc99/b18_opt.bench", "epfl/hyp.aig"] {
        let path = circuit(name);
        let peer = seconds("berkeley-abc", ["-q", &format!("read {path}")]);
        println!("{name:20}{:10.3}{peer:10.3}", ptml(&format!("load('{path}')")));
    }
    println!("{:20}{:>10}{:>10}", "", "b17", "4 × b17");
    for extension in ["bench", "blif", "v", "aig"] {
        let [one, four] = [1, 4].map(|copies| {
            let (b17, path) =
                (circuit("itc99/b17.bench"), scratch(&format!("{copies}.{extension}")));
            let script = format!("save(tensor(load('{b17}'), {copies}), '{path}')");
            Command::new(env!("CARGO_BIN_EXE_ptml"))
                .args(["eval", &script])
                .output()
                .expect("ptml runs");
            ptml(&format!("load('{path}')"))
        });
        println!("{extension:20}{one:10.3}{four:10.3}");
    }
    let [gcd, library] = ["gcd_sky130hd.v", "sky130hd_tt.lib.gz"]
        .map(|name| circuit(&format!("verilog/sky130hd/{name}")));
    println!(
        "{:20}{:10.3}",
        "gcd with SKY130",
        ptml(&format!("load('{gcd}', library: '{library}')"))
    );
    let hyp = format!(
        "ser(load('{}') with tsa(gates, p: 1e-9), samples: 512).total",
        circuit("epfl/hyp.aig")
    );
    let start = Instant::now();
    let output =
        Command::new(env!("CARGO_BIN_EXE_ptml")).args(["eval", &hyp]).output().expect("ptml runs");
    print!(
        "{:20}{:10.3}  {}",
        "ser of hyp",
        start.elapsed().as_secs_f64(),
        String::from_utf8_lossy(&output.stdout)
    );
}
