//! What the command line asks for.

use itertools::Itertools;

use crate::{Section, common::Result};

pub struct Choice {
    pub sections: Vec<Section>,
    /// Those that `sequential` takes in place of its own.
    pub circuits: Vec<String>,
    /// How long Storm gets for each circuit.
    pub storm_seconds: u32,
}

impl Choice {
    /// A benchmark runs whole, unless a section of it is named too.
    pub fn new(mut arguments: impl Iterator<Item = String>, all: &[Section]) -> Result<Choice> {
        let (mut benchmarks, mut parts, mut circuits) = (Vec::new(), Vec::new(), Vec::new());
        let mut storm_seconds = 20;
        while let Some(word) = arguments.next() {
            match word.as_str() {
                // Cargo adds this.
                "--bench" => {}
                "--storm" => {
                    let seconds = arguments.next().and_then(|seconds| seconds.parse().ok());
                    storm_seconds = seconds.ok_or("`--storm` takes a whole number of seconds")?;
                }
                name if all.iter().any(|section| section.0 == name) => benchmarks.push(word),
                name if all.iter().any(|section| section.1 == name) => parts.push(word),
                _ => circuits.push(word),
            }
        }
        let has = |names: &[String], name: &str| names.iter().any(|own| own == name);
        if let Some(word) = circuits.first().filter(|_| !has(&benchmarks, "sequential")) {
            let known =
                all.iter().map(|section| format!("  {} {}", section.0, section.1)).join("\n");
            return Err(format!("`{word}` is no benchmark or section. There are:\n{known}").into());
        }
        let is_chosen = |&(benchmark, part, _): &Section| {
            if benchmarks.is_empty() {
                return parts.is_empty() || has(&parts, part);
            }
            let is_narrowed = all.iter().any(|own| own.0 == benchmark && has(&parts, own.1));
            has(&benchmarks, benchmark) && (!is_narrowed || has(&parts, part))
        };
        let sections: Vec<Section> = all.iter().copied().filter(is_chosen).collect();
        match parts.iter().find(|part| sections.iter().all(|section| section.1 != **part)) {
            Some(part) => Err(format!("none of these benchmarks has a section `{part}`").into()),
            None => Ok(Choice { sections, circuits, storm_seconds }),
        }
    }
}
