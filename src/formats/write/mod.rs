//! Circuits to files. Each writer is a module with a `write` function, listed in [`WRITERS`].

mod aiger;
mod bench;
mod blif;
mod cover;
mod dot;
mod file;
mod plain;
mod ptml;
mod verilog;

use std::path::Path;

pub(crate) use file::write_whole;
pub(crate) use ptml::check_saved_version;

use super::text;
use crate::{
    budget::Budget,
    circuit::{Behavior, Circuit},
    diag::{Error, Result},
};

type Writer = fn(&Circuit, &Budget) -> Result<Vec<u8>>;

/// Each extension with its writer, and whether that is of a format for ideal logic alone.
const WRITERS: [(&str, Writer, bool); 7] = [
    ("bench", bench::write, true),
    ("blif", blif::write, true),
    ("v", verilog::write, true),
    ("aig", aiger::binary, true),
    ("aag", aiger::ascii, true),
    ("ptml", ptml::write, false),
    ("dot", dot::write, false),
];

/// Writes a circuit in the format that the extension names: `.bench`, `.blif`, `.v`, `.aig`, `.aag`,
/// `.ptml` or `.dot`, gzipped if `.gz` follows. The file appears whole or not at all. Only `.ptml`
/// holds noise; to the other netlist formats a noisy circuit's ideal is written, with a note.
pub fn save(circuit: &Circuit, path: impl AsRef<Path>, budget: &Budget) -> Result<()> {
    let (path, extension) = (path.as_ref(), text::extension(path.as_ref()));
    let Some(&(_, write, only_logic)) = WRITERS.iter().find(|(known, ..)| *known == extension)
    else {
        return Err(Error::invalid(format!(
            "the name `{}` gives no format for a circuit",
            path.display()
        ))
        .hint(format!("the formats are .{}", WRITERS.map(|(known, ..)| known).join(", ."))));
    };
    if only_logic
        && circuit
            .netlist
            .cells
            .iter()
            .any(|cell| matches!(cell.gate.behavior, Behavior::Random(_)))
    {
        return Err(Error::invalid(format!(
            "a .{extension} file cannot hold the random inputs that `average` makes"
        ))
        .hint("a .ptml file can"));
    }
    write_whole(path, &write(circuit, budget)?)?;
    if only_logic && circuit.is_noisy() {
        budget.note(&format!(
            "{} holds the ideal circuit, without its noise and faults; a .ptml file keeps them",
            path.display()
        ));
    }
    Ok(())
}

/// The lines as the bytes of a file.
fn file_of(lines: Vec<String>) -> Vec<u8> {
    (lines.join("\n") + "\n").into_bytes()
}
