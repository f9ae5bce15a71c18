//! The values of the language. All are immutable, and cheap to clone.

use std::{ops::Deref, path::Path, rc::Rc};

use super::{
    call::Function,
    collections::{List, Record},
    fault::Faults,
    wires::Wire,
};
use crate::{
    circuit::Circuit,
    diag::{Error, count},
    formats::Workload,
    num::{Matrix, Number},
    render::{self, Data, Rationals, picture::Picture},
    timing::Timing,
};

#[derive(Clone)]
pub(crate) enum Value {
    /// What a block gives that does not end with an expression.
    Nothing,
    Bool(bool),
    Number(Number),
    Text(Text),
    /// A table is a list of records.
    List(List),
    Record(Record),
    Matrix(Matrix),
    Circuit(Circuit),
    Fault(Faults),
    Workload(Workload),
    Timing(Rc<Timing>),
    Picture(Rc<Picture>),
    Function(Function),
    /// A wire or a bus of the circuit that is being defined.
    Wire(Wire),
}

#[derive(Clone)]
pub(crate) struct Text {
    pub content: Rc<str>,
    /// The folder of the script that wrote it, to which it is relative if it is a path.
    pub folder: Option<Rc<Path>>,
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.content
    }
}

impl Value {
    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Nothing)
    }

    /// What sort of value it is, for messages.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Nothing => "nothing",
            Self::Bool(_) => "a boolean",
            Self::Number(_) => "a number",
            Self::Text(_) => "a string",
            Self::List(list) if matches!(list.first(), Some(Self::Record(_))) => "a table",
            Self::List(_) => "a list",
            Self::Record(_) => "a record",
            Self::Matrix(_) => "a matrix",
            Self::Circuit(_) => "a circuit",
            Self::Fault(_) => "a fault",
            Self::Workload(_) => "a workload",
            Self::Timing(_) => "a timing",
            Self::Picture(_) => "a picture",
            Self::Function(_) => "a function",
            Self::Wire(_) => "a wire",
        }
    }

    /// Its kind, with its size or its value.
    pub fn describe(&self) -> String {
        match self {
            Self::Bool(value) => format!("`{value}`"),
            Self::Number(_) => format!("the number {}", self.brief()),
            Self::Text(_) => format!("the string {}", self.brief()),
            Self::List(list) => format!("{} of {}", self.kind(), count(list.len(), "item")),
            Self::Matrix(matrix) => {
                format!("a {} by {} matrix", matrix.shape().0, matrix.shape().1)
            }
            Self::Circuit(circuit) => {
                let (inputs, outputs) = circuit.shape();
                format!(
                    "a circuit with {} and {}",
                    count(inputs, "input"),
                    count(outputs, "output")
                )
            }
            Self::Function(function) => format!("the function `{}`", function.signature()),
            _ => self.kind().into(),
        }
    }

    /// On one line, cut to a length that suits a message.
    pub fn brief(&self) -> String {
        const LONGEST: usize = 200;
        let line = render::line(&self.data(), Rationals::Decimal);
        match line.char_indices().nth(LONGEST) {
            Some((end, _)) => format!("{}…", &line[..end]),
            None => line,
        }
    }

    /// The error for this value where `wanted` was needed.
    pub fn mismatch(&self, wanted: &str) -> Error {
        let error = Error::invalid(format!("expected {wanted}, but found {}", self.describe()));
        match self {
            Self::Function(_) => error.hint("call it with its arguments"),
            Self::Matrix(_) if wanted.contains("circuit") => {
                error.hint("a matrix becomes a circuit with `gate name = matrix ideal …`")
            }
            Self::Wire(_) if wanted.contains("true") => error.hint(
                "`if` is decided while a circuit is built; `MUX(a, b, select)` chooses by a wire",
            ),
            Self::Text(text) if wanted == "a circuit" => {
                error.hint(format!("a file becomes a circuit with `load({:?})`", &**text))
            }
            Self::Number(_) if wanted == "a circuit" => {
                error.hint("check the order of the arguments: the circuit comes first")
            }
            Self::Number(_) if wanted.contains("true") => error.hint("compare it, as in `x != 0`"),
            Self::Number(_) if wanted == "a list" => {
                error.hint("`0..n` is the numbers below `n`, and `[x]` a list of one")
            }
            Self::Number(_) if wanted.contains("0s and 1s") => {
                error.hint("bits go in quotes, as in \"10\"")
            }
            Self::Nothing => error.hint("a block has a value only if it ends with an expression"),
            _ => error,
        }
    }

    pub fn data(&self) -> Data<'_> {
        match self {
            Self::Nothing => Data::Nothing,
            Self::Bool(value) => Data::Bool(*value),
            Self::Number(number) => Data::Number(number),
            Self::Text(text) => Data::Text(text),
            Self::List(list) => Data::List(list.iter().map(Self::data).collect()),
            Self::Record(record) => {
                Data::Record(record.fields().map(|(key, value)| (key, value.data())).collect())
            }
            Self::Matrix(matrix) => Data::Matrix(matrix),
            Self::Circuit(circuit) => Data::Summary(circuit.to_string()),
            Self::Fault(faults) => Data::Summary(format!("fault {faults}")),
            Self::Workload(workload) => Data::Summary(workload.to_string()),
            Self::Timing(timing) => Data::Summary(timing.to_string()),
            Self::Picture(picture) => Data::Picture(picture),
            Self::Function(function) => Data::Summary(format!("fn {}", function.signature())),
            Self::Wire(_) => Data::Summary("wire".into()),
        }
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<Number> for Value {
    fn from(number: Number) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Number((count as i64).into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(Text { content: text.into(), folder: None })
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<Matrix> for Value {
    fn from(matrix: Matrix) -> Self {
        Self::Matrix(matrix)
    }
}

impl From<Circuit> for Value {
    fn from(circuit: Circuit) -> Self {
        Self::Circuit(circuit)
    }
}

impl From<Wire> for Value {
    fn from(wire: Wire) -> Self {
        Self::Wire(wire)
    }
}
