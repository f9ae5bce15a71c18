//! Every `ptml` block of the documentation runs, and so does every example.

use std::{
    fs,
    path::{Path, PathBuf},
};

use assert_cmd::Command;

use crate::{
    benchmarks::data,
    language::{check, run},
};

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

/// A block must succeed. If it shows its output in comments, it must print just that.
fn run_blocks(page: &Path) -> usize {
    let text = fs::read_to_string(page).unwrap().replace("\r\n", "\n");
    let blocks = text.split("```ptml\n").skip(1).filter_map(|rest| rest.split("```").next());
    let (shown, plain): (Vec<_>, Vec<_>) = blocks.partition(|block| block.contains("#>"));
    let failures = plain.iter().filter_map(|block| run(block).result.err());
    let reports: String = failures.map(|error| error.report(false)).collect();
    assert!(reports.is_empty(), "{}:\n{reports}", page.display());
    check(shown.iter().copied());
    shown.len() + plain.len()
}

#[test]
fn every_block_runs() {
    let pages = [files(".", "md"), files("docs", "md")].concat();
    assert!(pages.iter().map(|page| run_blocks(page)).sum::<usize>() > 100);
}

#[test]
#[ignore = "reads the design from $PTML_DATA"]
fn every_block_of_the_design_runs() {
    assert!(run_blocks(&data("design/language.md")) >= 2);
}

fn run_example(example: &Path, settings: &[&str]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ptml"));
    let ran = command.arg("run").arg(example).args(settings).assert().success();
    let notes = String::from_utf8_lossy(&ran.get_output().stderr);
    assert!(notes.lines().all(|note| note.contains("terms above degree")), "{notes}");
    assert!(!ran.get_output().stdout.is_empty(), "{}", example.display());
}

#[test]
fn every_example_runs_and_is_listed() {
    let index = fs::read_to_string("examples/README.md").unwrap();
    for example in [files("examples", "ptml"), files("examples/textbook", "ptml")].concat() {
        let link = format!("{})", example.file_name().unwrap().display());
        assert!(index.contains(&link), "examples/README.md lacks {}", example.display());
        run_example(&example, &[]);
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn every_table_of_the_papers_runs() {
    let setting = format!("circuits={}", data("circuits").display());
    let mut tables = files("examples/textbook", "ptml");
    tables.retain(|script| fs::read_to_string(script).unwrap().contains("param circuits"));
    assert!(!tables.is_empty());
    tables.iter().for_each(|table| run_example(table, &["--set", &setting]));
}
