//! The circuits that calls have just made, so that one which uses itself twice is not built twice.

use std::{collections::VecDeque, rc::Rc};

use super::{
    Interpreter,
    call::{Closure, Operand},
    value::Value,
};
use crate::{circuit::Circuit, num::Number, syntax::ast::Body};

/// More would keep every stage of a long recursion alive.
const KEPT: usize = 4;

/// A call whose result depends on its arguments alone.
pub(super) struct Key {
    closure: Rc<Closure>,
    arguments: Vec<Option<Number>>,
}

#[derive(Default)]
pub(super) struct Recent(VecDeque<(Key, Circuit)>);

impl Recent {
    pub fn find(&self, key: &Key) -> Option<Circuit> {
        let is_same =
            |own: &Key| Rc::ptr_eq(&own.closure, &key.closure) && own.arguments == key.arguments;
        self.0.iter().find(|entry| is_same(&entry.0)).map(|entry| entry.1.clone())
    }

    pub fn add(&mut self, key: Key, circuit: &Circuit) {
        self.0.truncate(KEPT - 1);
        self.0.push_front((key, circuit.clone()));
    }
}

impl Interpreter {
    /// While a circuit is being defined, no name at the top of a script can change.
    pub(super) fn key(&self, closure: &Rc<Closure>, given: &[Option<Operand>]) -> Option<Key> {
        let is_circuit = matches!(closure.definition.body, Body::Circuit(..));
        if self.drafts.is_empty() || !is_circuit || !closure.env.is_outermost() {
            return None;
        }
        let whole = |given: &Option<Operand>| match given.as_ref().map(|given| &given.value) {
            None => Some(None),
            Some(Value::Number(number)) => number.to_i64().map(|_| Some(number.clone())),
            Some(_) => None,
        };
        let arguments = given.iter().map(whole).collect::<Option<_>>()?;
        Some(Key { closure: Rc::clone(closure), arguments })
    }
}
