//! Syntax errors in words.

use std::sync::Arc;

use lalrpop_util::ParseError;

use super::{
    habits::advise,
    token::{Spanned, Token},
};
use crate::diag::{Error, Source, Span};

/// What the parser could have taken, by the grammar's name for one token that stands for it.
const WORDS: [(&str, &str); 19] = [
    ("number", "a value"),
    ("name", "a name"),
    ("states", "`states`"),
    ("^", "an operator"),
    ("in", "`in`"),
    ("ideal", "`ideal`"),
    ("when", "`when`"),
    ("emit", "`emit`"),
    ("=", "`=`"),
    (":", "`:`"),
    (",", "`,`"),
    (";", "`;`"),
    ("->", "`->`"),
    ("(", "`(`"),
    ("{", "`{`"),
    (")", "`)`"),
    ("]", "`]`"),
    ("}", "`}`"),
    ("newline", "the end of the line"),
];

pub(super) fn explain(
    failure: ParseError<usize, Token, Error>,
    source: &Arc<Source>,
    tokens: &[Spanned],
) -> Error {
    let (start, expected) = match failure {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token, expected } => (token.0, expected),
        ParseError::UnrecognizedEof { expected, .. } => (usize::MAX, expected),
        ParseError::ExtraToken { token: (start, ..) }
        | ParseError::InvalidToken { location: start } => (start, Vec::new()),
    };
    let (before, after) = tokens.split_at(tokens.partition_point(|token| token.0 < start));
    let span = |&(start, _, end): &Spanned| Span::new(source, start..end);
    let (found, place, label) = match after.first() {
        None => ("the end of the script".to_owned(), before.last(), "after this"),
        Some((_, Token::Newline, _)) => ("the end of the line".into(), before.last(), "after this"),
        Some(token @ (_, Token::Quote, _)) => ("a string".into(), Some(token), ""),
        Some(token) => (format!("`{}`", span(token).text()), Some(token), ""),
    };
    let wanted = in_words(&expected);
    let mut error = Error::invalid(format!("expected {wanted}, but found {found}"));
    if let Some(token) = place {
        error = error.label(&span(token), label);
    }
    advise(error, before, after, &wanted)
}

fn in_words(expected: &[String]) -> String {
    let has = |token: &str| expected.iter().any(|name| name.trim_matches('"') == token);
    if has("let") {
        return "a statement".into();
    }
    let covered = |token: &str| match token {
        "name" | "{" if has("number") => true,
        "(" => has("number") || has("^"),
        ";" | "}" => has("newline"),
        "=" | ":" | "," if has("^") => has("newline") && has("+=") || token == ":",
        _ => false,
    };
    let words = WORDS.iter().filter(|(token, _)| has(token) && !covered(token));
    match &words.map(|&(_, words)| words).collect::<Vec<_>>()[..] {
        [] => "something else".into(),
        [only] => (*only).into(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}
