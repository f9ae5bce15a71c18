//! A Markov chain in discrete time, as plain data and as files.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use bitvec::vec::BitVec;

use super::{drn, extension, prism, write_whole};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    num::Number,
};

#[derive(Clone, Debug)]
pub(crate) struct ExplicitChain {
    /// The name of each bit of a state.
    pub variables: Vec<String>,
    /// Those with bits come first, in lexicographic order.
    pub states: Vec<ExplicitState>,
}

#[derive(Clone, Debug)]
pub(crate) struct ExplicitState {
    /// `None` for a state that was added as a start or an end.
    pub bits: Option<BitVec>,
    pub is_initial: bool,
    /// No two states share one.
    pub label: Option<String>,
    /// Its successors in rising order, with probabilities that sum to 1.
    pub row: Vec<(usize, Number)>,
}

pub(super) type Writer = fn(&ExplicitChain, &mut dyn Write) -> io::Result<()>;

/// The files that make up a format, by their extensions. The first names the format.
#[derive(Clone, Copy)]
pub(crate) struct ChainFormat(&'static [(&'static str, Writer)]);

impl ChainFormat {
    /// The one that the extension of `path` names.
    pub fn of(path: &Path) -> Result<Self> {
        let found = [prism::FILES, drn::FILES].into_iter().find(|own| own[0].0 == extension(path));
        found.map(Self).ok_or_else(|| {
            Error::invalid(format!("the name `{}` gives no format for a chain", path.display()))
                .hint("the formats are .tra for PRISM and .drn for Storm")
        })
    }

    /// Writes `path` after its companions, each whole or not at all, and returns the paths of all.
    pub fn write(
        self,
        chain: &ExplicitChain,
        path: &Path,
        budget: &Budget,
    ) -> Result<Vec<PathBuf>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let own = self.0[0].0;
        let at = name.to_ascii_lowercase().rfind(own).unwrap_or_default();
        let beside =
            |other| path.with_file_name([&name[..at], other, &name[at + own.len()..]].concat());
        let companions = self.0[1..].iter().map(|&(other, _)| beside(other));
        let paths = Vec::from_iter([path.to_owned()].into_iter().chain(companions));
        for (path, (_, write)) in paths.iter().zip(self.0).rev() {
            let mut bytes = Vec::new();
            write(chain, &mut bytes).expect("writing to memory cannot fail");
            budget.poll()?;
            write_whole(path, &bytes)?;
        }
        Ok(paths)
    }
}
