//! The Boolean expressions of Liberty. Inversion binds tightest, then XOR, then AND, then OR.

use std::sync::Arc;

use crate::{
    diag::{Error, Result, Source},
    logic::{Lit, Logic},
};

const DEEPEST: usize = 200;

/// Builds `text`, a slice of the source, in which each of `names` stands for its value.
pub(super) fn build(
    source: &Arc<Source>,
    text: &str,
    names: &[(String, Lit)],
    logic: &mut Logic,
) -> Result<Lit> {
    let mut parser = Parser { source, text, rest: text, names, logic };
    let value = parser.sum(0)?;
    if parser.peek().is_some() { Err(parser.malformed()) } else { Ok(value) }
}

struct Parser<'a> {
    source: &'a Arc<Source>,
    text: &'a str,
    rest: &'a str,
    names: &'a [(String, Lit)],
    logic: &'a mut Logic,
}

fn is_letter(letter: char) -> bool {
    letter.is_alphanumeric() || "_[].".contains(letter)
}

impl Parser<'_> {
    fn malformed(&self) -> Error {
        self.source.error(self.text, format!("`{}` is no Boolean function", self.text))
    }

    fn peek(&mut self) -> Option<char> {
        self.rest =
            self.rest.trim_start_matches(|blank: char| blank.is_whitespace() || blank == '\\');
        self.rest.chars().next()
    }

    fn eat(&mut self, signs: &str) -> bool {
        let found = self.peek().is_some_and(|sign| signs.contains(sign));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn sum(&mut self, depth: usize) -> Result<Lit> {
        let mut terms = vec![self.product(depth)?];
        while self.eat("+|") {
            terms.push(self.product(depth)?);
        }
        Ok(self.logic.any(terms))
    }

    /// Two operands with nothing but space between them are ANDed.
    fn product(&mut self, depth: usize) -> Result<Lit> {
        let mut terms = vec![self.parity(depth)?];
        while self.eat("*&")
            || self.peek().is_some_and(|next| is_letter(next) || "(!".contains(next))
        {
            terms.push(self.parity(depth)?);
        }
        Ok(self.logic.all(terms))
    }

    fn parity(&mut self, depth: usize) -> Result<Lit> {
        let mut terms = vec![self.operand(depth)?];
        while self.eat("^") {
            terms.push(self.operand(depth)?);
        }
        Ok(self.logic.parity(terms))
    }

    fn operand(&mut self, depth: usize) -> Result<Lit> {
        let mut inverted = false;
        while self.eat("!") {
            inverted = !inverted;
        }
        let value = if self.eat("(") {
            if depth == DEEPEST {
                let error = Error::limit(format!("a function may nest {DEEPEST} deep"));
                return Err(error.or_at(&self.source.span(self.text)));
            }
            let inner = self.sum(depth + 1)?;
            if self.eat(")") { inner } else { return Err(self.malformed()) }
        } else {
            self.name()?
        };
        while self.eat("'") {
            inverted = !inverted;
        }
        Ok(value.invert_if(inverted))
    }

    fn name(&mut self) -> Result<Lit> {
        let name;
        (name, self.rest) =
            self.rest.split_at(self.rest.find(|next| !is_letter(next)).unwrap_or(self.rest.len()));
        match (name, self.names.iter().find(|(known, _)| known == name)) {
            (_, Some(&(_, value))) => Ok(value),
            ("0" | "1", _) => Ok(Lit::constant(name == "1")),
            ("", _) => Err(self.malformed()),
            _ => Err(self.source.error(name, format!("`{name}` is no input or state of its cell"))),
        }
    }
}
