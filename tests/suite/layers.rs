//! A layer imports only from those before it.

use std::{fs, path::Path};

const LAYERS: &str = "diag budget num logic circuit formats timing engine lower analysis design render record syntax interp cli";

/// The layers that some source names after `crate::`, alone or in a group.
fn imported(source: &str) -> Vec<&str> {
    let mut found = Vec::new();
    for rest in source.split("crate::").skip(1) {
        let (mut depth, mut starts) = (0, vec![0]);
        for (at, symbol) in rest.char_indices().take_while(|_| rest.starts_with('{')) {
            depth += i32::from(symbol == '{') - i32::from(symbol == '}');
            match (depth, symbol) {
                (0, _) => break,
                (1, '{' | ',') => starts.push(at + 1),
                _ => {}
            }
        }
        let word =
            |at: usize| rest[at..].trim_start().split(|own: char| !own.is_alphabetic()).next();
        found.extend(starts.into_iter().filter_map(word));
    }
    found
}

fn check(path: &Path, later: &[&str]) -> usize {
    if path.ends_with("tests") || path.ends_with("tests.rs") || !path.exists() {
        return 0;
    } else if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| check(&entry.unwrap().path(), later)).sum();
    }
    let text = fs::read_to_string(path).unwrap();
    let code = text
        .lines()
        .take_while(|line| *line != "mod tests {")
        .filter(|line| !line.trim_start().starts_with("//"));
    for layer in imported(&code.collect::<Vec<_>>().join("\n")) {
        assert!(!later.contains(&layer), "{} imports `{layer}`", path.display());
    }
    1
}

#[test]
fn no_layer_imports_a_later_one() {
    assert_eq!(imported("use crate::{a::{x, y}, b};"), ["", "a", "b"]);
    let layers: Vec<&str> = LAYERS.split(' ').collect();
    for (at, layer) in layers.iter().enumerate() {
        let paths = [format!("src/{layer}"), format!("src/{layer}.rs")];
        assert!(
            paths.iter().map(|path| check(Path::new(path), &layers[at + 1..])).sum::<usize>() > 0,
            "{layer}"
        );
    }
}
