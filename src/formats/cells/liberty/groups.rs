//! Liberty text to a tree of groups.

use std::sync::Arc;

use crate::{
    budget::Budget,
    diag::{Error, Result, Source},
};

/// Groups below a cell's pins hold timing and power, and are passed over unless the cell is used.
/// Its tables then lie as deep below it as its pins do in the file.
const DEEPEST_KEPT: usize = 3;

/// `kind (names) { attribute : value; … }`
#[derive(Default)]
pub(super) struct Group<'a> {
    pub kind: &'a str,
    pub names: Vec<&'a str>,
    attributes: Vec<(&'a str, &'a str)>,
    /// `attribute (values);`
    lists: Vec<(&'a str, Vec<&'a str>)>,
    pub groups: Vec<Group<'a>>,
    /// The text between its braces.
    body: &'a str,
}

impl<'a> Group<'a> {
    pub fn get(&self, attribute: &str) -> Option<&'a str> {
        self.attributes.iter().rev().find(|(name, _)| *name == attribute).map(|&(_, value)| value)
    }

    pub fn lists(&self, attribute: &str) -> impl Iterator<Item = &[&'a str]> {
        self.lists.iter().filter(move |(name, _)| *name == attribute).map(|(_, list)| &list[..])
    }

    pub fn list(&self, attribute: &str) -> Option<&[&'a str]> {
        self.lists(attribute).last()
    }

    pub fn all(&self, kind: &str) -> impl Iterator<Item = &Self> {
        self.groups.iter().filter(move |group| group.kind == kind)
    }
}

/// The groups at the top of a file.
pub(super) fn parse<'a>(source: &'a Arc<Source>, budget: &Budget) -> Result<Vec<Group<'a>>> {
    read(Scanner { source, rest: source.text() }, budget)
}

/// The groups within a cell, down to its tables.
pub(super) fn in_full<'a>(source: &'a Arc<Source>, cell: &Group<'a>) -> Result<Vec<Group<'a>>> {
    read(Scanner { source, rest: cell.body }, &Budget::default())
}

fn read<'a>(mut scanner: Scanner<'a>, budget: &Budget) -> Result<Vec<Group<'a>>> {
    let source = scanner.source;
    let (mut group, mut outer, mut skipped) = (Group::default(), Vec::<Group>::new(), 0usize);
    loop {
        if scanner.eat('}')? {
            if skipped > 0 {
                skipped -= 1;
                continue;
            }
            budget.poll()?;
            let around = outer.pop().ok_or_else(|| scanner.expected("no further `}`"))?;
            let mut done = std::mem::replace(&mut group, around);
            done.body = &done.body[..done.body.len() - scanner.rest.len() - 1];
            group.groups.push(done);
        } else if scanner.rest.is_empty() && outer.is_empty() {
            return Ok(group.groups);
        } else if !scanner.eat(';')? {
            let name = scanner.word(b":(){};, \t\r\n")?;
            if scanner.eat(':')? {
                let value = scanner.word(b";}\r\n")?;
                group.attributes.extend((skipped == 0).then_some((name, value)));
                continue;
            }
            let names = scanner.arguments()?;
            if name == "include_file" {
                return Err(source
                    .error(name, "`include_file` is not followed")
                    .hint("list each file in `library:`"));
            } else if !scanner.eat('{')? {
                group.lists.extend((skipped == 0).then_some((name, names)));
                continue;
            }
            match skipped == 0 && outer.len() < DEEPEST_KEPT {
                true => outer.push(std::mem::replace(
                    &mut group,
                    Group { kind: name, names, body: scanner.rest, ..Group::default() },
                )),
                false => skipped += 1,
            }
        }
    }
}

struct Scanner<'a> {
    source: &'a Arc<Source>,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    fn expected(&self, what: &str) -> Error {
        let found = self.rest.split_whitespace().next();
        let last = || self.source.text().trim_end().rsplit('\n').next().unwrap_or_default();
        match found {
            Some(found) => {
                self.source.error(found, format!("expected {what} in this Liberty library"))
            }
            None => self.source.error(last(), "unexpected end of file in this Liberty library"),
        }
    }

    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            let blanks =
                self.rest.bytes().take_while(|&byte| byte <= b' ' || byte == b'\\').count();
            self.rest = &self.rest[blanks..];
            self.rest = match self.rest.as_bytes() {
                [b'/', b'*', ..] => {
                    self.rest[2..]
                        .split_once("*/")
                        .ok_or_else(|| {
                            self.source.error(&self.rest[..2], "this comment has no end")
                        })?
                        .1
                }
                [b'/', b'/', ..] => &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..],
                _ => return Ok(()),
            };
        }
    }

    fn eat(&mut self, sign: char) -> Result<bool> {
        self.skip_blanks()?;
        Ok(self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some())
    }

    /// A string without its quotes, or the text up to one of `ends` or a comment.
    fn word(&mut self, ends: &[u8]) -> Result<&'a str> {
        let start = self.rest;
        if self.eat('"')? {
            let unclosed = || self.source.error(&start[..0], "this string has no end");
            let (word, rest) = self.rest.split_once('"').ok_or_else(unclosed)?;
            self.rest = rest;
            return Ok(word);
        }
        let bytes = self.rest.as_bytes();
        let length = (0..bytes.len())
            .find(|&at| ends.contains(&bytes[at]) || bytes[at..].starts_with(b"/*"));
        match self.rest.split_at(length.unwrap_or(bytes.len())) {
            ("", _) => Err(self.expected("a name or a value")),
            (word, rest) => {
                self.rest = rest;
                Ok(word.trim_end())
            }
        }
    }

    fn arguments(&mut self) -> Result<Vec<&'a str>> {
        if !self.eat('(')? {
            return Err(self.expected("`:` or `(`"));
        }
        let mut names = Vec::new();
        while !self.eat(')')? {
            if !self.eat(',')? {
                names.push(self.word(b",) \t\r\n")?);
            }
        }
        Ok(names)
    }
}
