//! All that programs may rely on is listed in `tests/surface`, so that a break cannot go unnoticed.

mod rust;

use std::{collections::BTreeSet, env, fs, path::Path};

use crate::cli::output;

fn assert_listed(name: &str, lines: impl IntoIterator<Item = String>) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/surface").join(name);
    let found: BTreeSet<String> = lines.into_iter().collect();
    let text = fs::read_to_string(&path).unwrap_or_default();
    let listed: BTreeSet<String> = text.lines().map(String::from).collect();
    let gone: Vec<_> = listed.difference(&found).collect();
    assert!(
        gone.is_empty(),
        "these have changed or gone; take them out of {name} only if no program can break: {gone:#?}"
    );
    let new: Vec<_> = found.difference(&listed).collect();
    if env::var_os("PTML_BLESS").is_some() {
        fs::write(path, found.iter().map(|line| format!("{line}\n")).collect::<String>()).unwrap();
    } else {
        assert!(new.is_empty(), "`PTML_BLESS=1 cargo test surface` adds these for good: {new:#?}");
    }
}

/// A test of its own keeps the reference in step with the builtins and the library.
#[test]
fn the_language_is_as_listed() {
    let (mut library, mut items) = (String::new(), Vec::new());
    for line in include_str!("../../../docs/reference.md").lines() {
        let quoted = line.split('`').skip(1).step_by(2);
        if line.starts_with("### ") {
            items.extend(quoted.map(|signature| format!("{library}{signature}")));
        } else if line.starts_with("## ") {
            library = quoted.map(|import| import.replace("use ", "") + ".").collect();
        }
    }
    assert_listed("language.txt", items);
}

#[test]
fn the_fields_of_results_are_as_listed() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/surface/fields.ptml");
    let fields = crate::cli::ptml(&["run", script]);
    assert_eq!(fields.status, 0, "{}", fields.err);
    assert_listed("fields.txt", fields.out.lines().map(String::from));
}

#[test]
fn the_command_line_is_as_listed() {
    let help = output(&["-h"]);
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let mut lines = Vec::new();
    for command in commands.map_while(|line| line.split_whitespace().next()) {
        let help = if command == "help" { String::new() } else { output(&[command, "-h"]) };
        let flags = help.lines().map(str::trim).filter(|line| line.starts_with(['-', '<']));
        lines.extend(flags.map(|flag| format!("{command} {}", flag.split("  ").next().unwrap())));
    }
    assert_listed("command_line.txt", lines);
}

#[test]
fn the_rust_api_is_as_listed() {
    assert_listed("rust.txt", rust::api());
}
