//! The time to read netlists, beside ABC. Times are those of whole processes.

use std::process::Command;

use crate::{
    common::{PTML, Result, best, circuit_file, clocked, netlist, printed},
    peers::{abc, has_abc},
};

/// Each time is the best of so many.
const RUNS: usize = 7;

pub fn files() -> Result {
    let (b17, has_abc) = (netlist("b17")?, has_abc());
    println!("{:20}{:>10}{:>10}", "", "ptml", "ABC");
    for name in ["itc99/b18_opt.bench", "epfl/hyp.aig"] {
        let path = circuit_file(name)?;
        print!("{name:20}{:10.3}", seconds(&format!("load('{path}')"))?);
        if has_abc {
            print!("{:10.3}", best(RUNS, || printed(&mut abc(&format!("read {path}"))))?.1);
        }
        println!();
    }
    println!("{:20}{:>10}{:>10}", "", "b17", "4 × b17");
    let folder = tempfile::tempdir()?;
    for extension in ["bench", "blif", "v", "aig"] {
        print!("{extension:20}");
        for copies in [1, 4] {
            let path = folder.path().join(format!("{copies}.{extension}")).display().to_string();
            ptml(&format!("save(tensor(load('{b17}'), {copies}), '{path}')"))?;
            print!("{:10.3}", seconds(&format!("load('{path}')"))?);
        }
        println!();
    }
    let gcd = circuit_file("verilog/sky130hd/gcd_sky130hd.v")?;
    let library = circuit_file("verilog/sky130hd/sky130hd_tt.lib.gz")?;
    let mapped = seconds(&format!("load('{gcd}', library: '{library}')"))?;
    println!("{:20}{mapped:10.3}", "gcd with SKY130");
    let hyp = circuit_file("epfl/hyp.aig")?;
    let script = format!("ser(load('{hyp}') with tsa(gates, p: 1e-9), samples: 512).total");
    let (total, seconds) = clocked(|| ptml(&script))?;
    print!("{:20}{seconds:10.3}  {total}", "ser of hyp");
    Ok(())
}

fn ptml(script: &str) -> Result<String> {
    printed(Command::new(PTML).args(["eval", script]))
}

fn seconds(script: &str) -> Result<f64> {
    Ok(best(RUNS, || ptml(script))?.1)
}
