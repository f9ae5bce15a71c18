//! The stored results of runs, and their merging. docs/clusters.md states the format.

mod merge;
mod pool;
mod rows;
mod stored;
mod sweep;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

pub(crate) use merge::merge;
use serde::{Deserialize, Serialize};
pub(crate) use stored::Stored;

use crate::{
    budget::Budget,
    diag::{Error, Result},
    formats::{read_bytes, write_whole},
};

const FORMAT: &str = "ptml-record";
const VERSION: u64 = 1;

/// The values of each `print`.
pub(crate) type Prints = Vec<Vec<Stored>>;

/// One run: what it was given, and what it printed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// The version of ptml, which stands for the engines and the standard library.
    pub ptml: String,
    /// The hash of the scripts, and of the files that they `use`.
    pub program: String,
    /// The hash of each file that was read while it ran, by its path.
    pub files: BTreeMap<String, String>,
    pub parameters: BTreeMap<String, String>,
    pub exact: bool,
    pub seed: u64,
    /// The seeds that its queries had.
    pub streams: BTreeSet<u64>,
    /// False if Ctrl-C or the time limit ended it.
    pub finished: bool,
    pub prints: Prints,
}

/// What every version of the format starts with.
#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize)]
struct File<'a> {
    #[serde(flatten)]
    header: Header,
    #[serde(flatten)]
    record: &'a Record,
}

impl Record {
    pub fn read(path: &Path, budget: &Budget) -> Result<Self> {
        let (bytes, name) = (read_bytes(path, budget)?, path.display());
        match header(&bytes) {
            Some(Header { version: VERSION, .. }) => {
                serde_json::from_slice(&bytes).map_err(|cause| {
                    Error::invalid(format!("the record `{name}` is damaged: {cause}"))
                })
            }
            Some(Header { version, .. }) => Err(Error::invalid(format!(
                "`{name}` is a record of version {version}, and this ptml reads version {VERSION}"
            ))
            .hint("merge it with the ptml that wrote it")),
            None => Err(Error::invalid(format!("`{name}` is not a record, or not a whole one"))
                .hint("`ptml run SCRIPT --record FILE` writes one")),
        }
    }

    /// Fails unless a record may go to `path`, so that a long run is not made in vain.
    pub fn check_target(path: &Path) -> Result<()> {
        let refusal = |why| Error::invalid(format!("cannot record to `{}`: {why}", path.display()));
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        match path.metadata() {
            Ok(facts) if facts.is_dir() => Err(refusal("it is a folder".into())),
            Ok(facts) if !facts.is_file() => Ok(()),
            Ok(facts) if facts.permissions().readonly() => Err(refusal("it is read-only".into())),
            Ok(facts)
                if facts.len() > 0 && header(&read_bytes(path, &Budget::default())?).is_none() =>
            {
                Err(refusal("it holds something other than a record".into()))
            }
            _ => tempfile::tempfile_in(folder.unwrap_or(Path::new(".")))
                .map(drop)
                .map_err(|cause| refusal(format!("its folder: {}", cause.kind()))),
        }
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let header = Header { format: FORMAT.into(), version: VERSION };
        let mut bytes = serde_json::to_vec(&File { header, record: self })
            .map_err(|cause| Error::invalid(format!("cannot store the results: {cause}")))?;
        bytes.push(b'\n');
        write_whole(path, &bytes)
    }
}

fn header(bytes: &[u8]) -> Option<Header> {
    serde_json::from_slice(bytes).ok().filter(|header: &Header| header.format == FORMAT)
}
