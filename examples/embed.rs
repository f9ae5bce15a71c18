//! ptml from Rust: `cargo run --example embed`.

use ptml::{Circuit, Fault, Interpreter, Number, Options, Result, Sites};

fn main() -> Result<()> {
    // The prelude's gates are written in ptml, so an interpreter supplies them.
    let mut interpreter = Interpreter::default();
    let mut prelude = |name: &str| -> Result<Circuit> {
        Ok(interpreter.eval(name)?.circuit().expect("the prelude has this circuit").clone())
    };
    let (wire, fan, swap) = (prelude("I")?, prelude("F2")?, prelude("SWAP")?);
    let (not, nand, xor3) = (prelude("NOT")?, prelude("NAND")?, prelude("XOR3")?);

    // Krishnaswamy, Markov and Hayes (2013), Fig. 2.1. `|` is ⊗.
    let (fans, nands) = (fan.tensor(2)?, nand.tensor(2)?);
    let circuit = ((fans | &wire)? * (&wire | swap | not | &wire)? * (nands | &wire)? * xor3)?;

    let mut exact = Options::default();
    exact.exact = true;
    let fidelity = ptml::fidelity(&circuit.faulty("0.1".parse::<Number>()?)?, &exact)?;
    println!("fidelity with every gate 10% wrong: {fidelity:#}");
    assert_eq!(fidelity, "913/1250".parse()?);

    let upsets = circuit.with(&Fault::tsa(Sites::Gates, Number::from(1e-9), None))?;
    let ser = ptml::ser(&upsets, &Options::default())?;
    println!("soft errors per cycle: {}", ser.total);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
