//! Standard output and standard error.

use std::io::{self, IsTerminal, Write};

use super::progress;
use crate::diag::Error;

/// Standard output. When its reader has gone, as `head` does, the run ends quietly.
pub(super) struct Output;

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        progress::clear();
        io::stdout().write(bytes).inspect_err(end_if_unread)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().inspect_err(end_if_unread)
    }
}

fn end_if_unread(failure: &io::Error) {
    if failure.kind() == io::ErrorKind::BrokenPipe {
        std::process::exit(0);
    }
}

pub(super) fn report(error: &Error) {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    tell(&error.report(io::stderr().is_terminal() && !is_set("NO_COLOR") && !is_dumb));
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub(super) fn tell(text: &str) {
    progress::clear();
    _ = io::stderr().write_all(text.as_bytes());
}
