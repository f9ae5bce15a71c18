//! Public netlists in every format, and other tools on the files that ptml writes.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use ptml::{Budget, Circuit, LoadOptions, Number, Options};

use crate::{
    benchmarks::{data, rows},
    language::run_in,
};

/// With any library beside it.
fn load(path: &Path, is_library: impl Fn(&Path) -> bool) -> ptml::Result<Circuit> {
    let mut options = LoadOptions::default();
    options.library =
        files(path.parent().unwrap()).into_iter().filter(|file| is_library(file)).collect();
    ptml::load(path, &options)
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let name = path.to_str().unwrap().trim_end_matches(".gz");
    extensions.iter().any(|extension| name.ends_with(&format!(".{extension}")))
}

pub fn tool(name: &str, flag: &str, script: &str, folder: &Path) -> String {
    let output = Command::new(name).args([flag, script]).current_dir(folder).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{script}\n{text}");
    text
}

#[test]
#[ignore = "reads the netlist quirks in $PTML_DATA"]
fn quirks() {
    for row in rows("quirks/expected.tsv") {
        let path = data("quirks").join(&row[0]);
        let loaded = load(&path, |file| file == path.with_extension("lib"));
        if row[1] == "refuses" {
            assert!(loaded.unwrap_err().message().contains(&row[5]), "{}", row[0]);
            continue;
        }
        let circuit = loaded.unwrap_or_else(|error| panic!("{}", error.report(false)));
        let counts = [circuit.inputs(), circuit.outputs(), circuit.flops()]
            .map(|names| names.len().to_string());
        assert_eq!(counts, row[2..5], "{}", row[0]);
        let after =
            |text: &str| row[6].split_once(text).and_then(|(_, rest)| rest.split(';').next());
        for (cycle, ones) in [
            (Some(0), Some(&*row[5])),
            (Some(1), after("second cycle: ")),
            (None, after("long-run averages ")),
        ] {
            let Some(ones) = ones else { continue };
            let mut options = Options::default();
            (options.cycle, options.exact) = (cycle, true);
            let expected: Vec<Number> = ones.split(',').map(|one| one.parse().unwrap()).collect();
            let table = ptml::signals(&circuit, &options).unwrap();
            assert_eq!(table.numbers("p1").unwrap(), expected, "{}", row[0]);
        }
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn every_netlist_loads_or_is_refused_for_its_reason() {
    let refused = [
        ("dialects/adder.blif", "logic of `adder`"),
        ("dialects/blink.odin.blif", "logic of `adder`"),
        ("dialects/gatesi.blif", "`NAND`"),
        ("dialects/multiclock.blif", "unrelated clocks"),
        ("fiction/xor2.v", "`in0` is not declared"),
        ("iscas/s298.v", "switch-level"),
        ("iwls05/", "logic of `DFFSRX1`"),
        ("nangate45/", "`DFF_X1`"),
        ("saed/", "`SDFFARX1_RVT`"),
    ];
    let netlists = files(&data("circuits"))
        .into_iter()
        .filter(|path| has_extension(path, &["bench", "blif", "v", "aig", "aag", "kiss2"]));
    for path in netlists {
        let loaded = load(&path, |file| has_extension(file, &["lib"]));
        match refused.iter().find(|(name, _)| path.to_str().unwrap().contains(name)) {
            Some((_, reason)) => {
                assert!(loaded.unwrap_err().message().contains(reason), "{path:?}")
            }
            None => assert!(
                !loaded
                    .unwrap_or_else(|error| panic!("{}", error.report(false)))
                    .outputs()
                    .is_empty(),
                "{path:?}"
            ),
        }
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn a_placed_netlist_repeats_its_own_simulation() {
    let script = format!(
        r#"let c = load('{0}/gcd_sky130hd.v', library: '{0}/sky130hd_tt.lib.gz')
        let w = workload('{0}/gcd_sky130hd.vcd.gz')
        let known = 0
        for cycle, recorded in enumerate(vectors(w, outputs(c))) {{
          for bit, p1 in zip(split(recorded, ""), signals(c, inputs: w, cycle: cycle).p1) {{
            if bit != "x" {{ assert number(bit) == p1; known += 1 }}
          }}
        }}
        let struck = c with tsa(nodes, p: 1e-9)
        let rate = ser(struck, inputs: w)
        assert rate.total ≈ ser(struck, inputs: w, engine: "markov").total
        print len(w), known, contains(rate.sites.site, "req_rdy")"#,
        data("circuits/verilog/sky130hd").display()
    );
    let outcome = run_in(tempfile::tempdir().unwrap().path(), &script);
    outcome.result.unwrap_or_else(|error| panic!("{}", error.report(false)));
    assert_eq!(outcome.output, "25 416 true\n");
}

#[test]
#[ignore = "runs ABC on the benchmark circuits in $PTML_DATA"]
fn abc_finds_what_is_saved_equivalent() {
    let folder = tempfile::tempdir().unwrap();
    let repeats_outputs = load(&data("circuits/itc99/b05.bench"), |_| false).unwrap();
    ptml::save(&repeats_outputs, folder.path().join("a.aig"), &Budget::default()).unwrap();
    assert!(tool("berkeley-abc", "-q", "read a.aig; print_stats", folder.path()).contains("i/o"));
    let originals = ["iscas85", "mcnc", "epfl"]
        .into_iter()
        .flat_map(|name| files(&data("circuits").join(name)));
    let is_plain = |path: &PathBuf| {
        has_extension(path, &["bench", "blif", "aig"])
            && !path.to_str().unwrap().contains("dialects")
    };
    for path in originals.filter(is_plain) {
        let circuit = load(&path, |_| false).unwrap();
        for name in
            ["a.bench", "a.blif", "a.v", "a.aig"].into_iter().filter(|_| !circuit.is_sequential())
        {
            ptml::save(&circuit, folder.path().join(name), &Budget::default()).unwrap();
            // Ports are matched by position, since Verilog has to rename an output that is an input.
            let script = format!(
                "read {}; strash; write_aiger original.aig; read {name}; strash; cec -n original.aig",
                path.display()
            );
            let report = tool("berkeley-abc", "-q", &script, folder.path());
            assert!(report.contains("Networks are equivalent"), "{path:?} as {name}: {report}");
        }
    }
}

#[test]
#[ignore = "runs Yosys"]
fn yosys_reads_what_is_saved_and_its_output_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let design = "module tally (input clk, rst_n, en, input [1:0] step, output reg [2:0] total = 5, output big);
          always @(posedge clk or negedge rst_n) if (!rst_n) total <= 2; else if (en) total <= total + step;
          assign big = total > 4;
        endmodule";
    fs::write(folder.path().join("design.v"), design).unwrap();
    let outputs = "write_verilog -noattr plain.v; write_verilog -noexpr cells.v; abc -lut 4; write_verilog luts.v";
    tool("yosys", "-p", &format!("read_verilog design.v; synth; {outputs}"), folder.path());
    let model = r#"use arith
        circuit tally(rst_n, en, high, low) -> (total[3], big) {
          reg r[3] = "101"
          for i in 0..3 { now[i] = MUX(i == 1, r[i], rst_n) }
          let sum = adder(3)(now[0..3], low and en and rst_n, high and en and rst_n, 0, 0)
          for i in 0..3 { next r[i] = sum[i]; total[i] = now[2 - i] }
          big = now[2] and (now[1] or now[0])
        }
        fn check(file) { assert unroll(load(file), 4) == unroll(tally, 4), file }
        "#;
    let check = |script: &str| {
        run_in(folder.path(), &format!("{model}{script}"))
            .result
            .unwrap_or_else(|error| panic!("{}", error.report(false)))
    };
    check("check('plain.v'); check('cells.v'); check('luts.v'); save(tally, 'ours.v')");
    tool("yosys", "-p", "read_verilog ours.v; synth; write_verilog back.v", folder.path());
    check("check('back.v')");
}
