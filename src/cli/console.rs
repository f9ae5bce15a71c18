//! Standard output and standard error.

use std::io::{self, IsTerminal, Write};

use super::progress;
use crate::diag::{Error, Result};

/// Standard output. When its reader has gone, as `head` does, the run ends quietly.
pub(super) struct Output;

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        progress::aside(|| io::stdout().write(bytes)).inspect_err(end_if_unread)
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

pub(super) fn write(text: &str) -> Result<()> {
    (Output.write_all(text.as_bytes()).and_then(|()| Output.flush()))
        .map_err(|cause| Error::invalid(format!("cannot write the output: {cause}")))
}

/// Whether `stream` is a terminal that knows escape codes.
pub(super) fn is_screen(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub(super) fn takes_color(stream: &impl IsTerminal) -> bool {
    is_screen(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub(super) fn report(error: &Error) {
    tell(&error.report(takes_color(&io::stderr())));
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub(super) fn tell(text: &str) {
    _ = progress::aside(|| io::stderr().write_all(text.as_bytes()));
}
