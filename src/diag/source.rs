//! Named texts, and ranges of bytes within them.

use std::{fmt, ops::Range, path::Path, sync::Arc};

use super::{Error, Result};

/// A script or a data file.
pub(crate) struct Source {
    name: String,
    text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into() })
    }

    pub fn read(path: &Path) -> Result<Arc<Self>> {
        let name = path.display().to_string();
        match std::fs::read(path) {
            Ok(bytes) => Ok(Self::decode(name, bytes)),
            Err(cause) => Err(Error::invalid(format!("cannot read `{name}`: {cause}"))),
        }
    }

    /// The one place where bytes become text. A byte-order mark picks the encoding; without one
    /// the text is UTF-8 if it can be, and Windows-1252 otherwise. A CR alone ends a line too.
    pub fn decode(name: impl Into<String>, bytes: Vec<u8>) -> Arc<Self> {
        let mut text = match String::from_utf8(bytes) {
            Ok(text) => text.strip_prefix('\u{feff}').map(String::from).unwrap_or(text),
            Err(other) => encoding_rs::WINDOWS_1252.decode(other.as_bytes()).0.into_owned(),
        };
        if text.match_indices('\r').any(|(at, _)| !text[at..].starts_with("\r\n")) {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        Self::new(name, text)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Where `part` lies, which is a slice of the text.
    pub fn range_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }
}

/// A range of bytes in a source.
#[derive(Clone)]
pub(crate) struct Span {
    source: Arc<Source>,
    range: Range<usize>,
}

impl Span {
    pub fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        Self { source: Arc::clone(source), range }
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.source
    }

    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    pub fn text(&self) -> &str {
        self.source.text.get(self.range()).unwrap_or_default()
    }

    /// The line on which the span starts, counted from 1.
    pub fn line(&self) -> usize {
        let before = self.source.text.bytes().take(self.range.start);
        before.filter(|&byte| byte == b'\n').count() + 1
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{:?}", self.source.name, self.range)
    }
}
