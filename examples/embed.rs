//! ptml from Rust: `cargo run --example embed`.

use ptml::{Circuit, Fault, Interpreter, Number, Options, Result, Sites};

fn main() -> Result<()> {
    let (wire, fan, swap): (Circuit, Circuit, Circuit) =
        ("I".parse()?, "F2".parse()?, "SWAP".parse()?);
    let (not, nand, xor3): (Circuit, Circuit, Circuit) =
        ("NOT".parse()?, "NAND".parse()?, "XOR3".parse()?);

    // Krishnaswamy, Markov and Hayes (2013), Fig. 2.1. `|` is ⊗.
    let (fans, nands) = (fan.tensor(2)?, nand.tensor(2)?);
    let circuit = ((fans | &wire)? * (&wire | swap | not | &wire)? * (nands | &wire)? * xor3)?;

    let fidelity = ptml::fidelity(&circuit.faulty("0.1".parse::<Number>()?)?, &Options::exact())?;
    println!("fidelity with every gate 10% wrong: {fidelity:#}");
    assert_eq!(fidelity, "913/1250".parse()?);

    let upsets = circuit.with(&Fault::tsa(Sites::Gates, Number::from(1e-9), None))?;
    let ser = ptml::ser(&upsets, &Options::default())?;
    println!("soft errors per cycle: {}", ser.total);

    let curve = Interpreter::new().eval("symbol p; error(faulty(NAND * NOT, p))")?;
    println!("the error of two gates: {curve}");
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
