//! Text to tokens. A string becomes several, with those of each interpolated value among them.

use std::{ops::Range, sync::Arc};

use logos::{Lexer, Logos};

use super::{
    habits,
    token::{Spanned, Token},
};
use crate::diag::{Error, Result, Source, Span};

const BRACE_HINT: &str = "`{` starts a value within a string; write `\\{` for the brace itself";

pub(super) fn scan(source: &Arc<Source>) -> Result<Vec<Spanned<'_>>> {
    let mut scanner = Scanner {
        source,
        lexer: Token::lexer(source.text()),
        tokens: Vec::new(),
        holes: Vec::new(),
    };
    while let Some(token) = scanner.lexer.next() {
        scanner.take(token.map_err(|()| scanner.stray())?)?;
    }
    scanner.check_no_hole()?;
    Ok(scanner.tokens)
}

struct Scanner<'s> {
    source: &'s Arc<Source>,
    lexer: Lexer<'s, Token<'s>>,
    tokens: Vec<Spanned<'s>>,
    /// The interpolations that are open, innermost last.
    holes: Vec<Hole>,
}

struct Hole {
    quote: usize,
    start: usize,
    /// How many braces are open within it.
    braces: usize,
}

impl<'s> Scanner<'s> {
    fn take(&mut self, token: Token<'s>) -> Result<()> {
        let Range { start, end } = self.lexer.span();
        self.tokens.push((start, token.clone(), end));
        match (token, self.holes.last_mut()) {
            (Token::Quote, _) if self.lexer.slice() == "'" => return self.raw_string(start),
            (Token::Quote, _) => return self.string(start),
            (Token::Newline, _) => return self.check_no_hole(),
            (Token::OpenBrace, Some(hole)) => hole.braces += 1,
            (Token::CloseBrace, Some(&mut Hole { quote, braces: 0, .. })) => {
                self.holes.pop();
                return self.string(quote);
            }
            (Token::CloseBrace, Some(hole)) => hole.braces -= 1,
            _ => {}
        }
        Ok(())
    }

    fn raw_string(&mut self, quote: usize) -> Result<()> {
        let rest = self.lexer.remainder();
        let length = rest.find(['\'', '\n']).filter(|&at| rest[at..].starts_with('\''));
        let length = length.ok_or_else(|| self.unclosed(quote))?;
        self.end_text(rest[..length].to_owned(), length, Token::Unquote);
        Ok(())
    }

    /// Reads up to the end of the string that opened at `quote`, or to its next value.
    fn string(&mut self, quote: usize) -> Result<()> {
        let start = self.lexer.span().end;
        let mut chars = self.lexer.remainder().char_indices().peekable();
        let mut text = String::new();
        while let Some((at, char)) = chars.next() {
            match char {
                '\n' => break,
                '{' | '}' if chars.next_if(|&(_, next)| next == char).is_some() => text.push(char),
                '"' | '{' => {
                    if char == '{' {
                        self.holes.push(Hole { quote, start: start + at, braces: 0 });
                    }
                    let end = if char == '"' { Token::Unquote } else { Token::OpenHole };
                    self.end_text(text, at, end);
                    return Ok(());
                }
                '\\' => text.push(match chars.next() {
                    Some((_, 'n')) => '\n',
                    Some((_, 't')) => '\t',
                    Some((_, 'r')) => '\r',
                    Some((_, same @ ('\\' | '"' | '\'' | '{' | '}'))) => same,
                    Some((_, '\n')) | None => break,
                    Some((_, other)) => return Err(self.bad_escape(start + at, other)),
                }),
                _ => text.push(char),
            }
        }
        Err(self.unclosed(quote))
    }

    /// Takes `length` bytes as `text`, and the byte after them as `end`.
    fn end_text(&mut self, text: String, length: usize, end: Token<'s>) {
        let start = self.lexer.span().end;
        if length > 0 {
            self.tokens.push((start, Token::Text(text), start + length));
        }
        self.tokens.push((start + length, end, start + length + 1));
        self.lexer.bump(length + 1);
    }

    fn check_no_hole(&self) -> Result<()> {
        let Some(hole) = self.holes.last() else { return Ok(()) };
        let error = Error::invalid("a `{` in this string is never closed").hint(BRACE_HINT);
        Err(error.label(&self.span(hole.start..hole.start + 1), "it opens here"))
    }

    fn unclosed(&self, quote: usize) -> Error {
        self.check_no_hole().err().unwrap_or_else(|| {
            let error = Error::invalid("this string is not closed on its line")
                .label(&self.span(quote..quote + 1), "it opens here");
            let (before, string) = self.source.text().split_at(quote);
            match before.chars().next_back().filter(|_| string.starts_with('\'')) {
                Some('0'..='9') if string[1..].starts_with(['b', 'd', 'h']) => {
                    error.hint(habits::BITS)
                }
                Some(last) if last.is_alphanumeric() || "])".contains(last) => error
                    .hint("a matrix is transposed by `transpose(m)`, and a wire inverted by `not`"),
                _ => error,
            }
        })
    }

    fn bad_escape(&self, start: usize, char: char) -> Error {
        Error::invalid(format!("`\\{char}` is no escape"))
            .label(&self.span(start..start + 1 + char.len_utf8()), "")
            .hint("single quotes take a backslash as it is: 'C:\\cells\\nand.blif'")
    }

    fn stray(&self) -> Error {
        let start = self.lexer.span().start;
        let char = self.source.text()[start..].chars().next().unwrap_or_default();
        let shown = if char.is_control() { char.escape_debug().to_string() } else { char.into() };
        let error = Error::invalid(format!("unexpected character `{shown}`"))
            .label(&self.span(start..start + char.len_utf8()), "");
        match char {
            _ if !self.holes.is_empty() => error.hint(BRACE_HINT),
            '&' | '∧' => error.hint("write `and`"),
            '|' | '∨' => error.hint("write `or`; circuits side by side are `a || b`"),
            '!' | '~' | '¬' => error.hint("write `not`"),
            '⊕' => error.hint("write `xor`"),
            '×' | '·' => error.hint("write `*`"),
            '“' | '”' | '‘' | '’' | '`' => error.hint("strings take straight quotes"),
            '@' if self.source.text()[..start].trim_end().ends_with("always") => {
                error.hint(habits::REGISTER)
            }
            '@' => error.hint("matrices multiply with `*`, and a function is `fn(x) = x + 1`"),
            '$' => error.hint("names take no `$`, and `print x` shows a value"),
            '\\' if self.source.text()[start..].starts_with("\\otimes") => {
                error.hint("write `⊗` or `||`; at the prompt, Tab after `\\otimes` makes the sign")
            }
            '\\' => error.hint(
                "a statement goes on by itself after an operator, a comma or an open bracket",
            ),
            '?' => error.hint("a choice is written `if a { b } else { c }`"),
            _ => error,
        }
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.source, range)
    }
}
