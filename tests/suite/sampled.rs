//! Sampled answers about sequential circuits, against exact ones and against reference values.

use ptml::{Engine, Fault, Number, Options, Sites};

use crate::{
    benchmarks::{circuit, rows},
    language::run,
};

/// A state machine with a transient start, a period and errors that outlast many cycles.
const MACHINE: &str = "
    circuit machine(a, b, c) -> (y) {
      reg started = 0; reg phase = 0; reg u = 0; reg v = 0
      next started = started or (a and b)
      next phase = not phase
      next u = MUX(u, a xor v, b and phase and started)
      next v = (v or (u and a)) and not (b and c)
      y = u and v and c and phase
    }";

#[track_caller]
fn holds(script: &str) {
    if let Err(error) = run(&format!("{MACHINE}\n{script}")).result {
        panic!("{}", error.report(false));
    }
}

fn sampled() -> Options {
    let mut options = Options::default();
    options.engine = Engine::Signature;
    options
}

#[test]
fn intervals_cover_what_the_markov_engine_finds() {
    holds(
        "let c = machine with tsa(nodes, p: 1e-9)
         let exact = ser(c, frames: inf, precision: 0).total
         let totals = [ser(c, frames: inf, samples: 2048, warmup: 60, seed: s).total for s in 0..400]
         fn covers(x) = x.low <= exact and exact <= x.high
         let covered = len(filter(totals, covers))
         assert covered >= 368 and covered <= 398",
    );
}

#[test]
fn sampled_tables_agree_with_the_markov_engine() {
    holds(
        "let exact = susceptibility(machine, precision: 0)
         let found = susceptibility(machine, engine: \"signature\")
         let timed = latency(machine, engine: \"signature\")
         for i in 0..4 {
           assert found[i].susceptibility ≈ exact[i].susceptibility ± 0.01
           assert timed[i].susceptibility ≈ exact[i].susceptibility ± 0.01
         }
         let last = persistence(machine, frames: 50, engine: \"signature\")[49]
         let bound = sum(susceptibility(machine, frames: 50, precision: 0).susceptibility) / 4
         assert last.shown + last.latent ≈ bound ± 0.005",
    );
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn susceptibilities_match_the_references() {
    let mut options = sampled();
    options.samples = Some(1 << 15);
    for table in ["reference/susceptibility_sampled.tsv", "reference/susceptibility.tsv"] {
        for rows in rows(table).chunk_by(|a, b| a[0] == b[0]) {
            let table = ptml::susceptibility(&circuit(&rows[0][0]), &options).unwrap();
            let found = table.numbers("susceptibility").unwrap();
            assert_eq!(found.len(), rows.len());
            for (found, row) in found.iter().zip(rows) {
                let expected: f64 = row[2].parse().unwrap();
                assert!((found.value() - expected).abs() < 0.01, "{row:?}: {found}");
            }
        }
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn errors_in_registers_that_are_never_read_are_acquitted() {
    let c = circuit("itc99/b15.bench").with(&Fault::tsa(Sites::Flops, Number::from(1), None));
    let (c, mut options) = (c.unwrap(), sampled());
    options.frames = Some(ptml::Frames::Unlimited);
    let ever = ptml::ser(&c, &options).unwrap().total;
    assert!(ever.high() < 1.05 * ever.low(), "{ever}");
    // Persistence acquits none: most errors are held, and no more of them show.
    (options.frames, options.samples) = (Some(ptml::Frames::Count(250)), Some(2048));
    let table = ptml::persistence(&c, &options).unwrap();
    let last = |column| table.numbers(column).unwrap()[249].value();
    assert!(last("latent") > 0.5);
    assert!((last("shown") * c.flops().len() as f64 / ever.value() - 1.0).abs() < 0.01);
}
