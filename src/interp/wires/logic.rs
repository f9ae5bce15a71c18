//! `not`, `and`, `xor` and `or` on wires: each use is a gate of its own.

use std::sync::{Arc, LazyLock};

use super::Draft;
use crate::{
    circuit::{Gate, Net, Primitive},
    diag::{Error, Result, Span, count},
    interp::{Interpreter, call::Operand, operators::unfit, value::Value},
    syntax::ast::Operator,
};

type Shared = LazyLock<Arc<Gate>>;

static NOT: Shared = LazyLock::new(|| Gate::primitive(Primitive::Not, 1));
static AND: Shared = LazyLock::new(|| Gate::primitive(Primitive::And, 2));
static XOR: Shared = LazyLock::new(|| Gate::primitive(Primitive::Xor, 2));
static OR: Shared = LazyLock::new(|| Gate::primitive(Primitive::Or, 2));

impl Interpreter {
    pub(in crate::interp) fn invert(&mut self, value: &Value, span: &Span) -> Result<Value> {
        let draft = self.draft(|| value.mismatch("`true` or `false`"))?;
        let is_bus = draft.items(value)?.is_some();
        let nets = draft.nets_at(value, span)?;
        draft.gates(&NOT, nets.into_iter().map(|net| vec![net]), is_bus)
    }

    /// Buses are combined wire by wire, and a single wire goes with each wire of a bus.
    pub(in crate::interp) fn combine(
        &mut self,
        left: &Operand,
        operator: Operator,
        right: &Operand,
        span: &Span,
    ) -> Result<Value> {
        let draft = self.draft(|| unfit(left, operator, right))?;
        let is_bus = [draft.items(&left.value)?.is_some(), draft.items(&right.value)?.is_some()];
        let mut a = draft.nets_at(&left.value, &left.span)?;
        let mut b = draft.nets_at(&right.value, &right.span)?;
        match is_bus {
            [false, true] => a = a.repeat(b.len()),
            [true, false] => b = b.repeat(a.len()),
            _ => check_widths(left, a.len(), right, b.len())?,
        }
        let gate = match operator {
            Operator::And => &AND,
            Operator::Or => &OR,
            _ => &XOR,
        };
        draft.builder.at(span.source(), span.range());
        draft.gates(gate, a.into_iter().zip(b).map(|(a, b)| vec![a, b]), is_bus.contains(&true))
    }

    /// `==` and `!=` on wires, which only a guard has: in a circuit they would hide gates.
    pub(in crate::interp) fn match_wires(
        &mut self,
        left: &Operand,
        operator: Operator,
        right: &Operand,
        span: &Span,
    ) -> Result<Value> {
        let draft = self.current()?;
        if !draft.is_guard {
            return Err(unfit(left, operator, right));
        }
        let a = draft.nets_at(&left.value, &left.span)?;
        let b = draft.nets_at(&right.value, &right.span)?;
        check_widths(left, a.len(), right, b.len())?;
        let mut differs = draft.builder.constant(false)?;
        for (a, b) in a.into_iter().zip(b) {
            let here = draft.gate(&XOR, &[a, b])?;
            differs = draft.gate(&OR, &[differs, here])?;
        }
        let differs = draft.nameless(differs).into();
        if operator == Operator::Equal { self.invert(&differs, span) } else { Ok(differs) }
    }
}

fn check_widths(left: &Operand, a: usize, right: &Operand, b: usize) -> Result<()> {
    if a == b {
        return Ok(());
    }
    Err(Error::invalid("the two sides differ in width")
        .label(&left.span, count(a, "wire"))
        .label(&right.span, count(b, "wire")))
}

impl Draft {
    fn gates(
        &mut self,
        gate: &Arc<Gate>,
        pins: impl Iterator<Item = Vec<Net>>,
        is_bus: bool,
    ) -> Result<Value> {
        let nets = pins.map(|pins| self.gate(gate, &pins)).collect::<Result<Vec<_>>>()?;
        Ok(if is_bus { self.nameless_bus(&nets) } else { self.nameless(nets[0]) }.into())
    }

    fn gate(&mut self, gate: &Arc<Gate>, pins: &[Net]) -> Result<Net> {
        self.reserve(1.0)?;
        let net = self.builder.apply(gate, pins)?[0];
        let path = self.instance_path(&gate.name.to_lowercase());
        self.builder.name_inner(path + "/y", net);
        Ok(net)
    }
}
