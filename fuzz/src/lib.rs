//! What the fuzz targets share. An error is a fine answer to any input; a panic, a hang, or a
//! circuit that changes when it is saved and loaded is a finding.

mod calls;

use std::{
    cell::Cell,
    env, fs, io,
    sync::{Arc, LazyLock},
    time::Duration,
};

use ptml::{Budget, Circuit, ErrorKind, Interpreter, LoadOptions, Observer, Value};
use tempfile::TempDir;

/// The working folder, with the design that side files belong to.
static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("design.v"), include_str!("../../examples/mapped/counter.v"))
        .unwrap();
    fs::write(folder.path().join("cells.lib"), include_str!("../seeds/timed.lib")).unwrap();
    folder
});

struct Deaf;

impl Observer for Deaf {
    fn note(&self, _: &str) {}
}

fn budget() -> Budget {
    let budget = Budget::default().with_memory(16 << 20).with_observer(Arc::new(Deaf));
    budget.with_timeout(Duration::from_millis(100))
}

fn within_folder<T>(work: impl FnOnce() -> T) -> T {
    let before = env::current_dir().unwrap();
    env::set_current_dir(FOLDER.path()).unwrap();
    let result = work();
    env::set_current_dir(before).unwrap();
    result
}

fn interpreter() -> Interpreter {
    Interpreter::new().with_output(io::sink())
}

/// Runs code of our own. Its interpreter is kept, since reading the prelude takes longer than most inputs.
fn eval(code: &str) -> ptml::Result<Value> {
    thread_local!(static KEPT: Cell<Option<Interpreter>> = const { Cell::new(None) });
    let mut kept = KEPT.take().unwrap_or_else(interpreter).with_budget(budget());
    let result = kept.eval(code);
    KEPT.set(Some(kept));
    result
}

fn show(result: ptml::Result<Value>) {
    match result {
        Ok(value) => _ = (value.to_string(), value.to_json()),
        Err(error) => _ = error.report(false),
    }
}

pub fn script(code: &str) {
    // A script that is made up must not write files.
    if !code.contains("save") {
        within_folder(|| show(interpreter().with_budget(budget()).eval(code)));
    }
}

pub fn builtins(choices: &[u8]) {
    within_folder(|| show(eval(&calls::calls(choices))));
}

/// Runs a script that reads the file `name`.
pub fn side_file(name: &str, bytes: &[u8], code: &str) {
    within_folder(|| {
        fs::write(name, bytes).unwrap();
        show(eval(code));
    });
}

pub fn netlist(name: &str, bytes: &[u8]) {
    const COPIES: [&str; 6] = ["bench", "blif", "v", "aig", "aag", "ptml"];
    within_folder(|| {
        fs::write(name, bytes).unwrap();
        let mut options = LoadOptions::default();
        options.budget = budget();
        match ptml::load(name, &options) {
            Ok(circuit) => survives_saving(&circuit, COPIES[bytes.len() % COPIES.len()]),
            Err(error) => _ = error.report(false),
        }
    });
}

fn survives_saving(circuit: &Circuit, extension: &str) {
    let name = format!("copy.{extension}");
    // A module without ports reads as a test bench.
    if circuit.shape() == (0, 0) || ptml::save(circuit, &name, &budget()).is_err() {
        return;
    }
    match eval(&format!("load(\"{name}\")")) {
        Ok(value) => {
            let copy = value.circuit().unwrap();
            assert_eq!(copy.shape(), circuit.shape(), "as .{extension}");
            if let Ok(difference) = ptml::counterexample(circuit, copy, &budget()) {
                assert_eq!(difference, None, "as .{extension}");
            }
        }
        Err(error) => assert_ne!(error.kind(), ErrorKind::Invalid, "{}", error.report(false)),
    }
}
