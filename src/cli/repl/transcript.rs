//! The entries that succeeded, as a script that does the same.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use crate::{
    cli::console,
    diag::{Error, Result, count},
    formats::write_whole,
    syntax::{self, Class},
};

#[derive(Default)]
pub(super) struct Transcript {
    /// Each with the place of the expression whose value it showed.
    entries: Vec<(String, Option<Range<usize>>)>,
    /// Where the paths start in each entry that may have some.
    folders: Vec<PathBuf>,
    /// The files that it has written, and so may write again.
    written: Vec<PathBuf>,
}

impl Transcript {
    pub fn add(&mut self, code: &str, shown: Option<Range<usize>>) {
        self.note_folder(code, Path::new(""));
        self.entries.push((code.into(), shown));
    }

    pub fn add_script(&mut self, code: &str, path: &Path) {
        self.note_folder(code, path);
        self.entries.push((format!("# {}\n{}", path.display(), code.trim_end()), None));
    }

    fn note_folder(&mut self, code: &str, file: &Path) {
        if syntax::classify(code).iter().any(|(_, class)| *class == Class::String) {
            self.folders.push(folder_of(file));
        }
    }

    pub fn save(&mut self, path: &Path, overwrite: bool) -> Result<()> {
        let name = path.display();
        if path.exists() && !overwrite && !self.written.iter().any(|own| own == path) {
            let error = Error::invalid(format!("`{name}` exists"));
            return Err(error.hint(format!("`:save! {name}` overwrites it")));
        }
        let script = self.script();
        write_whole(path, script.as_bytes())?;
        self.written.push(path.into());
        console::tell(&format!("Wrote {} to `{name}`.\n", count(script.lines().count(), "line")));
        if self.folders.iter().any(|folder| *folder != folder_of(path)) {
            console::tell("Note: relative paths in it now start at its folder, so check them\n");
        }
        Ok(())
    }

    /// A value that was shown is printed, and named `_` if a later entry reads that.
    fn script(&self) -> String {
        let (mut lines, mut is_read) = (Vec::new(), false);
        for (code, shown) in self.entries.iter().rev() {
            lines.push(match shown.as_ref().map(|shown| code.split_at(shown.start)) {
                Some((before, last)) if is_read => {
                    format!("{before}let _ = {last}\nprint _\n")
                }
                Some((before, last)) => format!("{before}print {last}\n"),
                None => format!("{code}\n"),
            });
            is_read = reads_last(code) || is_read && shown.is_none();
        }
        lines.into_iter().rev().collect()
    }
}

/// Also within a string, which may hold `{_}`.
fn reads_last(code: &str) -> bool {
    code.split(|char: char| !char.is_alphanumeric() && char != '_').any(|word| word == "_")
}

fn folder_of(file: &Path) -> PathBuf {
    let folder = Path::new(".").join(file.parent().unwrap_or(Path::new("")));
    folder.canonicalize().unwrap_or(folder)
}
