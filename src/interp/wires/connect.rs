//! Driving wires and registers, and wiring in instances.

use super::{
    Draft,
    draft::WIDTH_HINT,
    ports::{ports_of, rising},
};
use crate::{
    circuit::{Circuit, Net},
    diag::{Error, Result, Span, count},
    interp::{
        Interpreter,
        call::{Arguments, Operand, Slot},
        scope::Env,
        value::Value,
    },
    syntax::ast::Expr,
};

impl Interpreter {
    pub(in crate::interp) fn drive(
        &mut self,
        target: &Operand,
        source: &Operand,
        span: &Span,
    ) -> Result<()> {
        let draft = self.current()?;
        let pairs = draft.pair(target, source)?;
        draft.builder.at(span.source(), span.range());
        for (to, from) in pairs {
            if let Some(register) = draft.registers.get(&to) {
                return Err(Error::invalid(format!("`{}` is a register", register.name))
                    .hint(format!("give it its next value: `next {} = …`", target.span.text())));
            }
            draft.builder.connect(from, to)?;
        }
        Ok(())
    }

    pub(in crate::interp) fn set_next(
        &mut self,
        target: &Expr,
        source: &Expr,
        span: &Span,
        env: &Env,
    ) -> Result<()> {
        let (target, source) = (self.operand(target, env)?, self.operand(source, env)?);
        let draft = self.current()?;
        for (to, from) in draft.pair(&target, &source)? {
            let register = draft.registers.get_mut(&to).ok_or_else(|| {
                Error::invalid("`next` needs a register")
                    .label(&target.span, "this is none")
                    .hint("declare it first, with `reg name = 0`")
            })?;
            if let Some(first) = register.driven.replace(span.clone()) {
                return Err(Error::invalid(format!("`{}` has two next values", register.name))
                    .label(span, "the second")
                    .label(&first, "the first"));
            }
            draft.builder.connect(from, register.next)?;
        }
        Ok(())
    }

    /// Wires in a new instance of `circuit`, and gives its outputs.
    pub(in crate::interp) fn instance(
        &mut self,
        circuit: &Circuit,
        called: Option<&str>,
        arguments: Arguments,
        span: &Span,
    ) -> Result<Value> {
        let name = [called.unwrap_or(""), circuit.name()].into_iter().find(|name| !name.is_empty());
        let name = name.unwrap_or("part");
        let draft = self.draft(|| {
            Error::invalid(format!(
                "`{name}` is a circuit, which takes wires only inside a `circuit`"
            ))
            .hint("elsewhere, connect circuits with `*` and `⊗`, and give a query `inputs:`")
        })?;
        let inputs = match arguments.named.is_empty() {
            true => draft.all_nets(&arguments.positional)?,
            false => draft.nets_by_port(circuit, name, arguments)?,
        };
        if inputs.len() != circuit.shape().0 {
            const MOST_LISTED: usize = 12;
            let (wanted, given) = (count(circuit.shape().0, "input"), count(inputs.len(), "wire"));
            let error = Error::invalid(format!("`{name}` has {wanted}, but is given {given}"));
            return Err(match circuit.shape().0 {
                1..=MOST_LISTED => {
                    error.hint(format!("its inputs are: {}", circuit.inputs().join(", ")))
                }
                _ => error,
            });
        }
        draft.reserve((circuit.netlist.wires().len() - inputs.len()) as f64)?;
        draft.builder.at(span.source(), span.range());
        let path = draft.instance_path(name);
        let outputs = draft.builder.instantiate(circuit, &path, &inputs)?;
        Ok(draft.outputs(&circuit.outputs(), &outputs).into())
    }
}

impl Draft {
    pub(super) fn nets_at(&mut self, value: &Value, span: &Span) -> Result<Vec<Net>> {
        self.builder.at(span.source(), span.range());
        self.nets(value).map_err(|error| error.or_at(span))
    }

    fn all_nets(&mut self, operands: &[Operand]) -> Result<Vec<Net>> {
        let nets = operands.iter().map(|operand| self.nets_at(&operand.value, &operand.span));
        Ok(nets.collect::<Result<Vec<_>>>()?.concat())
    }

    fn nets_by_port(
        &mut self,
        circuit: &Circuit,
        name: &str,
        arguments: Arguments,
    ) -> Result<Vec<Net>> {
        let names = circuit.inputs();
        let ports = ports_of(&names);
        let slots = ports.iter().map(|&(name, _)| Slot { name, required: true, positional: true });
        let given = arguments.arrange(name, &slots.collect::<Vec<_>>())?;
        let mut all = Vec::new();
        for ((port, range), operand) in ports.iter().zip(given.iter().flatten()) {
            let nets = self.nets_at(&operand.value, &operand.span)?;
            if nets.len() != range.len() {
                let (wanted, given) = (count(range.len(), "wire"), nets.len());
                let message = format!("the input `{port}` has {wanted}, but is given {given}");
                return Err(Error::invalid(message).label(&operand.span, ""));
            }
            all.extend(rising(&names, range.clone()).into_iter().zip(nets));
        }
        all.sort_by_key(|&(place, _)| place);
        Ok(all.into_iter().map(|(_, net)| net).collect())
    }

    /// Each net of `target` with the net of `source` that drives it.
    fn pair(&mut self, target: &Operand, source: &Operand) -> Result<Vec<(Net, Net)>> {
        self.infer(&target.value, &source.value).map_err(|error| error.or_at(&target.span))?;
        let mut from = self.nets_at(&source.value, &source.span)?;
        let to = self.nets_at(&target.value, &target.span)?;
        if matches!(&source.value, Value::Number(number) if number.is_zero()) {
            from = from.repeat(to.len());
        }
        if to.len() != from.len() {
            let (driven, driving) = (count(to.len(), "wire"), count(from.len(), "wire"));
            let error = Error::invalid(format!("cannot drive {driven} with {driving}"))
                .label(&target.span, driven)
                .label(&source.span, driving);
            return Err(if to.len() == 1 { error.hint(WIDTH_HINT) } else { error });
        }
        Ok(to.into_iter().zip(from).collect())
    }

    /// Gives the parts of `target` that have no width yet the widths of the parts of `source`.
    fn infer(&mut self, target: &Value, source: &Value) -> Result<()> {
        let (targets, sources) = match (target, source) {
            (Value::List(targets), Value::Wire(wire)) => {
                self.check_own(*wire)?;
                (targets.clone(), self.split(*wire, targets.len())?)
            }
            _ => {
                let Some(sources) = self.items(source)? else { return Ok(()) };
                if let Value::Wire(bus) = target
                    && self.check_own(*bus).map(|()| self.is_unsettled(*bus))?
                {
                    self.fix(*bus, sources.len())?;
                }
                let Some(targets) = self.items(target)? else { return Ok(()) };
                (targets, sources)
            }
        };
        if targets.len() != sources.len() {
            return Ok(());
        }
        targets
            .iter()
            .zip(sources.iter())
            .try_for_each(|(target, source)| self.infer(target, source))
    }
}
