//! Named texts, and ranges of bytes within them.

use std::{fmt, ops::Range, sync::Arc};

use super::Error;

/// A script or a data file.
pub(crate) struct Source {
    name: String,
    text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into() })
    }

    /// The one place where bytes become text. It is UTF-16 if it starts like that; otherwise it is
    /// UTF-8 where it can be, and Windows-1252 elsewhere. A CR alone ends a line too.
    pub fn decode(name: impl Into<String>, bytes: Vec<u8>) -> Arc<Self> {
        let wide = match bytes[..] {
            [1..=127, 0, ..] => Some(encoding_rs::UTF_16LE),
            [0, 1..=127, ..] => Some(encoding_rs::UTF_16BE),
            _ => encoding_rs::Encoding::for_bom(&bytes)
                .map(|(marked, _)| marked)
                .filter(|&marked| marked != encoding_rs::UTF_8),
        };
        let mut text = match wide {
            Some(encoding) => encoding.decode(&bytes).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|mixed| {
                let western =
                    |bytes| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0;
                mixed
                    .as_bytes()
                    .utf8_chunks()
                    .flat_map(|chunk| [chunk.valid().into(), western(chunk.invalid())])
                    .collect()
            }),
        };
        text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
        // Old DOS files end with Ctrl-Z.
        text.truncate(text.trim_end_matches('\x1a').len());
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

    /// The place of `part`, which is a slice of the text.
    pub fn span(self: &Arc<Self>, part: &str) -> Span {
        Span::new(self, self.range_of(part))
    }

    /// A mistake at `part`, which is a slice of the text.
    pub fn error(self: &Arc<Self>, part: &str, message: impl Into<String>) -> Error {
        Error::invalid(message).or_at(&self.span(part))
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
