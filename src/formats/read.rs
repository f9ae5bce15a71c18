//! Reading a file, which may be gzipped, within the budget.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::{Arc, OnceLock},
};

use flate2::bufread::MultiGzDecoder;

use crate::{
    budget::Budget,
    diag::{Error, Result, Source},
};

/// The most bytes of a file, once it is unpacked.
const LARGEST_FILE: u64 = 4 << 30;
/// How much is read between two looks at the budget.
const PIECE: u64 = 1 << 20;

static WATCHER: OnceLock<fn(&Path, &[u8])> = OnceLock::new();

/// Shows `watcher` every file that this process reads from now on. There can be only one.
pub(crate) fn watch_reads(watcher: fn(&Path, &[u8])) {
    _ = WATCHER.set(watcher);
}

pub(crate) fn read_text(path: &Path, budget: &Budget) -> Result<Arc<Source>> {
    Ok(Source::decode(path.display().to_string(), read_bytes(path, budget)?))
}

pub(crate) fn read_bytes(path: &Path, budget: &Budget) -> Result<Vec<u8>> {
    let name = format!("`{}`", path.display());
    let file = File::open(path).map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => not_found(failure(&name, &cause), path),
        _ => failure(&name, &cause),
    })?;
    let length = file.metadata().map_or(0, |facts| facts.len());
    check_length(length, &name, budget)?;
    let bytes = match read_pieces(file, length + 1, &name, budget)? {
        packed if packed.starts_with(b"\x1f\x8b") => {
            read_stream(MultiGzDecoder::new(&packed[..]), &format!("{name}, unpacked,"), budget)?
        }
        plain => plain,
    };
    WATCHER.get().inspect(|watcher| watcher(path, &bytes));
    Ok(bytes)
}

/// All that `stream` gives, which may have no end.
pub(crate) fn read_stream(stream: impl Read, name: &str, budget: &Budget) -> Result<Vec<u8>> {
    read_pieces(stream, PIECE, name, budget)
}

/// One growing buffer would leave its earlier copies behind, and so take far more than its length.
fn read_pieces(mut stream: impl Read, first: u64, name: &str, budget: &Budget) -> Result<Vec<u8>> {
    let (mut pieces, mut wanted, mut length) = (Vec::new(), first, 0);
    loop {
        let mut piece = Vec::with_capacity(wanted as usize);
        let read = stream.by_ref().take(wanted).read_to_end(&mut piece);
        let read = read.map_err(|cause| failure(name, &cause))? as u64;
        if read < wanted && pieces.is_empty() {
            return Ok(piece);
        }
        pieces.push(piece);
        if read < wanted {
            return Ok(pieces.concat());
        }
        (length, wanted) = (length + read, PIECE);
        budget.poll()?;
        check_length(length, name, budget)?;
    }
}

fn check_length(bytes: u64, name: &str, budget: &Budget) -> Result<()> {
    if bytes > LARGEST_FILE {
        return Err(Error::limit(format!(
            "{name} is past the limit of {} GiB",
            LARGEST_FILE >> 30
        )));
    }
    // Joining the pieces takes as much again, and a short file is always welcome.
    let needed = if bytes < PIECE { 0 } else { 2 * bytes };
    budget.fit(needed as f64, format_args!("reading {name}"))
}

fn failure(name: &str, cause: &io::Error) -> Error {
    let message = format!("cannot read {}: {cause}", name.trim_end_matches(','));
    match cause.kind() {
        io::ErrorKind::OutOfMemory => Error::limit(message),
        _ => Error::invalid(message),
    }
}

/// Says where the file was looked for, and which one there it may be a slip for.
fn not_found(error: Error, path: &Path) -> Error {
    let Ok(full) = std::path::absolute(path) else { return error };
    let (Some(folder), Some(name)) = (full.parent(), full.file_name()) else { return error };
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    let error = error.suggest(&name.to_string_lossy(), names.iter().map(String::as_str));
    match path.is_relative() {
        true => error.hint(format!(
            "it was looked for in `{}`; a path in a script starts at that script's folder",
            folder.display()
        )),
        false => error,
    }
}
