//! `fsm` definitions.

use bitvec::vec::BitVec;
use indexmap::IndexMap;

use crate::{
    circuit::{Circuit, Encoding, Machine, Net, Transition},
    diag::{Error, Result, count},
    interp::{
        Interpreter,
        convert::Bits,
        scope::{Env, Owner},
    },
    logic::{Function, Lit},
    syntax::ast::{Expr, Ident, MachineItem, Ports},
};

const ENCODINGS: [(&str, Encoding); 3] =
    [("binary", Encoding::Binary), ("gray", Encoding::Gray), ("onehot", Encoding::OneHot)];

/// The states of a machine in order, each with its name and its code if it is given one.
type States<'a> = IndexMap<&'a str, (&'a Ident, Option<&'a Expr>)>;

pub(in crate::interp) fn states(items: &[MachineItem]) -> Result<States<'_>> {
    let mut states = States::new();
    for item in items {
        if let MachineItem::State(name, code) = item
            && let Some((first, _)) = states.insert(&name.text, (name, code.as_ref()))
        {
            let error = Error::invalid(format!("the state `{}` is declared twice", name.text));
            return Err(error.label(&name.span, "again here").label(&first.span, "first here"));
        }
    }
    Ok(states)
}

pub(in crate::interp) fn state_number(states: &States, name: &Ident) -> Result<usize> {
    states.get_index_of(&*name.text).ok_or_else(|| {
        Error::invalid(format!("unknown state `{}`", name.text))
            .label(&name.span, "")
            .suggest(&name.text, states.keys().copied())
            .hint("every state is listed after `states`")
    })
}

pub(in crate::interp) fn encoding(items: &[MachineItem]) -> Result<Option<(&Ident, Encoding)>> {
    let mut names = items.iter().filter_map(|item| match item {
        MachineItem::Encoding(name) => Some(name),
        _ => None,
    });
    let Some(name) = names.next() else { return Ok(None) };
    if let Some(second) = names.next() {
        return Err(Error::invalid("a machine has one encoding").label(&second.span, "a second"));
    }
    match ENCODINGS.iter().find(|(known, _)| *known == &*name.text) {
        Some(&(_, encoding)) => Ok(Some((name, encoding))),
        None => Err(Error::invalid(format!("unknown encoding `{}`", name.text))
            .label(&name.span, "")
            .hint("the encodings are `binary`, `gray` and `onehot`")),
    }
}

impl Interpreter {
    pub(in crate::interp) fn machine(
        &mut self,
        name: &Ident,
        ports: &Ports,
        items: &[MachineItem],
        env: &Env,
    ) -> Result<Circuit> {
        let states = states(items)?;
        let codes = self.codes(&states, encoding(items)?, env)?;
        let (_, machine) = self.drafting(&name.text, |this| {
            env.within(Owner::Function, |inside| {
                let inputs = this.declare_ports(&ports.inputs, env, inside)?;
                let outputs = this.declare_ports(&ports.outputs, env, inside)?;
                let mut transitions = Vec::new();
                for item in items {
                    let MachineItem::Transition { from, to, guard, emit } = item else { continue };
                    transitions.push(Transition {
                        from: state_number(&states, from)?,
                        to: Some(state_number(&states, to)?),
                        open: Vec::new(),
                        guard: match guard {
                            Some(guard) => this.guard(guard, ports, env)?,
                            None => Function::new(inputs.len(), |_, _| vec![Lit::TRUE]),
                        },
                        emit: this.emitted(emit, &outputs, inside)?,
                    });
                }
                Ok(Machine {
                    name: name.text.to_string(),
                    inputs: inputs.into_iter().map(|(name, _)| name).collect(),
                    outputs: outputs.into_iter().map(|(name, _)| name).collect(),
                    states: states.keys().map(|&name| name.into()).zip(codes).collect(),
                    transitions,
                })
            })
        })?;
        machine.oversights().iter().for_each(|oversight| self.budget.note(oversight));
        machine.to_circuit()
    }

    fn codes(
        &mut self,
        states: &States,
        encoding: Option<(&Ident, Encoding)>,
        env: &Env,
    ) -> Result<Vec<BitVec>> {
        let Some(given) = states.values().find_map(|&(_, code)| code) else {
            return Ok(encoding.map_or(Encoding::Binary, |(_, chosen)| chosen).codes(states.len()));
        };
        if let Some((name, _)) = encoding {
            return Err(Error::invalid("a machine has either an encoding or codes of its own")
                .label(&name.span, "an encoding")
                .label(&given.span, "a code"));
        }
        let code = |&(name, code): &(&Ident, Option<&Expr>)| match code {
            Some(code) => Ok(self.evaluate_to::<Bits>(code, env)?.0.into_iter().collect()),
            None => Err(Error::invalid("either every state has a code, or none has")
                .label(&name.span, "this has none")
                .label(&given.span, "this is one")),
        };
        states.values().map(code).collect()
    }

    /// A guard is built as a circuit of its own, so that it can use gates and functions.
    fn guard(&mut self, guard: &Expr, ports: &Ports, env: &Env) -> Result<Function> {
        let (draft, ()) = self.drafting("", |this| {
            env.within(Owner::Function, |inside| {
                this.current()?.is_guard = true;
                this.declare_inputs(&ports.inputs, env, inside)?;
                let value = this.evaluate(guard, inside)?;
                let draft = this.current()?;
                match draft.nets_at(&value, &guard.span)?[..] {
                    [net] => draft.builder.output("guard", net),
                    ref nets => {
                        let message = format!(
                            "a guard is one wire, but this is {}",
                            count(nets.len(), "wire")
                        );
                        let error = Error::invalid(message).label(&guard.span, "");
                        return Err(error.hint("compare a bus with a bit string: `x == \"01\"`"));
                    }
                }
                Ok(())
            })
        })?;
        let circuit = draft.builder.finish()?;
        circuit.netlist.function().filter(|_| !circuit.is_noisy()).ok_or_else(|| {
            Error::invalid("a guard can have neither noise nor flip-flops")
                .label(&guard.span, "")
                .hint("make the finished machine noisy, with `faulty` or `with`")
        })
    }

    /// The positions among `outputs` of the wires that `emit` lists.
    fn emitted(
        &mut self,
        emit: &[Expr],
        outputs: &[(String, Net)],
        env: &Env,
    ) -> Result<Vec<usize>> {
        let mut positions = Vec::new();
        for expr in emit {
            let value = self.evaluate(expr, env)?;
            for net in self.current()?.nets_at(&value, &expr.span)? {
                positions.push(outputs.iter().position(|&(_, output)| output == net).ok_or_else(
                    || {
                        Error::invalid("`emit` lists outputs of the machine")
                            .label(&expr.span, "this is none")
                    },
                )?);
            }
        }
        Ok(positions)
    }
}
