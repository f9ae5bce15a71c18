//! Circuits that are saved and loaded again, and text as people save it.

use std::{fs, io::Write, path::Path};

use ptml::{Budget, Interpreter, LoadOptions};

use crate::{
    conformance::design::{Design, Random},
    language::run_in,
};

#[track_caller]
fn holds(folder: &Path, script: &str) {
    if let Err(error) = run_in(folder, script).result {
        panic!("{script}\n{}", error.report(false));
    }
}

#[test]
fn a_saved_circuit_keeps_all_that_its_format_holds() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..40 {
        let design = Design::random(&mut Random::new(seed), seed as usize % 3, true);
        let checks = r#"
            fn again(extension) { save(c, "c.{extension}"); load("c.{extension}") }
            fn behaviour(c) = unroll(ideal(c), 3)
            fn seen(c) = testability(c, wires: gates, frames: 2, exact: true)
            let same = again("ptml")
            assert cells(same) == cells(c) and outputs(same) == outputs(c)
            assert error(same, cycles: 2, exact: true) == error(c, cycles: 2, exact: true)
            for extension in ["bench", "blif", "v", "aig", "aag", "v.gz"] {
              let d = again(extension)
              assert behaviour(d) == behaviour(c), extension
              assert inputs(d) == inputs(c) and outputs(d) == outputs(c), extension
              assert extension == "bench" or flops(d) == flops(c), extension
              assert starts_with(extension, "a") or seen(d) == seen(c), extension
            }"#;
        holds(folder.path(), &(design.source() + checks));
    }
}

#[test]
fn odd_names_and_gates_are_saved() {
    let script = r#"
        symbol p
        circuit parity(x[14]) -> (y) { let all = 0; for bit in x { all = all xor bit }; y = all }
        circuit pairs(x[14]) -> (y) { let any = 0; for i in 0..7 { any = any or x[2 * i] and not x[2 * i + 1] }; y = any }
        let names = ["wire", "a b", "a_b", "1", "é", 'x\', "q#(,)=", '"{', "$y", "a[0]", "clk", "and", "tri0", "x.y/z"]
        let c = netlist(names, ["wire", "odd", "sum of products", "odd"], [
          {wire: "odd", gate: collapse(parity), reads: names},
          {wire: "sum of products", gate: collapse(pairs), reads: names},
        ])
        for extension in ["bench", "blif", "v", "aig", "ptml"] {
          save(c, "c.{extension}")
          let d = load("c.{extension}")
          assert d == c and (extension == "aig" or len(gates(d)) == 2), extension
        }
        assert nodes(load("c.ptml")) == nodes(c)
        let noisy = average(mix([0.9, 0.1], [AND, OR]) ⊗ flip(p), 0) with tsa(inputs, fit: 2, frequency: 1e9)
        save(noisy, "c.ptml")
        assert error(load("c.ptml")) == error(noisy)
        save(flip(exp(-3)) ⊗ ideal(mix([0.5, 0.5], [AND, OR])), "c.ptml")
        assert error(load("c.ptml")) ≈ exp(-3)
        fsm m(x) -> (y) { states idle, busy; idle -> busy when x emit y; busy -> idle }
        save(m, "c.ptml")
        assert steady(load("c.ptml")) == steady(m)"#;
    holds(tempfile::tempdir().unwrap().path(), script);
}

#[test]
fn a_failed_save_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c.blif");
    fs::write(&path, "old").unwrap();
    let random = Interpreter::new().eval("average(AND, 0)").unwrap();
    assert!(ptml::save(random.circuit().unwrap(), &path, &Budget::default()).is_err());
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(text.as_bytes()).unwrap();
    let marked = format!("\u{feff}{text}");
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.chars().map(|letter| letter as u8).collect(),
        wide(text, u16::to_le_bytes),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        marked.into(),
        packed.finish().unwrap(),
    ]
}

#[test]
fn any_encoding_and_any_name_will_do() {
    let folder = tempfile::tempdir().unwrap();
    let texts = [
        ("bench", "# café\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)\n"),
        ("blif", "# café\n.model m\n.inputs a b\n.outputs y\n.names a b y\n11 0\n.end\n"),
        ("v", "// café\nmodule m (input a, b, output y);\nnand (y, a, b);\nendmodule\n"),
        ("aag", "aag 3 2 0 1 1\n2\n4\n7\n6 2 4\nc\ncafé\n"),
        ("kiss2", "# café\n.i 2\n.o 1\n0- s s 1\n10 s s 1\n"),
    ];
    for (extension, text) in texts {
        for (bytes, name) in encodings(text)
            .into_iter()
            .zip([format!("A.{}", extension.to_uppercase()), "a".into()].iter().cycle())
        {
            fs::write(folder.path().join(name), bytes).unwrap();
            holds(folder.path(), &format!("assert unroll(load('{name}'), 1) == NAND"));
        }
    }
    let mixed = [&b"# caf\xe9\n"[..], "let c = NOT; assert 1 ≈ 1".as_bytes()].concat();
    for bytes in encodings("# café\nlet c = NOT\n").into_iter().chain([mixed]) {
        fs::write(folder.path().join("a.ptml"), bytes).unwrap();
        holds(folder.path(), "assert load('a.ptml') == NOT");
    }
}

/// A reader may refuse a damaged file, but must not panic or hang on it.
#[test]
fn damaged_files_are_survived() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = LoadOptions::default();
    options.library = vec!["examples/mapped/cells.lib".into()];
    let counter = ptml::load("examples/mapped/counter.v", &options).unwrap();
    let mut samples = Vec::new();
    for name in ["a.bench", "a.blif", "a.v", "a.aig", "a.aag"] {
        ptml::save(&counter, folder.path().join(name), &Budget::default()).unwrap();
        samples.push((
            fs::read(folder.path().join(name)).unwrap(),
            name,
            format!("load('{name}')"),
        ));
    }
    let mapped = |name: &str| fs::canonicalize(Path::new("examples/mapped").join(name)).unwrap();
    for (sample, name, script) in [
        ("counter.v", "b.v", format!("load('b.v', library: '{}')", mapped("cells.lib").display())),
        (
            "cells.lib",
            "b.lib",
            format!("load('{}', library: 'b.lib')", mapped("counter.v").display()),
        ),
        ("run.vcd", "b.vcd", "vectors(workload('b.vcd'), 'en')".into()),
        ("rates.csv", "b.csv", "read_csv('b.csv')".into()),
    ] {
        samples.push((fs::read(mapped(sample)).unwrap(), name, script));
    }
    let mut random = Random::new(0);
    for (bytes, name, script) in samples {
        let mut refused = 0;
        for round in 0..150 {
            let (mut bytes, at) = (bytes.clone(), random.below(bytes.len()));
            match round % 3 {
                0 => bytes.truncate(at),
                1 => bytes[at] = b"\0\n \"'(),.09;=[\\`{\xe9"[random.below(18)],
                _ => drop(bytes.drain(at..bytes.len().min(at + random.below(12)))),
            }
            fs::write(folder.path().join(name), bytes).unwrap();
            refused += usize::from(
                run_in(folder.path(), &script)
                    .result
                    .inspect_err(|error| drop(error.report(false)))
                    .is_err(),
            );
        }
        assert!(refused > 0, "{name}");
    }
}
