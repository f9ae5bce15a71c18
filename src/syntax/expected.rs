//! Syntax errors in words.

use std::sync::Arc;

use lalrpop_util::ParseError;

use super::token::{Spanned, Token};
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

const STATEMENTS: [&str; 13] = [
    "let", "param", "fn", "gate", "circuit", "fsm", "fault", "symbol", "use", "print", "assert",
    "reg", "states",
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

/// Adds a hint where the mistake is a common one, such as a habit from another language.
fn advise(error: Error, before: &[Spanned], after: &[Spanned], wanted: &str) -> Error {
    use Token::*;
    let Some((_, found, _)) = after.first() else { return error };
    let start = before.iter().rposition(|token| matches!(token.1, Newline | Semicolon | OpenBrace));
    let statement: Vec<&Token> =
        before[start.map_or(0, |at| at + 1)..].iter().map(|t| &t.1).collect();
    let hint = match (&statement[..], found) {
        ([Name("return")], _) => "a function gives the value of its last expression",
        ([Name("while")], _) => "the one loop is `for i in 0..n { … }`",
        ([Name("def" | "function" | "func")], _) => "a function is written `fn f(x) = x + 1`",
        ([Name("import" | "include")], _) => "write `use name`, or `use \"file.ptml\"`",
        ([Name("var" | "const")], _) => "write `let name = value`",
        ([.., Name("elif")], _) | (_, Name("elif")) => "write `else if`",
        ([Name(word)], Name(_) | Number(_) | Quote) => return error.suggest(word, STATEMENTS),
        ([.., Times], Times) => "a power is written `a^b`",
        ([] | [.., Over], Over) => "a comment starts with `#`",
        (_, Assign) if matches!(after.get(1), Some((_, Greater, _))) => {
            "a function with no name is written `fn(x) = x + 1`"
        }
        ([], _) if found.is_operator() => {
            "to go on to another line, end the first with the operator"
        }
        (_, Word("states" | "encoding")) => "that belongs inside an `fsm`",
        (_, Word("in")) => "to look for an item, write `contains(list, item)`",
        (_, Assign) if wanted.contains("operator") => {
            "`==` compares, and a named argument is written `name: value`"
        }
        (_, Colon) if statement.contains(&&OpenHole) => "for fewer digits, write `{round(x, 3)}`",
        ([If | For, ..], Colon) => "the body goes in braces: `{ … }`",
        (_, PlusMinus) => "a tolerance follows `≈`, as in `x ≈ 0.86 ± 0.01`",
        _ if found.is_keyword() && wanted.starts_with("a name") => "a keyword cannot be a name",
        _ if found.is_comparison() && statement.iter().any(|token| token.is_comparison()) => {
            "comparisons do not chain: write `a < b and b < c`"
        }
        ([.., Number(_)], Name(_)) if before.last().is_some_and(|last| last.2 == after[0].0) => {
            "a product needs its `*`, as in `2 * p`"
        }
        (_, Number(_) | Name(_)) if wanted.contains("`]`") => {
            "items are separated by `,`, and the rows of a matrix by `;`"
        }
        _ => return error,
    };
    error.hint(hint)
}
