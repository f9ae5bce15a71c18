//! Writing a file whole or not at all.

use std::{
    io::{self, Write},
    path::Path,
};

use flate2::{Compression, write::GzEncoder};

use crate::diag::{Error, Result};

/// Writes beside the file, and then takes its place. A name that ends in `.gz` is gzipped.
pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes).map_err(|cause| {
        Error::invalid(format!("cannot write `{}`: {}", path.display(), cause.kind()))
    })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link stays a link, and a file keeps its permissions.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let existing = target.metadata().ok();
    if existing.as_ref().is_some_and(|facts| !facts.is_file() && !facts.is_dir()) {
        return std::fs::write(target, bytes);
    } else if existing.as_ref().is_some_and(|facts| facts.permissions().readonly()) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut draft =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    match path.extension().is_some_and(|last| last.eq_ignore_ascii_case("gz")) {
        true => {
            let mut packer = GzEncoder::new(&mut draft, Compression::default());
            packer.write_all(bytes).and_then(|()| packer.try_finish())?;
        }
        false => draft.write_all(bytes)?,
    }
    existing.map(|facts| draft.as_file().set_permissions(facts.permissions())).transpose()?;
    draft.as_file().sync_all()?;
    Ok(draft.persist(target).map(drop)?)
}
