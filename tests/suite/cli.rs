//! The `ptml` command.

use std::{
    fs,
    io::{BufRead, BufReader},
    process::{self, Stdio},
};

use assert_cmd::Command;
use serde_json::{Value, json};

pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn fed(arguments: &[&str], input: &str) -> Outcome {
    let output = Command::new(env!("CARGO_BIN_EXE_ptml"))
        .args(arguments)
        .write_stdin(input)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

pub fn ptml(arguments: &[&str]) -> Outcome {
    fed(arguments, "")
}

/// The output of a run that must succeed and say nothing else.
pub fn output(arguments: &[&str]) -> String {
    let Outcome { status, out, err } = ptml(arguments);
    assert_eq!((status, &*err), (0, ""), "{arguments:?}");
    out
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn spawn(arguments: &[&str]) -> (process::Child, BufReader<process::ChildStdout>) {
    let mut command = process::Command::new(env!("CARGO_BIN_EXE_ptml"));
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let out = BufReader::new(child.stdout.take().unwrap());
    (child, out)
}

fn next_line(out: &mut impl BufRead) -> String {
    out.lines().next().unwrap().unwrap()
}

#[test]
fn eval_prints_its_last_expression() {
    assert_eq!(output(&["eval", "let x = 2; print x; x + 1"]), "2\n3\n");
    assert_eq!(output(&["eval", "let x = 2"]), "");
    assert_eq!(output(&["eval", "-1/4"]), "-0.25\n");
}

#[test]
fn run_prints_only_what_it_is_told_to() {
    let Outcome { status, out, err } = fed(&["run", "-"], "print 1\r\n2\r\n");
    assert_eq!((status, &*out), (0, "1\n"));
    assert!(err.contains("<stdin>:2: this value is not used"), "{err}");
}

#[test]
fn flags_go_on_either_side_of_the_command() {
    let code = "param a = 0; param b = 0; a / b";
    assert_eq!(output(&["--exact", "--set", "a=1", "eval", code, "--set", "b=4"]), "1/4\n");
    assert_eq!(output(&["eval", "--threads", "1", "--memory", "1G", "1/4", "--exact"]), "1/4\n");
}

#[test]
fn set_takes_an_expression_or_plain_text() {
    let code = "param ps = []; param name = \"\"; param g = AND; print ps, name, inputs(g)";
    let arguments =
        ["eval", code, "--set", "ps=[1e-3, 1/2]", "--set", "name=a b.c", "--set", "g=NOT"];
    assert_eq!(output(&arguments), "[0.001, 0.5] a b.c [\"a\"]\n");

    let unknown = ptml(&["eval", "param width = 1; print 1", "--set", "widht=2"]);
    assert_eq!((unknown.status, &*unknown.out), (2, ""));
    assert!(unknown.err.contains("did you mean `width`?"));
    assert_eq!(ptml(&["eval", "param n = 1", "--set", "n=1 +"]).status, 1);
}

#[test]
fn json_has_a_line_for_each_value() {
    let code = "print \"a\\\"\", 1/4, float(2); print {m: [1, 0.5; 0, 1], t: [{x: true}]}";
    let expected = [
        json!({"value": "a\"", "method": "exact"}),
        json!({"value": 0.25, "method": "exact"}),
        json!({"value": 2.0, "method": "float"}),
        json!({"value": {"m": [[1, 0.5], [0, 1]], "t": [{"x": true}]}, "method": "exact"}),
    ];
    assert_eq!(json_lines(&output(&["--json", "eval", code])), expected);
    assert_eq!(
        output(&["--json", "--exact", "eval", "[913/1250, 2^70]"]),
        "{\"value\": [\"913/1250\", 1180591620717411303424], \"method\": \"exact\"}\n"
    );
    assert!(output(&["--json", "eval", "[1e-400, inf]"]).contains("[1e-400, \"inf\"]"));
}

#[test]
fn the_status_tells_what_went_wrong() {
    let cases: [(&[&str], i32); 10] = [
        (&["eval", "assert false"], 1),
        (&["eval", "1 +"], 1),
        (&["run", "nowhere.ptml"], 1),
        (&["run"], 2),
        (&["eval", "--bogus"], 2),
        (&["eval", "1", "--memory", "lots"], 2),
        (&["eval", "1", "--threads", "0"], 2),
        (&["eval", "2^(10^12)"], 3),
        (&["eval", "0..10^6", "--memory", "1M"], 3),
        (&["eval", "for i in 0..10^15 {}", "--timeout", "0.05"], 3),
    ];
    for (arguments, expected) in cases {
        let Outcome { status, out, err } = ptml(arguments);
        assert_eq!((status, &*out), (expected, ""), "{arguments:?}");
        assert!(!err.is_empty() && !err.contains('\x1b'), "{err}");
    }
}

#[test]
fn check_computes_nothing_and_reports_each_file() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).display().to_string()
    };
    assert_eq!(output(&["check", &write("good.ptml", "print load(\"absent.bench\"), 1 / 0")]), "");
    write("library.ptml", "fn f() = nowhere");
    let (user, broken) = (write("user.ptml", "use \"library.ptml\""), write("broken.ptml", "let"));
    let Outcome { status, err, .. } = ptml(&["check", &user, &broken]);
    assert!(
        status == 1 && err.contains("library.ptml:1") && err.contains("broken.ptml:1"),
        "{err}"
    );

    let cycle = ptml(&["check", "tests/language/files/hen.ptml"]);
    assert!(cycle.err.contains("hen.ptml uses egg.ptml uses hen.ptml"), "{}", cycle.err);
}

#[test]
fn scripts_run_apart_and_find_their_own_files() {
    let folder = tempfile::tempdir().unwrap();
    let script = folder.path().join("script.ptml");
    fs::write(&script, "param file = \"own.bench\"\nprint len(gates(load(file)))").unwrap();
    fs::write(folder.path().join("own.bench"), "INPUT(a)\nOUTPUT(y)\ny = NOT(a)").unwrap();
    let script = script.to_str().unwrap();
    assert_eq!(output(&["run", script, script]), "1\n1\n");
    assert_eq!(output(&["run", script, "--set", "file=examples/c17.bench"]), "6\n");
    assert_eq!(fed(&["run", script, "-"], "print file").status, 1);
}

#[test]
fn the_prompt_works_on_a_pipe() {
    let entries = "let x = 1\nx = 2; nope\nx = 3; 1/0\nfn f(n) {\n\n  g(n) + x\n}\nfn g(n) = n *\n 10\nf(2)\nhelp tie\nquit\n1";
    for arguments in [&["repl"][..], &[]] {
        let Outcome { status, out, err } = fed(arguments, entries);
        assert!(
            status == 0 && out.starts_with("21\ntie(c, i, j)\n") && !out.ends_with("\n1\n"),
            "{out}"
        );
        assert!(err.contains("unknown name `nope`") && err.contains("division by zero"), "{err}");
    }
    let stopped = fed(&["--timeout", "1"], "let e = error(flip(0.1)^2, samples: 1e15)\ne");
    assert!(stopped.out.ends_with("(cut short)\n"), "{}", stopped.err);
    assert_eq!(fed(&["--timeout", "0.2"], "for i in 0..10^15 {}\n1").out, "1\n");
}

#[test]
fn the_prompt_shortens_what_print_shows_in_full() {
    let shown = |entries: &str| fed(&[], entries).out;
    let labelled = "    │  0  1\n00  │  1  0\n01  │  1  0\n10  │  1  0\n11  │  0  1\n";
    assert_eq!(shown("matrix(AND)"), labelled);
    let table = "[{n: n} for n in 0..100]";
    assert!(shown(table).ends_with("\n15\n… 84 more rows; `print _` shows all\n"));
    assert!(shown(&format!("{table}\nprint _")).ends_with("\n98\n99\n"));
    assert_eq!(output(&["eval", table]).lines().count(), 101);
    let marked = output(&["eval", "testability(AND, engine: \"epp\")"]);
    assert!(marked.split_once('\n').is_some_and(|(titles, rows)| {
        titles.ends_with("obs (heuristic)") && !rows.contains("heuristic")
    }));
}

#[test]
fn a_saved_prompt_prints_the_same_as_a_script() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("saved.ptml").display().to_string();
    let entries = "let x = 2; x + 1 # three\nnope\nfn f() = _\n:time _ * 10\n(_ + 1) * 2\nf()";
    let first = fed(&[], &format!("{entries}\n:save {file}"));
    assert_eq!(first.out, "3\n30\n62\n3\n");
    assert!(first.err.contains("Time: "), "{}", first.err);
    assert_eq!(output(&["run", &file]), first.out);

    let second = fed(&[], &format!("1\n:save {file}\n:load {file}\n:vars\n:lode"));
    assert_eq!(second.out, format!("1\n{}_  30\nf  <fn f()>\nx  2\n", first.out));
    assert!(second.err.contains(":save! ") && second.err.contains("did you mean `:load`?"));
}

#[test]
fn loading_again_reads_the_libraries_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::write(path("main.ptml"), "use \"cells.ptml\"\nprint rate").unwrap();
    let (mut child, mut out) = spawn(&["repl"]);
    for rate in ["1", "2"] {
        fs::write(path("cells.ptml"), format!("let rate = {rate}")).unwrap();
        let entry = format!(":load {}\n", path("main.ptml").display());
        std::io::Write::write_all(child.stdin.as_mut().unwrap(), entry.as_bytes()).unwrap();
        assert_eq!(next_line(&mut out), rate);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = output(&["completions", shell]);
        assert!(script.contains("merge") && script.contains("timeout"), "{shell}");
    }
    assert_eq!(ptml(&["completions", "bash", "--json"]).status, 2);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let (child, mut out) = spawn(&["eval", "for i in 0..10^15 { print i }"]);
    assert_eq!(next_line(&mut out), "0");
    drop(out);
    let ended = child.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stderr.is_empty());
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_run_but_only_an_entry_of_the_prompt() {
    use std::io::Write;

    let interrupt = |child: &process::Child| {
        process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap();
    };
    let endless = "print \"started\"; for i in 0..10^15 {}";
    let (mut child, mut out) = spawn(&["eval", endless]);
    assert_eq!(next_line(&mut out), "started");
    interrupt(&child);
    assert_eq!(child.wait().unwrap().code(), Some(130));

    let (mut child, mut out) = spawn(&["repl"]);
    writeln!(child.stdin.take().unwrap(), "let kept = 7\n{endless}\nkept").unwrap();
    assert_eq!(next_line(&mut out), "started");
    interrupt(&child);
    assert_eq!(next_line(&mut out), "7");
    assert!(child.wait().unwrap().success());
}

#[test]
fn exact_makes_queries_give_fractions() {
    let code = "fidelity(faulty(load(\"examples/c17.bench\"), 0.05))";
    assert_eq!(output(&["--exact", "eval", code]), "100341923/128000000\n");
}

#[test]
fn the_seed_alone_picks_the_digits() {
    let code = "error(faulty(load(\"examples/c17.bench\"), 0.05), samples: 1e5)";
    let sampled =
        |seed, threads| output(&["--json", "--seed", seed, "--threads", threads, "eval", code]);
    assert_eq!(sampled("1", "1"), sampled("1", "3"));
    assert_ne!(sampled("1", "1"), sampled("2", "1"));
    assert_eq!(json_lines(&sampled("1", "1"))[0]["method"], "sampled");
}

#[test]
fn an_estimate_that_is_cut_short_is_still_printed() {
    let code = "let e = error(flip(0.1), samples: 1e15); print \"error\"; print max(e, 0)";
    let Outcome { status, out, .. } = ptml(&["--json", "--timeout", "1", "eval", code]);
    assert_eq!((status, &json_lines(&out)[1]["cut_short"]), (3, &json!(true)));
}

#[test]
fn a_path_from_the_command_line_is_written_from_the_working_folder() {
    let folder = tempfile::tempdir().unwrap();
    let inner = folder.path().join("inner");
    std::fs::create_dir(&inner).unwrap();
    std::fs::write(inner.join("s.ptml"), "param out = 'x.json'; save(1, out)").unwrap();
    std::fs::write(inner.join("r.json"), "old").unwrap();
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_ptml"));
    command.current_dir(&folder).args(["run", "inner/s.ptml", "--set", "out=r.json"]);
    command.assert().success();
    assert_eq!(std::fs::read_to_string(inner.join("r.json")).unwrap(), "old");
    assert!(folder.path().join("r.json").exists());
}

#[test]
fn a_loaded_script_follows_the_seed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c.ptml");
    std::fs::write(&path, "flip(error(flip(0.1)^2, samples: 4096).value)").unwrap();
    let code = format!("error(load({path:?}))");
    let [one, two] = ["1", "2"].map(|seed| output(&["eval", &code, "--seed", seed]));
    assert_ne!(one, two);
}
