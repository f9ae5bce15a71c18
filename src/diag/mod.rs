//! The one error type, with spans that reach into scripts and data files.

mod report;
mod source;
mod suggest;

use std::fmt;

pub(crate) use source::{Source, Span};
pub(crate) use suggest::{count, listed};

/// The result of anything in ptml that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A mistake in a program, in its files or in the arguments of a call.
    Invalid,
    /// The engine that was asked for does not answer this query.
    Unsupported,
    /// The work needs more memory or operations than allowed, or passes a size limit.
    Limit,
    /// The time allowed has run out.
    Timeout,
    /// The work was cancelled.
    Interrupted,
}

/// A failure, with the places that caused it and hints on what to do.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    labels: Vec<(Span, String)>,
    hints: Vec<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            labels: Vec::new(),
            hints: Vec::new(),
        }))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// Marks a place. The first place marked is the one that the report leads with.
    pub(crate) fn label(mut self, span: &Span, text: impl Into<String>) -> Self {
        self.0.labels.push((span.clone(), text.into()));
        self
    }

    /// Marks a place, unless a more precise one is marked already.
    pub(crate) fn or_at(self, span: &Span) -> Self {
        if self.0.labels.is_empty() { self.label(span, "") } else { self }
    }

    pub(crate) fn hint(mut self, text: impl Into<String>) -> Self {
        self.0.hints.push(text.into());
        self
    }

    /// Adds "did you mean …?" if one of the `known` names is close to `name`.
    pub(crate) fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match suggest::nearest(name, known) {
            Some(nearest) => self.hint(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The one-line description.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Advice on what to do about it.
    pub fn hints(&self) -> &[String] {
        &self.0.hints
    }

    /// The full report: the message, the marked lines of source, and the hints.
    pub fn report(&self, color: bool) -> String {
        report::render(&self.0, color)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((span, _)) = self.0.labels.first() {
            write!(f, "{}:{}: ", span.source().name(), span.line())?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}
