//! Latching against an event-driven simulation, and delays against their files and OpenSTA.

mod simulator;

use std::{fmt::Write, fs, process::Command};

use ptml::{Interpreter, Number};
use simulator::{Design, PS, Physics};

use crate::{benchmarks::data, conformance::design::Random, language::run_in};

const STRIKES: usize = 60_000;
const WIDTHS: [i64; 3] = [43 * PS, 87 * PS, 211 * PS];
const GIVEN: &str = "widths: [43 * ps, 87 * ps, 211 * ps]";

struct Case {
    design: Design,
    interpreter: Interpreter,
    bench: String,
}

impl Case {
    /// Without `reconverges`, each wire has one reader. The flip-flops form no loop, so that any
    /// one run is like the long run.
    fn new(seed: u64, flops: usize, reconverges: bool) -> Self {
        let (mut random, mut bench) = (Random::new(seed), String::new());
        let mut free: Vec<String> =
            (0..if reconverges { 4 } else { 14 }).map(|at| format!("i{at}")).collect();
        free.iter().for_each(|name| writeln!(bench, "INPUT({name})").unwrap());
        for gate in 0..12 {
            let kind = ["AND", "NAND", "OR", "NOR", "XOR", "NOT"][random.below(6)];
            let mut pin = || match reconverges {
                true => free[free.len() - 1 - random.below(4)].clone(),
                false => free.remove(free.len() - 1 - random.below(2)),
            };
            let pins = if kind == "NOT" { pin() } else { format!("{}, {}", pin(), pin()) };
            writeln!(bench, "g{gate} = {kind}({pins})").unwrap();
            free.push(format!("g{gate}"));
            if (4..4 + flops).contains(&gate) {
                writeln!(bench, "q{gate} = DFF(g{})", gate - random.below(2)).unwrap();
                free.push(format!("q{gate}"));
            }
        }
        bench += if reconverges { "OUTPUT(g11)\nOUTPUT(g9)\n" } else { "OUTPUT(g11)\n" };
        let design = Design::new(&bench, || [20, 35, 35, 60][random.below(4)] * PS);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("c.bench");
        fs::write(&path, &bench).unwrap();
        let mut interpreter = Interpreter::new();
        interpreter
            .eval(&format!("let c = load('{}'); let t = {}", path.display(), design.timing()))
            .unwrap();
        Self { design, interpreter, bench }
    }

    /// The share of the strikes on some sites that is seen.
    fn share(&mut self, sites: &str, options: &str) -> Number {
        let code =
            format!("ser(c with tsa({sites}, p: 1 / len({sites}(c))), timing: t, {options}).total");
        let total =
            self.interpreter.eval(&code).unwrap_or_else(|error| panic!("{}", error.report(false)));
        total.number().unwrap().clone()
    }

    fn check(&mut self, physics: Physics, sites: &str, options: &str) {
        let ours = self.share(sites, options);
        let (theirs, spread) = self.design.inject(physics, sites == "gates", STRIKES);
        let tolerance = 4.0 * spread + ours.high() - ours.low();
        assert!(
            (ours.value() - theirs).abs() <= tolerance,
            "{ours} against {theirs}: {options}\n{}",
            self.bench
        );
    }
}

#[test]
fn pulses_latch_as_in_an_event_driven_simulation() {
    for seed in 0..8 {
        let covers = seed % 2 == 0;
        let physics = Physics { widths: &WIDTHS, attenuates: true, covers, frames: 1 };
        let capture = if covers { "covers" } else { "touches" };
        Case::new(seed, 0, true).check(
            physics,
            "gates",
            &format!("{GIVEN}, capture: \"{capture}\""),
        );
    }
}

#[test]
fn latched_sets_are_followed_whatever_the_threshold() {
    for (seed, (frames, threshold)) in
        (0..).zip([(1, 0.0), (2, 0.0), (2, 0.5), (4, 0.02), (9, 0.3), (9, 0.02)])
    {
        let physics = Physics { widths: &WIDTHS, attenuates: true, covers: true, frames };
        let mut case = Case::new(seed, 3, true);
        let frames = if frames == 9 { "inf".into() } else { frames.to_string() };
        for sites in ["gates", "flops"] {
            case.check(
                physics,
                sites,
                &format!("{GIVEN}, frames: {frames}, threshold: {threshold}"),
            );
        }
    }
}

#[test]
fn windows_are_right_for_narrow_glitches_on_trees() {
    let physics = Physics { widths: &[1], attenuates: false, covers: false, frames: 1 };
    for seed in 0..4 {
        let mut case = Case::new(seed, 0, false);
        case.check(physics, "gates", "latching: \"windows\"");
        case.check(physics, "gates", "latching: \"static\"");
    }
}

#[test]
fn sampled_windows_agree_with_enumeration_and_lie_below_the_static_form() {
    for seed in 0..12 {
        let mut case = Case::new(seed, 0, true);
        let exact = case.share("nodes", "exact: true").value();
        let sampled = case.share("nodes", "samples: 8192");
        assert!(
            (sampled.value() - exact).abs() <= sampled.high() - sampled.low(),
            "{}",
            case.bench
        );
        assert!(exact <= case.share("nodes", "latching: \"static\", exact: true").value());
    }
}

#[test]
fn windows_over_many_frames_agree_with_those_over_few() {
    for seed in 0..4 {
        let mut case = Case::new(seed, 3, true);
        let [few, all] = ["frames: 8", "frames: inf"].map(|frames| case.share("nodes", frames));
        assert!((few.value() - all.value()).abs() <= 0.03 * few.value(), "{few} against {all}");
    }
}

/// Once `shut` is set nothing reads `r` again, but an upset of `r` stays in it for ever.
#[test]
fn latched_pulses_that_can_never_show_are_not_counted_as_latent() {
    let (_, notes) = run_script(&format!(
        "circuit machine(a) -> (y) {{
           reg r = 0; reg shut = 0; reg late = 0
           next r = r xor a; next shut = 1; next late = a
           y = late xor (r and not shut)
         }}
         let t = timing(period: ns, setup: 20 * ps, hold: 10 * ps, delay: 50 * ps)
         fn rate(site) = ser(machine with tsa(site, p: 0.5), timing: t, frames: inf, {GIVEN}).total
         assert rate('r').high < 0.005 and rate('late').low > 0.4"
    ));
    assert!(notes.iter().all(|note| !note.contains("latent")), "{notes:?}");
}

fn run_script(script: &str) -> (String, Vec<String>) {
    let outcome = run_in(tempfile::tempdir().unwrap().path(), script);
    outcome.result.unwrap_or_else(|error| panic!("{}", error.report(false)));
    (outcome.output, outcome.notes)
}

fn run(script: &str) -> (String, Vec<String>) {
    run_script(&script.replace('…', data("circuits/verilog").to_str().unwrap()))
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn a_mapped_netlist_has_a_rate_in_fit_from_its_own_files() {
    run("let c = load('…/sky130hd/gcd_sky130hd.v', library: '…/sky130hd/sky130hd_tt.lib.gz')
        let w = workload('…/sky130hd/gcd_sky130hd.vcd.gz')
        let rate = ser(c, timing: timing(), technology: illustrative_technology, inputs: w)
        let fits = rate.stages.fit
        assert fits[0] ≈ sum(cells(c).area) * 5e-4 * exp(-0.8)
        assert fits[0] > fits[1] and fits[1] > fits[2] and fits[2] > fits[3] and fits[3] > 0
        assert rate.fit ≈ rate.total * 3600e9 / (5 * ns)");
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn public_sdf_and_def_files_are_read() {
    let (output, notes) = run(r#"circuit dff(D) -> (Q) { reg r = 0; next r = D; Q = r }
        let small = load('…/nangate45/example1.v', cells: {DFF_X1: dff, BUF_X1: BUF, AND2_X1: AND}, clock: ["clk1", "clk2", "clk3"])
        let t = timing(period: 10 * ns, sdf: '…/nangate45/example1.sdf')
        assert critical_path(small, timing: t).slack ≈ (10 - 3 * 1.1 - 0.5) * ns
        assert windows(small, timing: t, wires: "in1")[0].intervals ≈ [[9.4895 * ns, 10.0895 * ns]]

        circuit scan(D, SI, SE, RSTB) -> (Q, QN) { reg r = 0; Q = r and RSTB; QN = not Q; next r = MUX(D, SI, SE) and RSTB }
        let b15 = load('…/saed/b15_2ig.v.gz', cells: {
          "SDFFAR*": scan, "AND2*": AND, "NAND2*": NAND, "OR2*": OR, "NOR2*": NOR, "INV*": NOT, "NBUF*": BUF, "TIEH*": ONE})
        let route = critical_path(b15, timing: timing(period: 10 * ns, sdf: '…/saed/b15_2ig.sdf.gz'))
        print round(route.delay / ns, 2), len(route.path)

        use 'NANGATE'
        let gcd = load('…/nangate45/gcd.v', cells: nangate.nangate)
        let placed = timing(period: 1 * ns, setup: 20 * ps, hold: 10 * ps, delay: 0,
          placement: '…/nangate45/gcd_replace.def', wire_delay: 1 * ps / um)
        print round(critical_path(gcd, timing: placed).delay / ps, 2)"#.replace("NANGATE", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/language/files/cells/nangate.ptml")).as_str());
    assert_eq!((&*output, &notes[..]), ("3.04 46\n188.31\n", &[][..]));
}

#[test]
#[ignore = "runs OpenSTA on the benchmark circuits in $PTML_DATA"]
fn opensta_finds_the_same_critical_paths() {
    let designs = [
        ("sky130hd/gcd_sky130hd.v", "sky130hd/sky130hd_tt.lib.gz", "gcd", "clk"),
        ("osu018/map9v3.v", "osu018/osu018_stdcells.lib", "map9v3", "clock"),
        ("osu050/rcv_block.v", "osu050/osu05_stdcells.lib", "rcv_block", "clk"),
    ];
    for (netlist, library, top, clock) in designs {
        let (folder, verilog) = (tempfile::tempdir().unwrap(), data("circuits/verilog"));
        let text =
            Command::new("zcat").arg("-f").arg(verilog.join(library)).output().unwrap().stdout;
        // With a wire-load model OpenSTA also takes the resistance of wires.
        let text = String::from_utf8(text).unwrap().replace("default_wire_load :", "comment :");
        let library = folder.path().join("cells.lib");
        fs::write(&library, text).unwrap();
        let script = format!(
            "read_liberty cells.lib; read_verilog {}; link_design {top}
             create_clock -name c -period 20 {clock}; set_input_delay -clock c 0 [all_inputs]
             report_checks -to [all_registers -data_pins] -digits 5; exit",
            verilog.join(netlist).display()
        );
        fs::write(folder.path().join("run.tcl"), script).unwrap();
        let report = Command::new("sta")
            .args(["-no_splash", "-exit", "run.tcl"])
            .current_dir(folder.path())
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&report.stdout).into_owned();
        let line = report
            .lines()
            .find(|line| line.contains("slack ("))
            .unwrap_or_else(|| panic!("{report}"));
        let theirs: f64 = line.split_whitespace().next().unwrap().parse().unwrap();
        let query = "critical_path(c, timing: timing(period: 20 * ns), outputs: []).slack / ns";
        let ours: f64 =
            run(&format!("let c = load('…/{netlist}', library: {library:?}); print {query}"))
                .0
                .trim()
                .parse()
                .unwrap();
        // In this one constants are on XOR gates, which OpenSTA then takes to pass only one edge.
        let pessimism = if top == "rcv_block" { 0.01 } else { 1e-4 };
        assert!(
            (-1e-4..pessimism).contains(&(theirs - ours)),
            "{netlist}: {ours} against {theirs}"
        );
    }
}
