//! What users have stored opens whole. `tests/stored` has a folder for each version of the formats.

use std::fs;

use serde_json::json;

use crate::cli::{json_lines, output, ptml};

#[test]
fn circuits_and_tests_of_version_1_open() {
    let code = r#"
        use "tests/stored/1/make.ptml"
        let saved = load("tests/stored/1/noisy.ptml")
        assert matrix(saved) == matrix(noisy) and nodes(saved) == nodes(noisy)
        let saved = load("tests/stored/1/machine.ptml")
        assert ser(saved, exact: true) == ser(machine, exact: true)
        assert min(coverage(struck, read_csv("tests/stored/1/tests.csv")).confidence) >= 0.99
    "#;
    output(&["eval", code]);
}

#[test]
fn records_of_version_1_merge() {
    let merged = output(&["merge", "--json", "tests/stored/1/a.json", "tests/stored/1/b.json"]);
    let [exact, sampled] = &json_lines(&merged)[..] else { panic!("{merged}") };
    assert_eq!(*exact, json!({"value": 0.18, "method": "exact"}));
    assert_eq!(sampled["samples"], 8192);
    assert!((sampled["low"].as_f64()..sampled["high"].as_f64()).contains(&Some(0.18)));
}

#[test]
fn files_say_their_version_and_a_later_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let [circuit, result] = ["c.ptml", "r.json"].map(|name| folder.path().join(name));
    output(&["eval", &format!("save(AND, {circuit:?}); save({{a: 1}}, {result:?})")]);
    assert_eq!(
        json_lines(&fs::read_to_string(result).unwrap()),
        [json!({"format": "ptml-result", "version": 1, "value": {"a": 1}, "method": "exact"})]
    );
    let text = fs::read_to_string(&circuit).unwrap();
    assert!(text.starts_with("# ptml-circuit version 1\n"));
    fs::write(&circuit, text.replace("version 1", "version 2")).unwrap();
    let refusal = ptml(&["eval", &format!("load({circuit:?})")]);
    assert!(refusal.status == 1 && refusal.err.contains("saved in version 2"), "{}", refusal.err);
}
