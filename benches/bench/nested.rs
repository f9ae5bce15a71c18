//! Nested Monte Carlo (Li et al. §4): what it saves over direct injection, and its reach.

use ptml::{Circuit, Engine, Fault, Frames, Number, Options, Sites};

use crate::common::{Result, clocked, draws, load};

/// The cycles that nested sampling takes for the comparison.
const SAMPLES: u64 = 4096;
/// The 97.5% point of the normal distribution.
const Z: f64 = 1.96;

/// A direct sample is 0 or 1, so its mean tells how many it takes for the nested interval. So many
/// are then drawn, to show that both methods find the same.
pub fn saving() -> Result {
    println!("The chance that a flip of a random gate ever shows");
    println!(
        "{:16}{:>20}{:>9}{:>20}{:>11}{:>8}",
        "", "nested", "samples", "direct", "samples", "ratio"
    );
    for name in ["s298", "s344", "s641", "s1238", "s1423"] {
        let circuit = load(name)?;
        let gates = circuit.gates().len() as f64;
        let nested = total(&circuit, Sites::Gates, Some(SAMPLES))?;
        let (mean, reach) = (nested.value() / gates, (nested.high() - nested.low()) / 2.0 / gates);
        let samples = (mean * (1.0 - mean) * (Z / reach).powi(2)).ceil();
        let direct = inject(&circuit, samples as u64)?;
        let spread = Z * (direct * (1.0 - direct) / samples).sqrt();
        println!(
            "{name:16}{mean:10.5} ± {reach:.5}{SAMPLES:9}{direct:10.5} ± {spread:.5}{samples:11}{:8.0}",
            samples / SAMPLES as f64
        );
    }
    Ok(())
}

/// The share that shows of so many flips, each of a random gate in a run of its own.
fn inject(circuit: &Circuit, samples: u64) -> Result<f64> {
    let gates = circuit.gates();
    let (mut below, mut flips) = (draws(), vec![0; gates.len()]);
    for _ in 0..samples {
        flips[below(gates.len())] += 1;
    }
    let mut shown = 0.0;
    for (seed, (gate, flips)) in (1..).zip(gates.into_iter().zip(flips)).filter(|site| site.1.1 > 0)
    {
        let site =
            circuit.with(&Fault::tsa(Sites::Named(vec![gate.into()]), Number::from(1), None))?;
        let mut options = sampling(Some(flips));
        options.seed = seed;
        shown += ptml::ser(&site, &options)?.total.value() * flips as f64;
    }
    Ok(shown / samples as f64)
}

pub fn reach() -> Result {
    println!("The susceptibility of all flip-flops together, reading included");
    for name in ["s5378", "b14", "s38417", "b17"] {
        let (total, seconds) = clocked(|| total(&load(name)?, Sites::Flops, None))?;
        println!("{name:16}{seconds:8.2} s  {total}, {} samples", total.samples());
    }
    Ok(())
}

/// The sum over some sites of the chance that a flip ever shows.
fn total(circuit: &Circuit, sites: Sites, samples: Option<u64>) -> Result<Number> {
    let struck = circuit.with(&Fault::tsa(sites, Number::from(1), None))?;
    Ok(ptml::ser(&struck, &sampling(samples))?.total)
}

fn sampling(samples: Option<u64>) -> Options {
    let mut options = Options::default();
    (options.engine, options.samples) = (Engine::Signature, samples);
    options.frames = Some(Frames::Unlimited);
    options
}
