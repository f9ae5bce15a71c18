//! What a token means where it stands: which line ends end a statement, which names are special,
//! and which braces open a record. It also matches brackets, and bounds the depth of the tree.

use std::sync::Arc;

use super::token::{Spanned, Token};
use crate::diag::{Error, Result, Source, Span};

/// Special at the start of a statement, before a name.
pub(super) const LEADING: [&str; 12] = [
    "circuit", "encoding", "fault", "fsm", "gate", "next", "param", "reg", "states", "symbol",
    "use", "wire",
];
/// Special after a value.
pub(super) const TRAILING: [&str; 6] = ["as", "emit", "encoding", "ideal", "in", "when"];

/// The depth of a tree is at most its count of tokens along a path through the brackets.
const DEEPEST: usize = 10_000;
/// What a bracket adds to that count, so that they nest about 1,000 deep.
const BRACKET_DEPTH: usize = 9;

/// The inside of a pair of brackets, or the whole script.
#[derive(Default)]
struct Level<'s> {
    opener: Option<Spanned<'s>>,
    /// The tokens of the current item, and the depth of its deepest brackets.
    length: usize,
    inner: usize,
    /// The depth of the deepest item.
    depth: usize,
}

struct Layout<'s> {
    source: &'s Arc<Source>,
    level: Level<'s>,
    outer: Vec<Level<'s>>,
    tokens: Vec<Spanned<'s>>,
}

pub(super) fn arrange<'s>(
    source: &'s Arc<Source>,
    tokens: &[Spanned<'s>],
) -> Result<Vec<Spanned<'s>>> {
    let mut layout =
        Layout { source, level: Level::default(), outer: Vec::new(), tokens: Vec::new() };
    for (index, &(start, ref token, end)) in tokens.iter().enumerate() {
        if let Some(token) = layout.meaning(token, &source.text()[start..end], &tokens[index + 1..])
        {
            layout.push((start, token, end))?;
        }
    }
    match &layout.level.opener {
        Some(opener) => {
            let span = layout.span(opener);
            let message = format!("this `{}` is never closed", span.text());
            Err(Error::invalid(message).label(&span, "it opens here"))
        }
        None => Ok(layout.tokens),
    }
}

pub(super) fn is_unfinished(tokens: &[Spanned]) -> bool {
    let mut open = Vec::new();
    for (_, token, _) in tokens {
        if token.opens() {
            open.push(token.partner());
        } else if token.closes() && open.pop().as_ref() != Some(token) {
            return false;
        }
    }
    !open.is_empty() || significant(tokens).last().is_some_and(Token::continues)
}

fn significant<'a, 's>(tokens: &'a [Spanned<'s>]) -> impl Iterator<Item = &'a Token<'s>> {
    tokens.iter().map(|(_, token, _)| token).filter(|&token| *token != Token::Newline)
}

impl<'s> Layout<'s> {
    /// What `token` is here, with `rest` to follow; `None` if it is only space.
    fn meaning(&self, token: &Token<'s>, text: &'s str, rest: &[Spanned<'s>]) -> Option<Token<'s>> {
        use Token::*;
        let previous = self.previous();
        let next = rest.first().map(|(_, token, _)| token);
        let starts_statement = matches!(self.opener(), None | Some(OpenBrace))
            && matches!(previous, None | Some(Newline | Semicolon | OpenBrace));
        let after_value = previous.is_some_and(Token::ends_value);
        Some(match token {
            Newline => return self.line_end(rest),
            Name("use") if starts_statement && next == Some(&Quote) => Word(text),
            Name(_) if starts_statement && matches!(next, Some(Name(_))) => {
                if LEADING.contains(&text) { Word(text) } else { Name(text) }
            }
            Name(_) if after_value && TRAILING.contains(&text) => Word(text),
            _ if token.is_keyword() && (previous == Some(&Dot) || next == Some(&Colon)) => {
                Name(text)
            }
            OpenBrace if !after_value && previous != Some(&Else) && is_record(rest) => OpenRecord,
            _ => token.clone(),
        })
    }

    fn line_end(&self, rest: &[Spanned<'s>]) -> Option<Token<'s>> {
        use Token::*;
        // The last of a run of line ends stands for them all.
        let (_, next, _) = rest.first().filter(|(_, next, _)| *next != Newline)?;
        self.previous().filter(|previous| !previous.continues() && !previous.opens())?;
        match (self.opener(), next) {
            (Some(OpenRound | OpenSquare), _) | (_, Else | Arrow | CloseBrace) => None,
            (Some(OpenRecord), Comma) => None,
            (Some(OpenRecord), _) => Some(Comma),
            (_, OpenBrace) if !is_record(&rest[1..]) => None,
            (_, Name("ideal" | "when" | "emit"))
                if matches!(rest.get(1), Some((_, Name(_) | Not, _))) =>
            {
                None
            }
            _ => Some(Newline),
        }
    }

    fn push(&mut self, spanned: Spanned<'s>) -> Result<()> {
        let token = &spanned.1;
        if token.closes() {
            self.close(&spanned)?;
        } else if matches!(token, Token::Comma | Token::Semicolon | Token::Newline) {
            (self.level.length, self.level.inner) = (0, 0);
        } else {
            self.level.length += 1;
        }
        self.level.depth = self.level.depth.max(self.level.length + self.level.inner);
        if self.level.depth + BRACKET_DEPTH * self.outer.len() > DEEPEST {
            return Err(Error::limit("this expression is nested too deeply")
                .label(&self.span(&spanned), "")
                .hint("name its parts with `let`, or build it in a loop"));
        }
        if token.opens() {
            let inner = Level { opener: Some(spanned.clone()), ..Level::default() };
            self.outer.push(std::mem::replace(&mut self.level, inner));
        }
        self.tokens.push(spanned);
        Ok(())
    }

    fn close(&mut self, closer: &Spanned<'s>) -> Result<()> {
        let span = self.span(closer);
        let (Some(outer), Some(opener)) = (self.outer.pop(), &self.level.opener) else {
            let message = format!("this `{}` closes nothing", span.text());
            return Err(Error::invalid(message).label(&span, ""));
        };
        if opener.1.partner() != closer.1 {
            let opener = self.span(opener);
            let message = format!("`{}` is closed by `{}`", opener.text(), span.text());
            let error = Error::invalid(message).label(&opener, "it opens here");
            return Err(error.label(&span, "this does not match"));
        }
        self.level = Level { inner: outer.inner.max(self.level.depth + BRACKET_DEPTH), ..outer };
        Ok(())
    }

    fn previous(&self) -> Option<&Token<'s>> {
        self.tokens.last().map(|(_, token, _)| token)
    }

    fn opener(&self) -> Option<&Token<'s>> {
        self.level.opener.as_ref().map(|(_, token, _)| token)
    }

    fn span(&self, &(start, _, end): &Spanned) -> Span {
        Span::new(self.source, start..end)
    }
}

/// Whether the tokens after a `{` are those of a record: none, or a key and a colon.
fn is_record(inside: &[Spanned]) -> bool {
    let mut tokens = significant(inside);
    match tokens.next() {
        Some(Token::CloseBrace) => return true,
        Some(Token::Quote) => _ = tokens.find(|&token| *token == Token::Unquote),
        _ => {}
    }
    tokens.next() == Some(&Token::Colon)
}
