//! Files to circuits. Each format is a module with a `read` function, listed in [`FORMATS`].

mod bench;
mod blif;
mod cells;
mod nets;

use std::{path::Path, sync::Arc};

use crate::{
    budget::Budget,
    circuit::Circuit,
    diag::{Error, Result, Source},
};

type Reader = fn(&Arc<Source>, &LoadOptions) -> Result<Circuit>;

/// Each format's extension, a test of whether a line is surely in that format, and its reader.
const FORMATS: [(&str, fn(&str) -> bool, Reader); 3] = [
    ("bench", bench::recognize, bench::read),
    ("blif", blif::recognize, blif::read),
    ("eblif", blif::recognize, blif::read),
];

/// The options of [`load`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The model to take as the top of a hierarchy, in place of the first.
    pub top: Option<String>,
    /// Limits on time, and where notes go.
    pub budget: Budget,
}

/// Reads a netlist in the `.bench` or BLIF format. The extension says which, or else the text.
pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Circuit> {
    let path = path.as_ref();
    let source = Source::read(path)?;
    let extension = path.extension().unwrap_or_default();
    let mut lines = source.text().lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or_default();
    let format = (FORMATS.iter().find(|(known, ..)| extension.eq_ignore_ascii_case(known)))
        .or_else(|| FORMATS.iter().find(|(_, recognize, _)| recognize(first)));
    match format {
        Some((.., read)) => read(&source, options),
        None => {
            Err(Error::invalid(format!("`{}` is in no format that can be read", source.name()))
                .hint(format!("the formats are .{}", FORMATS.map(|(name, ..)| name).join(", ."))))
        }
    }
}
