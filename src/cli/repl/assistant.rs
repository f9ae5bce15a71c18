//! What the line editor asks while an entry is typed: its colours, and what Tab offers.

use std::{borrow::Cow, cell::RefCell, io, rc::Rc};

use rustyline::{
    Context, Helper,
    completion::{Completer, Pair},
    highlight::{CmdKind, Highlighter},
    hint::Hinter,
    validate::Validator,
};

use super::complete::complete;
use crate::{
    cli::console,
    interp::Interpreter,
    syntax::{self, Class},
};

const KEYWORD: &str = "35";

pub(super) struct Assistant {
    interpreter: Rc<RefCell<Interpreter>>,
    takes_color: bool,
}

impl Assistant {
    pub fn new(interpreter: Rc<RefCell<Interpreter>>) -> Self {
        Self { interpreter, takes_color: console::takes_color(&io::stdout()) }
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        Ok(complete(&self.interpreter.borrow(), &line[..at]))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if !self.takes_color {
            return line.into();
        }
        let Some(command) = line.split(' ').next().filter(|word| word.starts_with(':')) else {
            return colored(line).into();
        };
        let rest = &line[command.len()..];
        let rest = if command == ":time" { colored(rest) } else { rest.into() };
        (paint(command, KEYWORD) + &rest).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.takes_color && kind != CmdKind::MoveCursor
    }
}

fn paint(text: &str, color: &str) -> String {
    format!("\x1b[{color}m{text}\x1b[0m")
}

fn colored(code: &str) -> String {
    let (mut shown, mut end) = (String::new(), 0);
    for (range, class) in syntax::classify(code) {
        let color = match class {
            Class::Keyword => KEYWORD,
            Class::Name if code[range.end..].starts_with('(') => "34",
            Class::Number => "36",
            Class::String | Class::OpenString => "32",
            Class::Comment => "2",
            Class::Operator => "33",
            Class::Name | Class::Other => continue,
        };
        shown += &code[end..range.start];
        end = range.end;
        shown += &paint(&code[range], color);
    }
    shown + &code[end..]
}

impl Hinter for Assistant {
    type Hint = String;
}

impl Validator for Assistant {}

impl Helper for Assistant {}
