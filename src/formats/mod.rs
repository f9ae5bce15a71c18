//! Files to circuits and back. Each format that is read is a module, listed in [`FORMATS`].

mod aiger;
mod bench;
mod blif;
mod cells;
mod chain;
mod def;
mod design;
mod drn;
mod kiss2;
mod prism;
mod qca;
mod read;
mod sdf;
mod sheet;
mod text;
mod verilog;
mod workload;
mod write;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use cells::Library;
pub(crate) use chain::{ChainFormat, ExplicitChain, ExplicitState};
pub use def::Placement;
pub(crate) use def::{Point, Row};
pub(crate) use read::{read_bytes, read_stream, read_text, watch_reads};
pub use sdf::Sdf;
pub(crate) use sdf::{Annotation, ByEdge, lengthen};
pub(crate) use sheet::{Cell, read_csv};
pub(crate) use text::extension;
pub(crate) use workload::Wave;
pub use workload::{Workload, WorkloadOptions};
pub use write::save;
pub(crate) use write::{check_saved_version, write_whole};

use crate::{
    budget::Budget,
    circuit::Circuit,
    diag::{Error, Result, Source},
};

struct Format {
    extensions: &'static [&'static str],
    /// Whether a file that starts with this line, comments aside, is surely in the format.
    recognize: fn(&str) -> bool,
    read: for<'a> fn(&'a Arc<Source>, &mut Library<'a>, &LoadOptions) -> Result<Circuit>,
    /// Whether it has modules, cells and clocks.
    hierarchical: bool,
}

const FORMATS: [Format; 6] =
    [bench::FORMAT, blif::FORMAT, verilog::FORMAT, aiger::FORMAT, kiss2::FORMAT, qca::FORMAT];

/// The options of [`load`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The module to take as the top of a hierarchy.
    pub top: Option<String>,
    /// Liberty files that define the cells. Where two define one, the first counts.
    pub library: Vec<PathBuf>,
    /// Circuits that stand for types of cell, whose names may hold `*` and `?`.
    pub cells: Vec<(String, Circuit)>,
    /// The inputs that carry the one clock. By default they are traced from the flip-flops.
    pub clock: Vec<String>,
    /// Limits on time and memory, and where notes go.
    pub budget: Budget,
}

/// Reads a netlist: `.bench`, BLIF, structural Verilog, AIGER, KISS2 or a QCADesigner layout,
/// gzipped or not. The extension says which, or else the text.
pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Circuit> {
    let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
    let bytes = read_bytes(path, &options.budget)?;
    let sources = options.library.iter().map(|path| read_text(path, &options.budget));
    let sources = sources.collect::<Result<Vec<_>>>()?;
    let source;
    let mut library = Library::new(&sources, options)?;
    let circuit = if bytes.starts_with(aiger::BINARY) {
        aiger::FORMAT.check(&name, options)?;
        aiger::parse(&name, &bytes, &options.budget)?
    } else {
        source = Source::decode(name, bytes);
        let format = Format::of(&source)?;
        format.check(source.name(), options)?;
        (format.read)(&source, &mut library, options)?
    };
    library.replace_the_rest(circuit)
}

/// Those of the netlists that can be read.
pub(crate) fn extensions() -> impl Iterator<Item = &'static str> {
    FORMATS.iter().flat_map(|format| format.extensions).copied()
}

impl Format {
    fn of(source: &Source) -> Result<&'static Self> {
        let first = text::lines(source.text()).find(|line| !line.is_empty()).unwrap_or_default();
        let extension = text::extension(Path::new(source.name()));
        let named = FORMATS.iter().find(|format| format.extensions.contains(&&*extension));
        let recognized = || FORMATS.iter().find(|format| (format.recognize)(first));
        if extension == "lib" {
            return Err(Error::invalid(format!(
                "`{}` is a cell library, not a netlist",
                source.name()
            ))
            .hint("give it with the netlist: `load(\"design.v\", library: \"cells.lib\")`"));
        }
        named.filter(|format| (format.recognize)(first)).or_else(recognized).or(named).ok_or_else(
            || {
                let known = extensions();
                Error::invalid(format!("`{}` is in no format that can be read", source.name()))
                    .hint(format!("the formats are .{}", known.collect::<Vec<_>>().join(", .")))
            },
        )
    }

    fn check(&self, file: &str, options: &LoadOptions) -> Result<()> {
        let given = [
            ("top", options.top.is_some()),
            ("library", !options.library.is_empty()),
            ("clock", !options.clock.is_empty()),
        ];
        match given.into_iter().find(|&(_, given)| given && !self.hierarchical) {
            Some((option, _)) => Err(Error::invalid(format!(
                "`{option}` means nothing for `{file}`, whose format has no modules, library cells or clocks"
            ))),
            None => Ok(()),
        }
    }
}
