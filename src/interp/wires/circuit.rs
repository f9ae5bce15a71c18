//! `circuit` definitions: their ports, wires and registers.

use super::{Wire, draft::Register, implicit_wires};
use crate::{
    circuit::{Circuit, Net},
    diag::{Error, Result, count},
    interp::{
        Interpreter,
        convert::{Bit, Bits},
        scope::{Env, Owner},
        value::Value,
    },
    syntax::ast::{Definition, Expr, Ports, Signal, Statement, StatementKind},
};

impl Interpreter {
    pub(in crate::interp) fn circuit(
        &mut self,
        definition: &Definition,
        ports: &Ports,
        body: &[Statement],
        env: &Env,
    ) -> Result<Circuit> {
        let (draft, ()) = self.drafting(&definition.name.text, |this| {
            env.within(Owner::Circuit, |inside| {
                this.declare_inputs(&ports.inputs, env, inside)?;
                for (name, net) in this.declare_ports(&ports.outputs, env, inside)? {
                    this.current()?.builder.output(name, net);
                }
                for name in implicit_wires(definition, ports, body) {
                    inside.bind_wire(&name, this.current()?.named(&*name).into());
                }
                match (this.statements(body, inside)?, body.last()) {
                    (Value::Wire(_), Some(last)) => Err(Error::invalid("this drives nothing")
                        .label(&last.span, "")
                        .hint("a circuit drives its outputs by name: `y = …`")),
                    _ => Ok(()),
                }
            })
        })?;
        if let Some(idle) = draft.registers.values().find(|register| register.driven.is_none()) {
            return Err(Error::invalid(format!("the register `{}` has no next value", idle.name))
                .label(&idle.declared, "")
                .hint(format!("give it one with `next {} = …`", idle.name)));
        }
        draft.builder.finish().map_err(|error| {
            let lets = body.iter().filter(|line| matches!(line.kind, StatementKind::Let(..)));
            let is_output = |name: &str| ports.outputs.iter().any(|port| *port.name.text == *name);
            match lets.flat_map(Statement::names).find(|name| is_output(&name.text)) {
                Some(name) => {
                    error.hint(format!("`let` drives nothing: write `{} = …`", name.text))
                }
                None => error,
            }
        })
    }

    pub(super) fn declare_inputs(
        &mut self,
        ports: &[Signal],
        outside: &Env,
        inside: &Env,
    ) -> Result<()> {
        for port in ports {
            for (name, net) in self.declare_ports(std::slice::from_ref(port), outside, inside)? {
                self.current()?.builder.input(name, net)?;
            }
        }
        Ok(())
    }

    /// Binds the ports `inside`, and returns the name and the net of each of their wires.
    pub(super) fn declare_ports(
        &mut self,
        ports: &[Signal],
        outside: &Env,
        inside: &Env,
    ) -> Result<Vec<(String, Net)>> {
        let mut wires = Vec::new();
        for port in ports {
            let whole = self.current()?.named(&*port.name.text);
            wires.extend(self.shape(whole, port, true, outside)?);
            inside.bind_wire(&port.name.text, whole.into());
        }
        Ok(wires)
    }

    /// At the top level of the body the wire exists already; in a block it is new.
    pub(in crate::interp) fn declare_wire(
        &mut self,
        signal: &Signal,
        env: &Env,
    ) -> Result<Vec<(String, Net)>> {
        let name = &signal.name.text;
        let whole = match env.own_wire(name) {
            Some(Value::Wire(wire)) => wire,
            _ => self.current()?.named(&**name),
        };
        let wires = self.shape(whole, signal, false, env)?;
        env.bind_wire(name, whole.into());
        Ok(wires)
    }

    pub(in crate::interp) fn declare_register(
        &mut self,
        signal: &Signal,
        reset: Option<&Expr>,
        env: &Env,
    ) -> Result<()> {
        let wires = self.declare_wire(signal, env)?;
        let bits = match reset {
            Some(reset) => {
                let value = self.evaluate(reset, env)?;
                reset_bits(&value, wires.len()).map_err(|error| error.or_at(&reset.span))?
            }
            None => vec![false; wires.len()],
        };
        let draft = self.current()?;
        draft.builder.at(signal.name.span.source(), signal.name.span.range());
        for ((name, value), reset) in wires.into_iter().zip(bits) {
            let (next, declared) = (draft.builder.net(), signal.name.span.clone());
            draft.builder.flop(value, next, reset)?;
            draft.registers.insert(value, Register { name, declared, next, driven: None });
        }
        Ok(())
    }

    /// Gives `whole` the widths that `signal` declares, and returns its wires.
    fn shape(
        &mut self,
        whole: Wire,
        signal: &Signal,
        is_port: bool,
        env: &Env,
    ) -> Result<Vec<(String, Net)>> {
        let mut wires = vec![whole];
        for written in &signal.widths {
            let width: usize = self.evaluate_to(written, env)?;
            let draft = self.current()?;
            let buses: Result<Vec<_>> = wires.iter().map(|&bus| draft.fix(bus, width)).collect();
            wires = buses.map_err(|error| error.or_at(&written.span))?.concat();
        }
        let draft = self.current()?;
        draft.builder.at(signal.name.span.source(), signal.name.span.range());
        wires
            .iter()
            .map(|&wire| Ok((draft.name(wire).to_owned(), draft.net(wire, is_port)?)))
            .collect()
    }
}

/// One bit for every wire, or one for each.
fn reset_bits(value: &Value, width: usize) -> Result<Vec<bool>> {
    let Bits(bits) = match value {
        Value::Text(_) | Value::List(_) => value.to()?,
        _ => {
            let hint = "each bit has its own value in a string such as \"100\", from index 0 up";
            return value.to().map(|Bit(bit)| vec![bit; width]).map_err(|error| error.hint(hint));
        }
    };
    if bits.len() != width {
        let (wires, bits) = (count(width, "wire"), count(bits.len(), "bit"));
        return Err(Error::invalid(format!("the register has {wires}, but is reset to {bits}")));
    }
    Ok(bits)
}
