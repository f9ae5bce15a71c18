//! The bodies of `circuit` and `fsm` definitions, in which names stand for wires.

mod circuit;
mod connect;
mod draft;
mod implicit;
mod logic;
mod machine;
mod ports;

pub(super) use draft::Draft;
pub(crate) use draft::Wire;
pub(super) use implicit::implicit_wires;
pub(super) use machine::{encoding, state_number, states};

use super::{Interpreter, collections::List, value::Value};
use crate::diag::{Error, Result};

impl Interpreter {
    /// The draft that `wire` belongs to, which must be the innermost.
    pub(super) fn draft_of(&mut self, wire: Wire) -> Result<&mut Draft> {
        self.drafts.last_mut().ok_or_else(draft::foreign_wire).and_then(|draft| {
            draft.check_own(wire)?;
            Ok(draft)
        })
    }

    /// A bus as the list of its wires, and any other value as it is.
    pub(super) fn unbundle(&mut self, value: Value) -> Result<Value> {
        match value {
            Value::Wire(wire) => Ok(self.draft_of(wire)?.items(&value)?.map_or(value, Value::List)),
            _ => Ok(value),
        }
    }

    /// The items of a list or a bus; a single wire is a list of one.
    pub(super) fn as_items(&mut self, value: Value) -> Result<List> {
        match self.unbundle(value)? {
            Value::List(list) => Ok(list),
            single => List::new(vec![single]),
        }
    }

    fn draft(&mut self, outside: impl FnOnce() -> Error) -> Result<&mut Draft> {
        self.drafts.last_mut().ok_or_else(outside)
    }

    /// Runs `work` on a new draft, and returns the draft too.
    fn drafting<T>(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Draft, T)> {
        self.drafts_begun += 1;
        self.drafts.push(Draft::new(name, self.drafts_begun, &self.budget));
        let result = work(self);
        let draft = self.drafts.pop().ok_or_else(draft::foreign_wire)?;
        if self.drafts.is_empty() {
            self.recent = Default::default();
        }
        Ok((draft, result?))
    }

    fn current(&mut self) -> Result<&mut Draft> {
        self.draft(|| Error::invalid("wires exist only inside a `circuit`"))
    }
}
