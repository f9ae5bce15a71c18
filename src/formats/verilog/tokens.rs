//! The words and signs of Verilog, with its conditional compilation and plain macros.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::diag::{Error, Result, Source};

/// Directives that carry no logic, each with the rest of its line.
const IGNORED: [&str; 11] = [
    "timescale",
    "default_nettype",
    "celldefine",
    "endcelldefine",
    "resetall",
    "nounconnected_drive",
    "line",
    "pragma",
    "delay_mode_path",
    "delay_mode_zero",
    "delay_mode_unit",
];
const LONG_SIGNS: [&str; 18] = [
    "+:", "-:", "===", "!==", "<<<", ">>>", "==", "!=", "<=", ">=", "<<", ">>", "&&", "||", "~^",
    "^~", "~&", "~|",
];
/// The most macros that may stand for one another in a row.
const MOST_EXPANSIONS: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A name or a keyword.
    Word,
    /// A name that was written with a backslash, and so is no keyword.
    Escaped,
    Number,
    Sign,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
}

pub(super) struct Tokens<'a> {
    pub source: &'a Arc<Source>,
    pub next: Token<'a>,
    /// The attributes before the next token.
    pub attributes: Vec<&'a str>,
    rest: &'a str,
    /// The text that follows each macro being read.
    suspended: Vec<&'a str>,
    macros: HashMap<&'a str, &'a str>,
    /// For each open `ifdef`: whether this branch counts, and whether one has.
    conditions: Vec<(bool, bool)>,
}

fn length(text: &str, belongs: impl Fn(u8) -> bool) -> usize {
    text.bytes().take_while(|&byte| belongs(byte)).count()
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

/// The length of the number that `text` starts with: `12`, `0.5`, `4'hF` or `'b 1`.
fn number_length(text: &str) -> usize {
    let size = length(text, |byte| is_letter(byte) || byte == b'.');
    let Some(based) = text[size..].trim_ascii_start().strip_prefix('\'') else { return size };
    let base = length(based, |byte| b"sS".contains(&byte));
    let digits = match based.as_bytes().get(base) {
        Some(letter) if b"bodhBODH".contains(letter) => based[base + 1..].trim_ascii_start(),
        _ => based,
    };
    text.len() - digits.len() + length(digits, |byte| is_letter(byte) || byte == b'?')
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Arc<Source>) -> Result<Self> {
        let (attributes, suspended, macros, conditions) = Default::default();
        let next = Token { kind: Kind::End, text: "" };
        let mut tokens =
            Self { source, next, attributes, rest: source.text(), suspended, macros, conditions };
        tokens.advance().map(|_| tokens)
    }

    pub fn at(&self, text: &str) -> bool {
        self.next.text == text && self.next.kind != Kind::Escaped
    }

    pub fn eat(&mut self, text: &str) -> Result<bool> {
        if self.at(text) { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn name(&mut self) -> Result<&'a str> {
        match self.next.kind {
            Kind::Word | Kind::Escaped => self.advance(),
            _ => Err(self.expected("a name")),
        }
    }

    pub fn expected(&self, what: &str) -> Error {
        match self.next {
            Token { kind: Kind::End, text } => {
                self.source.error(text, format!("unexpected end of file; {what} should follow"))
            }
            Token { text, .. } => {
                self.source.error(text, format!("expected {what}, but found `{text}`"))
            }
        }
    }

    /// Passes over all up to and including `end`.
    pub fn skip_past(&mut self, end: &str) -> Result<()> {
        while !self.at(end) && self.next.kind != Kind::End {
            self.advance()?;
        }
        self.expect(end)
    }

    /// Passes over one token, or a whole list in parentheses.
    pub fn skip_group(&mut self) -> Result<()> {
        let mut depth = 0;
        loop {
            depth += i32::from(self.at("(")) - i32::from(self.at(")"));
            if self.next.kind == Kind::End {
                return Err(self.expected("`)`"));
            }
            self.advance()?;
            if depth <= 0 {
                return Ok(());
            }
        }
    }

    /// Moves on, and gives the text of the token that was next.
    pub fn advance(&mut self) -> Result<&'a str> {
        self.attributes.clear();
        let mut expansions = 0;
        let token = loop {
            match self.scan()? {
                Token { kind: Kind::End, .. } if !self.suspended.is_empty() => {
                    self.rest = self.suspended.pop().unwrap_or_default()
                }
                Token { kind: Kind::Sign, text: "`" } if expansions < MOST_EXPANSIONS => {
                    expansions += usize::from(self.directive()?);
                }
                token if token.kind == Kind::End || self.is_active() => break token,
                _ => {}
            }
        };
        Ok(std::mem::replace(&mut self.next, token).text)
    }

    fn is_active(&self) -> bool {
        self.conditions.iter().all(|&(counts, _)| counts)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn take_line(&mut self) -> &'a str {
        self.take(self.rest.find('\n').unwrap_or(self.rest.len()))
    }

    /// The text between the two signs ahead and `end`.
    fn take_until(&mut self, end: &str) -> Result<&'a str> {
        let start = self.take(2);
        let inside;
        (inside, self.rest) = self.rest.split_once(end).ok_or_else(|| {
            self.source.error(start, format!("unexpected end of file; `{end}` should follow"))
        })?;
        Ok(inside)
    }

    fn scan(&mut self) -> Result<Token<'a>> {
        loop {
            self.rest = self.rest.trim_ascii_start();
            let (kind, length) = match self.rest.as_bytes() {
                [] => {
                    let last = self.source.text().trim_end().rsplit(char::is_whitespace).next();
                    return Ok(Token { kind: Kind::End, text: &last.unwrap_or_default()[..0] });
                }
                [b'/', b'/', ..] => {
                    self.take_line();
                    continue;
                }
                [b'/', b'*', ..] => {
                    self.take_until("*/")?;
                    continue;
                }
                [b'(', b'*', ..] if !self.rest[2..].trim_ascii_start().starts_with(')') => {
                    let attribute = self.take_until("*)")?;
                    self.attributes.push(attribute);
                    continue;
                }
                [b'\\', ..] => {
                    self.take(1);
                    (Kind::Escaped, length(self.rest, |byte| !byte.is_ascii_whitespace()))
                }
                [b'"', ..] => {
                    (Kind::Sign, self.rest[1..].find(['"', '\n']).map_or(1, |inside| inside + 2))
                }
                [b'0'..=b'9' | b'\'', ..] => (Kind::Number, number_length(self.rest)),
                [first, ..] if is_letter(*first) => (Kind::Word, length(self.rest, is_letter)),
                [b'(' | b')' | b',' | b';' | b'.', ..] => (Kind::Sign, 1),
                _ => (
                    Kind::Sign,
                    LONG_SIGNS
                        .iter()
                        .find(|sign| self.rest.starts_with(**sign))
                        .map_or(1, |sign| sign.len()),
                ),
            };
            return Ok(Token { kind, text: self.take(length) });
        }
    }

    /// Obeys the directive after a backtick, and says whether it was a macro.
    fn directive(&mut self) -> Result<bool> {
        let word = self.scan()?.text;
        let holds = match word {
            "ifdef" | "ifndef" | "elsif" => {
                let name = self.scan()?.text;
                self.macros.contains_key(name) != (word == "ifndef")
            }
            _ => true,
        };
        match (word, self.conditions.last().copied()) {
            ("ifdef" | "ifndef", _) => self.conditions.push((holds, holds)),
            ("elsif" | "else" | "endif", Some((_, done))) => {
                self.conditions.pop();
                self.conditions
                    .extend((word != "endif").then_some((holds && !done, holds || done)));
            }
            _ if !self.is_active() => {}
            _ if IGNORED.contains(&word) => _ = self.take_line(),
            ("define" | "undef", _) => {
                let (name, body) = (self.scan()?.text, self.take_line());
                _ = if word == "define" {
                    self.macros.insert(name, body)
                } else {
                    self.macros.remove(name)
                };
            }
            _ => {
                let unknown = || {
                    super::beyond_netlist(
                        self.source,
                        word,
                        &format!("the directive or macro `{word}`"),
                    )
                };
                let body = self
                    .macros
                    .get(word)
                    .filter(|body| !body.starts_with('('))
                    .ok_or_else(unknown)?;
                self.suspended.push(std::mem::replace(&mut self.rest, body));
                return Ok(true);
            }
        }
        Ok(false)
    }
}
