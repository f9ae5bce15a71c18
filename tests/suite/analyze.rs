//! `ptml analyze`.

use std::{fs, path::Path, time::Duration};

use assert_cmd::Command;
use serde_json::Value;

const C17: &str = "examples/c17.bench";
const COUNTER: &str = "examples/mapped/counter.v --library examples/mapped/cells.lib";

fn analyze(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ptml"));
    command.arg("analyze").args(arguments.split_whitespace());
    command
}

fn output(command: &mut Command) -> String {
    String::from_utf8(command.assert().success().get_output().stdout.clone()).unwrap()
}

fn json(command: &mut Command) -> Value {
    serde_json::from_str(&output(command.arg("--json"))).unwrap()
}

#[track_caller]
fn assert_agrees(reported: &Value, code: &str) {
    let expected = ptml::Interpreter::new().eval(code).unwrap().number().unwrap().value();
    assert!(
        (reported.as_f64().unwrap() / expected - 1.0).abs() < 1e-9,
        "{reported} is not {expected}"
    );
}

fn page(netlist: &Path, folder: &Path) -> String {
    let path = folder.join("report.html");
    output(analyze("").arg(netlist).arg("--html").arg(&path));
    fs::read_to_string(path).unwrap()
}

#[test]
fn the_figures_are_those_of_the_queries() {
    let report = &json(&mut analyze(&format!("{C17} --gate-rate 1e-6 --frequency 2GHz")))["value"];
    // The six gates of c17 are seen 79/16 times in all, and its worst always.
    assert_agrees(&report["summary"]["ser"]["value"], "79/16 * 1e-6");
    assert_agrees(&report["summary"]["fit"]["value"], "79/16 * 1e-6 * 2e9 * 3600e9");
    assert_agrees(&report["gates"][0]["share"], "16/79");
    assert_agrees(&report["hardening"]["gain"]["value"], "0.9 * 16/79");
    assert_eq!(report["placeholder_rates"], false);
    let curve = report["curve"].as_array().unwrap();
    assert!(curve.len() >= 3);
    for point in curve {
        assert_agrees(&point["error"], &format!("error(faulty(load('{C17}'), {}))", point["p"]));
    }
}

#[test]
fn exact_figures_are_fractions() {
    let report = json(&mut analyze(&format!("{C17} --exact")));
    assert_eq!(report["method"], "exact");
    assert_eq!(report["value"]["hardening"]["gain"]["value"], "72/395");
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn sampled_figures_have_intervals() {
    let report = json(analyze("").arg(crate::benchmarks::data("circuits/iscas85/c432.bench")));
    let gain = |part: &str| report[part]["hardening"]["gain"]["value"].as_f64().unwrap();
    assert_eq!(report["value"]["summary"]["ser"]["method"], "sampled");
    assert!(gain("low") < gain("value") && gain("value") < gain("high"));
    assert!(gain("high") - gain("low") < 0.05);
}

#[test]
fn a_mapped_netlist_takes_a_workload_and_a_table_of_rates() {
    let flags =
        "--workload examples/mapped/run.vcd --rates examples/mapped/rates.csv --frequency 500MHz";
    let report = &json(&mut analyze(&format!("{COUNTER} {flags}")))["value"];
    let script = "let c = load('examples/mapped/counter.v', library: 'examples/mapped/cells.lib')
        let flips = tsa(flops(c) + gates(c), fit: read_csv('examples/mapped/rates.csv'), frequency: 5e8)
        ser(c with flips, inputs: workload('examples/mapped/run.vcd')).fit";
    assert_agrees(&report["summary"]["fit"]["value"], script);
    assert_eq!(report["flops"][0]["type"], "DFFR");
}

#[test]
fn a_saved_circuit_is_read_without_its_faults() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved.ptml");
    let script = format!("save(faulty(load('{C17}'), 0.1), '{}')", path.display());
    ptml::Interpreter::new().eval(&script).unwrap();
    let report = &json(analyze("--gate-rate 1e-6").arg(&path))["value"];
    assert_agrees(&report["summary"]["ser"]["value"], "79/16 * 1e-6");
    assert!(report["notes"][0].as_str().unwrap().contains("left out"));
    analyze("--top c17").arg(&path).assert().code(2);
}

#[test]
fn a_kind_of_site_without_a_rate_is_not_struck() {
    let arguments = format!("{COUNTER} --flop-fit 2 --frequency 1e9 --input rst_n=1");
    let report = &json(&mut analyze(&arguments))["value"];
    assert_eq!(report["gates"], serde_json::json!([]));
    assert_agrees(&report["summary"]["fit"]["value"], "4");
    assert!(report["assumptions"][0].as_str().unwrap().contains("none for gates"));
}

#[test]
fn text_and_csv_list_the_sites() {
    let text = output(&mut analyze(&format!("{C17} --rows 1")));
    for words in
        ["placeholders", "Summary", "1 of 6; 1 more", "Error curve", "Hardening the top tenth"]
    {
        assert!(text.contains(words), "{text}");
    }
    let csv = output(&mut analyze(&format!("{C17} --csv")));
    assert!(csv.starts_with("site,kind,type,seen,ser,share,method\n"), "{csv}");
    assert_eq!(csv.lines().count(), 7);
}

#[test]
fn a_wide_circuit_gets_the_known_gain_and_curve() {
    // Every flip shows, since each gate is an output or feeds one through an XOR.
    let inputs: Vec<_> = (0..400).map(|at| format!("x{at}")).collect();
    let mut netlist: String = inputs.iter().map(|name| format!("INPUT({name})\n")).collect();
    for at in 0..400 {
        let [a, b, c] = [at, (7 * at + 1) % 400, (31 * at + 5) % 400].map(|at| &inputs[at]);
        netlist += &format!("OUTPUT(y{at})\ng{at} = AND({a}, {b})\ny{at} = XOR(g{at}, {c})\n");
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("wide.bench");
    fs::write(&path, netlist).unwrap();
    let report = json(analyze("--rows 1").arg(&path));
    assert_agrees(&report["value"]["hardening"]["gain"]["value"], "0.09");
    let ends = |end: &str| {
        report.get(end).unwrap_or(&report["value"])["curve"][0]["error"].as_f64().unwrap()
    };
    let truth = 1.0 - (1.0 - report["value"]["curve"][0]["p"].as_f64().unwrap()).powi(800);
    assert!(ends("low") <= 1.001 * truth && truth <= 1.001 * ends("high"), "{report}");
}

#[test]
fn flags_that_cannot_be_honoured_are_refused() {
    let cases = [
        ("--gate-rate 2", 2, "probability"),
        ("--gate-fit 1", 2, "--frequency"),
        ("--gate-fit 1 --gate-rate 0.1 --frequency 1", 2, "cannot be used with"),
        ("--frequency fast", 2, "500MHz"),
        ("--csv --json", 2, "not both"),
        ("--html examples/c17.bench", 2, "made from"),
        ("--csv --hardening 3", 2, "no `--hardening`"),
        ("--input N1=1 --input N1=0", 2, "twice"),
        ("--flop-rate 0.1", 1, "has none"),
        ("--frames 3", 1, "without flip-flops"),
        ("--gate-rate 0", 1, "nothing to report"),
        ("--rates examples/mapped/rates.csv", 1, "--frequency"),
        ("--input nothing=1", 1, "nothing"),
        ("--html no/such/folder.html", 1, "cannot write"),
    ];
    for (flags, status, words) in cases {
        let ran = analyze(&format!("{C17} {flags}")).assert().code(status).stdout("");
        let message = String::from_utf8_lossy(&ran.get_output().stderr);
        assert!(message.contains(words), "{flags}: {message}");
    }
}

#[test]
fn the_page_stands_alone_and_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let netlist = folder.path().join("a&b.blif");
    fs::write(&netlist, ".model <i>\n.inputs a\n.outputs <b>\"&\n.names a <b>\"&\n0 1\n.end\n")
        .unwrap();
    let page = page(&netlist, folder.path());
    assert!(page.contains("<td>&lt;b&gt;&quot;&amp;</td>") && page.contains("<svg"));
    for markup in ["<b>", "<i>", "src=", "href=", "url("] {
        assert!(!page.contains(markup), "{markup}");
    }
}

/// Clicks titles of the gates' table, and leaves the column after each click as the page's text.
const CLICKS: &str = r##"<script>
const table = document.querySelector("#gates");
const after = (column) => {
  table.querySelectorAll("th button")[column].click();
  const cells = [...table.tBodies[0].rows].map((row) => row.cells[column].textContent);
  return `${table.tHead.rows[0].cells[column].ariaSort}: ${cells.join(" ")};`;
};
document.body.textContent = [3, 3, 0].map(after).join("");
</script></body>"##;

#[test]
#[ignore = "needs `chromium` on the PATH"]
fn tables_sort_in_a_browser() {
    let folder = tempfile::tempdir().unwrap();
    let netlist = folder.path().join("chain.bench");
    let gates = "g10 = NOT(a)\ng9 = AND(g10, b)\ng11 = AND(g9, c)\n";
    fs::write(&netlist, format!("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(g11)\n{gates}")).unwrap();
    let driven = folder.path().join("driven.html");
    fs::write(&driven, page(&netlist, folder.path()).replace("</body>", CLICKS)).unwrap();
    let mut browser = Command::new("chromium");
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    browser.args(["--disable-background-networking", "--disable-component-update", "--dump-dom"]);
    // Chromium refuses to start as root with its sandbox on.
    if output(Command::new("id").arg("-u")).trim() == "0" {
        browser.arg("--no-sandbox");
    }
    browser.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    let shown = output(
        browser.arg(format!("file://{}", driven.display())).timeout(Duration::from_secs(300)),
    );
    let expected =
        "ascending: 2.5e-10 5e-10 1e-9;descending: 1e-9 5e-10 2.5e-10;ascending: g9 g10 g11;";
    assert!(shown.contains(expected), "{shown}");
}
