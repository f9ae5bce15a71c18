//! Standard output and standard error.

use std::{
    io::{self, IsTerminal, Write},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use super::progress;
use crate::diag::{Error, Result};

static OUTLASTS_READER: AtomicBool = AtomicBool::new(false);

/// Standard output. When its reader has gone, as `head` does, the run ends quietly.
pub(super) struct Output;

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        progress::aside(|| io::stdout().write(bytes)).or_else(|cause| unread(cause, bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().or_else(|cause| unread(cause, ()))
    }
}

/// Makes the run go on when its reader has gone, since it has a record to write.
pub(super) fn outlast_reader() {
    OUTLASTS_READER.store(true, Relaxed);
}

fn unread<T>(failure: io::Error, as_if_read: T) -> io::Result<T> {
    match failure.kind() {
        io::ErrorKind::BrokenPipe if OUTLASTS_READER.load(Relaxed) => Ok(as_if_read),
        io::ErrorKind::BrokenPipe => std::process::exit(0),
        _ => Err(failure),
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
