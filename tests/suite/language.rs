//! Runs the scripts in tests/language/. Blank lines part the cases of a script, and each case runs
//! in an interpreter of its own. Comments say what to expect:
//!
//! - `#> text`: the next line of output;
//! - `#! text`: the case fails, its report holds the text, and it marks the first such line;
//! - `#!! text`: likewise, with a limit as the cause;
//! - `#~ text`: the next note holds the text;
//! - `#= name`: the case runs in a folder with this file, whose lines follow after `#|`.

use std::{
    cell::RefCell,
    fs, io,
    path::Path,
    rc::Rc,
    sync::{Arc, Mutex},
};

use ptml::{Budget, ErrorKind, Interpreter, Observer};

#[derive(Clone, Default)]
struct Captured(Rc<RefCell<Vec<u8>>>);

impl io::Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn note(&self, message: &str) {
        self.0.lock().unwrap().push(message.into());
    }
}

pub struct Outcome {
    pub output: String,
    pub notes: Vec<String>,
    pub result: ptml::Result<()>,
}

fn observe(work: impl FnOnce(&mut Interpreter) -> ptml::Result<ptml::Value>) -> Outcome {
    let (output, notes) = (Captured::default(), Arc::new(Notes::default()));
    let budget = Budget::default().with_memory(1 << 30).with_observer(notes.clone());
    let result =
        work(&mut Interpreter::new().with_budget(budget).with_output(output.clone())).map(drop);
    Outcome {
        output: String::from_utf8(output.0.take()).unwrap(),
        notes: notes.0.lock().unwrap().clone(),
        result,
    }
}

pub fn run(code: &str) -> Outcome {
    observe(|interpreter| interpreter.eval(code))
}

/// Runs `code` as a script in `folder`.
pub fn run_in(folder: &Path, code: &str) -> Outcome {
    fs::write(folder.join("script.ptml"), code).unwrap();
    observe(|interpreter| interpreter.eval_file(folder.join("script.ptml")))
}

fn run_among(files: &[(&str, &str)], code: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    for (name, rest) in files {
        let lines = rest.lines().map_while(|line| line.strip_prefix("#|"));
        let text: String =
            lines.flat_map(|line| [line.strip_prefix(' ').unwrap_or(line), "\n"]).collect();
        fs::write(folder.path().join(name), text).unwrap();
    }
    run_in(folder.path(), code)
}

/// Runs a case, and says how it departs from its comments.
pub fn departure(case: &str) -> Option<String> {
    let marked = |mark: &'static str| {
        case.lines()
            .zip(1..)
            .filter_map(move |(line, number)| Some((number, line.split_once(mark)?.1)))
    };
    let files: Vec<_> =
        case.split("#= ").skip(1).filter_map(|rest| rest.split_once('\n')).collect();
    let Outcome { output, notes, result } =
        if files.is_empty() { run(case) } else { run_among(&files, case) };
    let expected: Vec<_> = marked("#~ ").map(|(_, text)| text).collect();
    let is_noted = expected.len() == notes.len()
        && notes.iter().zip(&expected).all(|(note, text)| note.contains(text));
    if !is_noted && (!files.is_empty() || !expected.is_empty()) {
        return Some(format!("its notes were {notes:?}"));
    }
    let expected: Vec<_> =
        marked("#>").map(|(_, text)| text.strip_prefix(' ').unwrap_or(text)).collect();
    let report = match (result, marked("#!").next()) {
        (Ok(()), None) => String::new(),
        (Ok(()), Some(_)) => return Some("it did not fail".into()),
        (Err(error), None) => return Some(error.report(false)),
        (Err(error), Some((line, first))) => {
            let report = error.report(false);
            let is_marked = [format!("{line} │"), format!("<eval>:{line}")]
                .iter()
                .any(|at| report.contains(at));
            if !is_marked && files.is_empty()
                || first.starts_with('!') != (error.kind() == ErrorKind::Limit)
            {
                return Some(format!("wrong line or kind:\n{report}"));
            }
            // The report quotes the script, with the comments that are looked for.
            report.lines().filter_map(|line| line.split("#!").next()).collect()
        }
    };
    if let Some((_, text)) =
        marked("#!").find(|(_, text)| !report.contains(text.trim_start_matches(['!', ' '])))
    {
        return Some(format!("`{text}` is not in:\n{report}"));
    }
    (output.lines().collect::<Vec<_>>() != expected).then(|| format!("it printed:\n{output}"))
}

/// Fails with every case that departs from its comments.
pub fn check<'a>(cases: impl IntoIterator<Item = &'a str>) {
    let describe = |case| departure(case).map(|problem| format!("{case}\n=> {problem}"));
    let failures: Vec<_> = cases.into_iter().filter_map(describe).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n\n"));
}

macro_rules! scripts {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            let script = include_str!(concat!("../language/", stringify!($name), ".ptml"));
            check(script.replace("\r\n", "\n").split("\n\n"));
        }
    )*};
}

scripts!(
    design, timing, heuristics, syntax, mistakes, values, names, imports, circuits, machines,
    faults, queries, limits, curves, verilog, cells, workloads, arith, devices, redundancy
);

#[test]
fn deep_nesting_is_refused() {
    let nests = [
        ("(", "1", ")"),
        ("[", "1", "]"),
        ("-", "1", ""),
        ("1+", "1", ""),
        ("2^", "1", ""),
        ("\"{", "1", "}\""),
        ("fn(x)=", "1", ""),
        ("if true {", "1", "}"),
        ("", "[1]", "[0]"),
    ];
    for (before, core, after) in nests {
        let code = |depth| [before.repeat(depth), core.into(), after.repeat(depth)].concat();
        assert_eq!(run(&code(100_000)).result.unwrap_err().kind(), ErrorKind::Limit, "{before}");
        // Whether these are accepted or not, they must not overflow the stack.
        for depth in [700, 1900, 4900, 9900] {
            _ = run(&code(depth));
        }
    }
}

#[test]
fn a_failed_entry_leaves_no_trace() {
    let mut interpreter = Interpreter::new();
    interpreter.eval("let xs = [1]").unwrap();
    interpreter.eval("use arith; xs += [2]; let y = 1; 1 / 0").unwrap_err();
    assert_eq!(interpreter.eval("xs").unwrap().to_string(), "[1]");
    for name in ["y", "adder"] {
        assert_eq!(interpreter.eval(name).unwrap_err().message(), format!("unknown name `{name}`"));
    }
}

#[test]
fn values_come_back_to_rust() {
    let mut interpreter = Interpreter::new();
    let quarter = interpreter.eval("1/4").unwrap();
    assert_eq!(quarter.number().map(ptml::Number::value), Some(0.25));
    assert_eq!(quarter.to_json(), r#"{"value": 0.25, "method": "exact"}"#);
    assert_eq!(interpreter.eval("[1, 2; 3, 4; 5, 6]").unwrap().matrix().unwrap().shape(), (3, 2));
    let loaded = interpreter.eval_file("tests/language/files/cells/library.ptml").unwrap();
    assert_eq!(loaded.circuit().unwrap().shape(), (1, 1));
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        cases: 2000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_mangled_script_gives_a_report_and_no_panic(
        case in 0..1000usize,
        edits in proptest::collection::vec((0..1000usize, 0..1000usize), 1..4),
    ) {
        let scripts = [include_str!("../language/values.ptml"), include_str!("../language/circuits.ptml")];
        let cases: Vec<_> = scripts.iter().flat_map(|script| script.split("\n\n")).collect();
        let mut words: Vec<_> = cases[case % cases.len()].split_inclusive([' ', '(', '[', ',']).collect();
        for (to, from) in edits {
            let length = words.len();
            words[to % length] = words[from % length];
        }
        if let Err(error) = run(&words.concat()).result {
            proptest::prop_assert!(error.report(false).contains(error.message()));
        }
    }
}
