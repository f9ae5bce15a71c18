//! The brackets and words of an SDF file.

use std::sync::Arc;

use crate::diag::{Error, Result, Source};

const DEEPEST: usize = 64;

/// A word, or what stands between a pair of brackets.
pub(super) struct Form<'a> {
    /// The word, or the opening bracket.
    pub text: &'a str,
    pub items: Vec<Form<'a>>,
}

impl<'a> Form<'a> {
    pub fn is_list(&self) -> bool {
        self.text == "("
    }

    /// The keyword of a list, in capitals.
    pub fn keyword(&self) -> String {
        self.items.first().map_or_else(String::new, |first| first.text.to_ascii_uppercase())
    }

    /// What follows the keyword.
    pub fn rest(&self) -> &[Self] {
        self.items.get(1..).unwrap_or_default()
    }

    /// The words of some forms, run together.
    pub fn joined(forms: &[Self]) -> String {
        forms.iter().map(|form| form.text).collect()
    }
}

pub(super) struct Scanner<'a> {
    source: &'a Arc<Source>,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self { source, rest: source.text() }
    }

    /// A bracket, a string or a word.
    pub fn token(&mut self) -> Result<&'a str> {
        loop {
            self.rest = self.rest.trim_ascii_start();
            let end = match self.rest.as_bytes() {
                [b'/', b'/', ..] => "\n",
                [b'/', b'*', ..] => "*/",
                _ => break,
            };
            self.rest = self.rest[2..].split_once(end).map_or("", |(_, after)| after);
        }
        let mut escaped = false;
        let mut ends_word = |char: char| {
            let ends = !escaped && (char.is_ascii_whitespace() || matches!(char, '(' | ')'));
            escaped = !escaped && char == '\\';
            ends
        };
        let length = match self.rest.as_bytes() {
            [] => None,
            [b'(' | b')', ..] => Some(1),
            [b'"', ..] => self.rest[1..].find('"').map(|end| end + 2),
            _ => self.rest.find(&mut ends_word),
        };
        let token;
        (token, self.rest) = self.rest.split_at(length.ok_or_else(|| self.cut_off())?);
        Ok(token)
    }

    fn cut_off(&self) -> Error {
        let last = self.source.text().trim_end().rsplit('\n').next();
        self.source.error(last.unwrap_or(self.source.text()), "unexpected end of this SDF file")
    }

    /// The next form, or `None` at a closing bracket.
    pub fn form(&mut self, depth: usize) -> Result<Option<Form<'a>>> {
        let mut form = Form { text: self.token()?, items: Vec::new() };
        if depth > DEEPEST {
            let error = Error::limit(format!("brackets in SDF may nest {DEEPEST} deep"));
            return Err(error.or_at(&self.source.span(form.text)));
        }
        while form.is_list()
            && let Some(item) = self.form(depth + 1)?
        {
            form.items.push(item);
        }
        Ok(Some(form).filter(|form| form.text != ")"))
    }
}
