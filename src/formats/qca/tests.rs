//! Layouts drawn as text, whose functions are known.

use std::fmt::Write;

use crate::{Circuit, LoadOptions, diag::Result, logic::Function};

/// A file for a drawing of each layer. A cell is its clock, a small letter for an input, a capital
/// and a clock for an output, or `+` or `-` if it is fixed. `r` after a clock turns it by 45°.
fn file(layers: &[&str]) -> String {
    let mut text = "[VERSION]\nqcadesigner_version=2.0\n[#VERSION]\n[TYPE:DESIGN]\n".to_owned();
    for drawing in layers {
        text += "[TYPE:QCADLayer]\ntype=1\n";
        for (row, line) in drawing.trim().lines().enumerate() {
            for (column, word) in line.split_whitespace().enumerate().filter(|word| word.1 != ".") {
                text += &cell(word, 20.0 * column as f64, 20.0 * row as f64);
            }
        }
        text += "[#TYPE:QCADLayer]\n";
    }
    text + "[#TYPE:DESIGN]\n"
}

fn cell(word: &str, x: f64, y: f64) -> String {
    let first = word.chars().next().unwrap();
    let clock = word.chars().find(char::is_ascii_digit).unwrap_or('0');
    let function = match first {
        'a'..='z' => "INPUT",
        'A'..='Z' => "OUTPUT",
        '+' | '-' => "FIXED",
        _ => "NORMAL",
    };
    let mut text = format!(
        "[TYPE:QCADCell]\n[TYPE:QCADDesignObject]\nx={x:.1}\ny={y:.1}\n[#TYPE:QCADDesignObject]\n\
         cell_options.clock={clock}\ncell_function=QCAD_CELL_{function}\n"
    );
    let turn = if word[1..].ends_with('r') { 0.0 } else { -45.0 };
    for dot in 0..4 {
        let (sin, cos) = f64::to_radians(turn + 90.0 * f64::from(dot)).sin_cos();
        let (x, y) = (x + 4.5 * 2f64.sqrt() * cos, y + 4.5 * 2f64.sqrt() * sin);
        let charge = if (dot % 2 == 0) == (first == '+') { 1.6e-19 } else { 0.0 };
        write!(text, "[TYPE:CELL_DOT]\nx={x:.6}\ny={y:.6}\ncharge={charge:e}\n[#TYPE:CELL_DOT]\n")
            .unwrap();
    }
    if first.is_alphabetic() {
        write!(text, "[TYPE:QCADLabel]\npsz={first}\n[#TYPE:QCADLabel]\n").unwrap();
    }
    text + "[#TYPE:QCADCell]\n"
}

fn load(text: &str) -> Result<Circuit> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("drawn.qca");
    std::fs::write(&path, text).unwrap();
    crate::load(path, &LoadOptions::default())
}

/// The outputs on each vector, with the inputs in alphabetical order.
fn table(layers: &[&str]) -> String {
    let circuit = load(&file(layers)).unwrap_or_else(|error| panic!("{}", error.report(false)));
    let cells =
        layers.iter().flat_map(|layer| layer.split_whitespace()).filter(|&word| word != ".");
    assert_eq!(circuit.nodes().len(), cells.count());
    let (inputs, own) = (circuit.inputs(), circuit.netlist.function().unwrap());
    let sorted = Function::new(inputs.len(), |logic, pins| {
        let rank = |name: &&str| inputs.iter().filter(|&other| other < name).count();
        own.apply(logic, &inputs.iter().map(|name| pins[rank(name)]).collect::<Vec<_>>())
    });
    (0..1 << inputs.len()).map(|row| sorted.row(row).to_string()).collect()
}

fn refusal(text: &str) -> String {
    load(text).unwrap_err().report(false)
}

#[test]
fn wires_run_in_any_direction_and_over_any_clocks() {
    assert_eq!(table(&["a 0 0 1 1 2 2 3 3 0 0 1 Y1"]), "01");
    assert_eq!(table(&["Y2 2 2 2 2 2 2 2 2 2 2 2 a"]), "01");
    assert_eq!(table(&["a 0 0 .\n. . 0 .\n. . 1 .\nY1 1 1 ."]), "01");
    assert_eq!(table(&[". . 1 1 X1\n. . 1\na 0 0\n. . 1\n. . 1 1 Y1"]), "03");
}

#[test]
fn diagonal_and_turned_cells_invert() {
    assert_eq!(table(&["a 0 0 . .\n. . . 1 Y1"]), "10");
    assert_eq!(table(&[". . 0 0 . .\na 0 0 . 1 Y1\n. . 0 0 . ."]), "10");
    assert_eq!(table(&["a0r 0r 0r Y0r"]), "10");
    assert_eq!(table(&["a0r 0r 0r 0r Y0r"]), "01");
}

#[test]
fn a_cross_is_a_majority_gate() {
    let cross = |top: &str, [wire, arm, centre]: [u8; 3]| {
        let rows = [
            format!(". . . {top}\n. . . {wire}\n. . . {arm}"),
            format!("b {wire} {arm} {centre} {centre} 2 Y2"),
            format!(". . . {arm}\n. . . {wire}\n. . . c"),
        ];
        table(&[&rows.join("\n")])
    };
    for clocks in [[0, 1, 1], [0, 0, 1], [1, 1, 1]] {
        assert_eq!(cross("a", clocks), "00010111", "{clocks:?}");
    }
    assert_eq!(cross("-", [0, 1, 1]), "0001");
    assert_eq!(cross("+", [0, 1, 1]), "0111");
    assert_eq!(table(&[". a .\nb 0 Y0\n. c ."]), "00010111");
}

#[test]
fn cells_that_switch_together_make_a_majority_of_five() {
    let expected: String =
        (0..32u32).map(|row| if row.count_ones() > 2 { '1' } else { '0' }).collect();
    for end in ["Y0", "1 Y1"] {
        assert_eq!(table(&[&format!(". . c\n. a 0\ne 0 0 {end}\n. b 0\n. . d")]), expected);
    }
}

#[test]
fn wires_cross_in_layers_and_in_clock_zones() {
    let ground = ". . . . b\n. . . . 0\na 0 0 . 0 . 0 1 X1\n. . . . 1\n. . . . Y1";
    let (via, bridge) = (".\n.\n. . 0 . . . 0", ".\n.\n. . 0 0 0 0 0");
    assert_eq!(table(&[ground, via, bridge]), "0123");
    let zones = ". . . b\n. . . 2\n. . . 2\na 0 0 0 0 0 X0\n. . . 2\n. . . 2\n. . . Y2";
    assert_eq!(table(&[zones]), "0123");
}

#[test]
fn inputs_with_one_label_are_one() {
    assert_eq!(table(&[". a .\nb 0 Y0\n. a ."]), "0011");
}

#[test]
fn many_inputs_are_checked_on_a_sample() {
    let wires = ('a'..='j').map(|name| format!("{name} 0 {}0\n.\n.\n", name.to_ascii_uppercase()));
    let function = load(&file(&[&wires.collect::<String>()])).unwrap().netlist.function().unwrap();
    assert!((0..1024).all(|row| function.row(row) == row));
}

#[test]
fn what_is_no_combinational_circuit_is_refused() {
    let latch = ". . a\n. . 0\nb 0 0 1 1 Y1\n. . 3 . 2\n. . 3 3 2";
    assert!(refusal(&file(&[latch])).contains("is on a feedback loop"));
    let undriven = refusal(&file(&["a 0 X0 . . . . 0 Y0"]));
    assert!(undriven.contains("`x160_y0` (`Y`) is an output, but is not polarized"), "{undriven}");
    assert!(refusal(&file(&["a 0 0"])).contains("no output cell"));
}

#[test]
fn a_gate_that_wins_its_race_by_luck_is_refused() {
    let racing = ". a\n. 1\nb 1 1 Y1\n. 1\n. 0\n. 0\n. -";
    assert!(refusal(&file(&[racing])).contains("depends on a race"));
}

#[test]
fn damaged_files_are_refused_at_their_line() {
    let whole = file(&["a 0 Y0"]);
    assert!(load(&whole.replace('.', ",").replace("options,", "options.")).is_ok());
    for (from, to, expected) in [
        ("[#TYPE:DESIGN]", "", "ends inside this section"),
        ("[#TYPE:CELL_DOT]", "", "not the open one"),
        ("x=20.0", "x=nan", "must be a number"),
        ("clock=0", "clock=4", "the clocks are"),
        ("_NORMAL", "_ODD", "no cell has this function"),
        ("CELL_DOT", "SPOT", "four dots"),
        ("version=2.0", "version=1.4", "before version 2"),
        ("[#TYPE:QCADLayer]", &(cell("0", 20.0, 0.0) + "[#TYPE:QCADLayer]"), "on top of another"),
    ] {
        let report = refusal(&whole.replace(from, to));
        assert!(report.contains(expected) && report.contains("drawn.qca:"), "{report}");
    }
}
