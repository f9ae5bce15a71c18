//! The options of a query, from its named arguments.

use super::{Call, timing::WidthsBySite};
use crate::{
    circuit::{Circuit, Port, Sites},
    diag::Result,
    interp::{
        convert::{Bits, FromValue, Several},
        value::Value,
    },
    logic::bit_string,
    lower::{Engine, Frames, Inputs, Masks, Options},
};

impl Call<'_> {
    pub(super) fn options(&mut self) -> Result<Options> {
        self.options_for(self.get("c")?)
    }

    /// For a search or a heuristic, which `--exact` does not touch.
    pub(super) fn inexact_options(&mut self) -> Result<Options> {
        Ok(Options { exact: false, ..self.options()? })
    }

    pub(super) fn options_for(&mut self, circuit: Circuit) -> Result<Options> {
        let vector = self.optional("vector")?.map(|Bits(bits)| Inputs::Vector(bit_string(bits)));
        let seed = self.optional("seed")?.unwrap_or(self.interpreter.settings.seed);
        self.interpreter.streams.insert(seed);
        Ok(Options {
            inputs: self.optional("inputs")?.or(vector),
            outputs: self.outputs(&circuit)?,
            alarm: self.optional("alarm")?.map(|Several(ports)| ports),
            engine: self.optional("engine")?.unwrap_or_default(),
            exact: self.optional("exact")?.unwrap_or(self.interpreter.settings.exact),
            precision: self.optional("precision")?,
            samples: self.optional("samples")?,
            seed,
            operations: self.optional("operations")?,
            cycles: self.optional("cycles")?,
            cycle: self.optional("cycle")?,
            frames: self.optional("frames")?,
            warmup: self.optional("warmup")?,
            wires: self.sites("wires", &circuit)?,
            sites: self.sites("sites", &circuit)?,
            odc: self.optional("odc")?,
            frequency: self.optional("frequency")?,
            degree: self
                .optional::<u64>("degree")?
                .map(|degree| degree.try_into().unwrap_or(u32::MAX)),
            timing: self.optional("timing")?,
            latching: self.optional("latching")?,
            types: self.glitch_types()?,
            propagate: self.optional("propagate")?,
            widths: self.optional("widths")?.map(|WidthsBySite(widths)| widths),
            technology: self.optional("technology")?,
            capture: self.optional("capture")?,
            threshold: self.optional("threshold")?,
            depth: self.optional("depth")?,
            size: self.optional("size")?,
            budget: self.interpreter.budget.clone(),
        })
    }

    pub(super) fn sites(&mut self, name: &str, circuit: &Circuit) -> Result<Option<Sites>> {
        let operand = self.operand(name).cloned();
        operand.map(|sites| self.interpreter.sites(&sites, circuit, self.env)).transpose()
    }

    /// Names or positions, or a function that picks them.
    fn outputs(&mut self, circuit: &Circuit) -> Result<Option<Vec<Port>>> {
        let ports = match self.optional("outputs")? {
            Some(Value::Function(_)) => {
                Some(self.apply("outputs", [circuit.clone().into()])?.to()?)
            }
            _ => self.optional("outputs")?,
        };
        Ok(ports.map(|Several(ports)| ports))
    }
}

impl FromValue for u64 {
    fn from_value(value: &Value) -> Result<Self> {
        value.to::<usize>().map(|count| count as Self)
    }
}

impl FromValue for Inputs {
    fn from_value(value: &Value) -> Result<Self> {
        Ok(match value {
            Value::Number(p) => Self::Biased(p.clone()),
            Value::Record(biases) => Self::Named(biases.to_pairs()?),
            Value::Text(vector) => Self::Vector(vector.to_string()),
            Value::List(_) => Self::Joint(value.to()?),
            Value::Matrix(row) if row.shape().0 == 1 => Self::Joint(row.entries().to_vec()),
            Value::Workload(workload) => Self::Workload(workload.clone()),
            Value::Circuit(source) => Self::Source(source.clone()),
            _ => {
                let kinds = "a probability, a record of them, a bit string, a list, a circuit or a workload";
                return Err(value.mismatch(kinds));
            }
        })
    }
}

impl FromValue for Engine {
    fn from_value(value: &Value) -> Result<Self> {
        value.to::<String>()?.parse()
    }
}

impl FromValue for Frames {
    fn from_value(value: &Value) -> Result<Self> {
        match value.to::<f64>()? {
            f64::INFINITY => Ok(Self::Unlimited),
            _ => value.to().map(Self::Count),
        }
    }
}

impl FromValue for Masks {
    fn from_value(value: &Value) -> Result<Self> {
        value.choose(&[("exact", Self::Exact), ("approx", Self::Approximate)])
    }
}
