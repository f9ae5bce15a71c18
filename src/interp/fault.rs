//! Faults as values. Their sites may be functions of a circuit, which `with` calls.

use std::{fmt, rc::Rc};

use super::{
    Interpreter,
    call::{Function, Operand},
    collections::{check_size, check_strikes},
    convert::Several,
    scope::Env,
    value::Value,
};
use crate::{
    budget::Budget,
    circuit::{Circuit, Fault, Sites},
    diag::{Result, Span},
};

#[derive(Clone)]
pub(crate) struct Faults(Rc<[Rc<Part>]>);

struct Part {
    sites: Operand,
    at: Box<dyn Fn(Sites) -> Result<Fault>>,
    /// The call that made it.
    span: Span,
}

impl Faults {
    pub(super) fn new(
        sites: Operand,
        span: &Span,
        at: impl Fn(Sites) -> Result<Fault> + 'static,
    ) -> Result<Self> {
        if !matches!(sites.value, Value::Function(_)) {
            named(&sites.value).map_err(|error| error.or_at(&sites.span))?;
        }
        Ok(Self([Rc::new(Part { sites, at: Box::new(at), span: span.clone() })].into()))
    }

    pub(super) fn join(&self, other: &Self, budget: &Budget) -> Result<Self> {
        check_size((self.0.len() + other.0.len()) as f64, budget)?;
        Ok(Self([&self.0[..], &other.0].concat().into()))
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|part| part.span.text()).collect::<Vec<_>>().join(" + "))
    }
}

fn named(names: &Value) -> Result<Sites> {
    match names {
        Value::Text(_) | Value::List(_) => Ok(Sites::Named(names.to::<Several<String>>()?.0)),
        Value::Wire(_) => Err(names.mismatch("the name of a wire, in quotes")),
        _ => Err(names.mismatch("a wire's name, a list of names, or a selector such as `gates`")),
    }
}

impl Interpreter {
    /// `circuit with faults`.
    pub(super) fn suffer(
        &mut self,
        circuit: &Circuit,
        faults: &Faults,
        env: &Env,
    ) -> Result<Circuit> {
        let (mut parts, mut strikes) = (Vec::new(), 0);
        for part in faults.0.iter() {
            let sites = self.sites(&part.sites, circuit, env)?;
            strikes += match &sites {
                Sites::Named(names) => names.len(),
                whole => whole.resolve(&circuit.netlist)?.len(),
            };
            check_strikes(strikes as f64, &self.budget)?;
            parts.push((part.at)(sites).map_err(|error| error.or_at(&part.span))?);
        }
        let Some(all) = parts.iter().cloned().reduce(|all, part| all + part) else {
            return Ok(circuit.clone());
        };
        circuit.with(&all).map_err(|error| {
            let culprit = parts.iter().position(|part| circuit.with(part).is_err());
            error.or_at(&faults.0[culprit.unwrap_or(0)].span)
        })
    }

    /// The wires of `circuit` that a name, a list of names or a selector stands for.
    pub(super) fn sites(&mut self, sites: &Operand, circuit: &Circuit, env: &Env) -> Result<Sites> {
        let names = match &sites.value {
            Value::Function(function) => {
                if let Function::Builtin(builtin) = function {
                    match builtin.name {
                        "gates" => return Ok(Sites::Gates),
                        "flops" => return Ok(Sites::Flops),
                        "inputs" => return Ok(Sites::Inputs),
                        "nodes" => return Ok(Sites::Nodes),
                        _ => {}
                    }
                }
                let names = self.apply(&sites.value, [circuit.clone().into()], &sites.span, env);
                names.map_err(|error| match self.calls {
                    0 => error.label(&sites.span, "in this selector"),
                    _ => error,
                })
            }
            names => Ok(names.clone()),
        };
        names.and_then(|names| named(&names)).map_err(|error| error.or_at(&sites.span))
    }
}
