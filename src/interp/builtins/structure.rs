//! Circuits as lists of cells, and back.

use std::{rc::Rc, sync::Arc};

use hashbrown::HashMap;

use super::{Builtin, Call, Run};
use crate::{
    circuit::{Builder, Cell, Circuit, Kind, Net, Origin, Sites, Types},
    diag::{Error, Result},
    interp::{
        collections::Record,
        convert::{Bit, Bits, FromValue, Several},
        value::Value,
    },
    num::Number,
};

const FIELDS: [&str; 8] = ["wire", "kind", "gate", "reads", "reset", "instance", "type", "area"];

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "cells(c)",
        about: "The table `wire, kind, type, instance, area, reads`, a row for each flip-flop and \
                gate. `type` is the library's cell, or else the kind of gate. `area` is 0 without a \
                library; a cell with several outputs shares its area among them.",
        example: "assert cells(NAND3)[0] == {wire: \"y\", kind: \"gate\", type: \"NAND\", instance: \"\", area: 0, reads: [\"a\", \"b\", \"c\"]}",
        run: Run::Plain(cells),
    },
    Builtin {
        signature: "netlist(inputs, outputs, cells, name:, aliases:, states:, asynchronous:)",
        about: "A circuit from the names of its ports and a record for each cell: the `wire` or \
                wires that it drives, its `gate`, and the wires that it `reads`. `kind: \"wiring\"` \
                makes it no site, and `kind: \"flop\"` a flip-flop that starts at `reset`; `instance`, \
                `type` and `area` describe it. `aliases` gives wires further names, `states` names \
                the codes of the flip-flops, and `asynchronous` lists the wires that reset them.",
        example: "assert netlist([\"a\", \"b\"], [\"y.0\"], [{wire: \"y.0\", gate: NOR, reads: [\"a\", \"b\"]}]) == NOR",
        run: Run::Plain(netlist),
    },
    Builtin {
        signature: "collapse(c, name:)",
        about: "An ideal combinational circuit as one gate, with one site for each output. A \
                circuit that is one gate already is only renamed.",
        example: "let nand = collapse(AND * NOT, name: \"NAND\")\nassert nand == NAND and len(gates(nand)) == 1",
        run: Run::Plain(|call| {
            let name: String = call.optional("name")?.unwrap_or_else(|| "logic".into());
            call.get::<Circuit>("c")?.collapse(&name).map(Value::from)
        }),
    },
];

fn cells(call: &mut Call) -> Result<Value> {
    let netlist = call.get::<Circuit>("c")?.netlist;
    let types = Types::of(&netlist);
    let keys = Rc::new(
        ["wire", "kind", "type", "instance", "area", "reads"].into_iter().map(Rc::from).collect(),
    );
    let flops = netlist.flops.iter().map(|flop| (flop.value, std::slice::from_ref(&flop.next)));
    let gates = Sites::Gates.resolve(&netlist)?.into_iter();
    let gates = gates.filter_map(|wire| {
        types.drivers[wire.index()].map(|cell| (wire, &cell.inputs[..cell.gate.ports]))
    });
    Value::try_list(flops.chain(gates).map(|(wire, reads)| {
        let origin = types.origins[wire.index()];
        let texts: [&str; 4] = [
            netlist.name_of(wire),
            netlist.kind_of(wire).name(),
            &types.name(wire).unwrap_or_default(),
            origin.map_or("", |origin| &origin.path),
        ];
        let area = origin.and_then(|origin| origin.area).map_or(Number::ZERO, Number::from);
        let reads = Value::list(reads.iter().map(|&wire| &**netlist.name_of(wire)))?;
        Record::new(&keys, texts.map(Value::from).into_iter().chain([area.into(), reads]).collect())
            .map(Value::Record)
    }))
}

/// A circuit in the making, whose nets go by their names.
struct Draft {
    builder: Builder,
    nets: HashMap<String, Net>,
    flops: usize,
}

fn netlist(call: &mut Call) -> Result<Value> {
    let name: String = call.optional("name")?.unwrap_or_default();
    let mut draft = Draft { builder: Builder::new(&name), nets: HashMap::new(), flops: 0 };
    for name in call.get::<Vec<String>>("inputs")? {
        let net = draft.net(&name);
        draft.builder.input(name, net)?;
    }
    for (row, number) in call.get::<Vec<Record>>("cells")?.iter().zip(0..) {
        call.interpreter.budget.poll()?;
        draft.cell(row).map_err(|error| error.hint(format!("this is about `cells[{number}]`")))?;
    }
    let record = |name| call.optional::<Record>(name);
    for (alias, wire) in record("aliases")?
        .map(|aliases| aliases.to_pairs::<String>())
        .transpose()?
        .unwrap_or_default()
    {
        let (from, to) = (draft.known(&wire)?, draft.net(&alias));
        draft.builder.connect(from, to)?;
    }
    let states =
        record("states")?.map(|states| states.to_pairs::<Bits>()).transpose()?.unwrap_or_default();
    let flops = draft.flops;
    if let Some((name, _)) = states.iter().find(|(_, Bits(code))| code.len() != flops) {
        return Err(Error::invalid(format!(
            "the code of `{name}` needs a bit for each of {flops} flip-flops"
        )));
    }
    draft.builder.name_states(
        states
            .into_iter()
            .map(|(name, Bits(code))| (name.into(), code.into_iter().collect()))
            .collect(),
    );
    for name in call.optional::<Vec<String>>("asynchronous")?.unwrap_or_default() {
        let net = draft.known(&name)?;
        draft.builder.asynchronous(net);
    }
    for name in call.get::<Vec<String>>("outputs")? {
        let net = draft.net(&name);
        draft.builder.output(name, net);
    }
    draft.builder.finish().map(Value::from)
}

fn field<T: FromValue>(row: &Record, key: &str) -> Result<Option<T>> {
    row.get(key).map(Value::to).transpose()
}

impl Draft {
    fn net(&mut self, name: &str) -> Net {
        *self.nets.entry_ref(name).or_insert_with(|| {
            let net = self.builder.net();
            self.builder.name(name, net);
            net
        })
    }

    fn known(&self, name: &str) -> Result<Net> {
        self.nets.get(name).copied().ok_or_else(|| {
            Error::invalid(format!("the netlist has no wire `{name}`"))
                .suggest(name, self.nets.keys().map(String::as_str))
        })
    }

    fn cell(&mut self, row: &Record) -> Result<()> {
        if let Some(key) = row.keys().find(|key| !FIELDS.contains(key)) {
            return Err(Error::invalid(format!("a cell has no field `{key}`")).suggest(key, FIELDS));
        }
        let lacks = |key: &str| Error::invalid(format!("a cell lacks its `{key}`"));
        let Several::<String>(names) = field(row, "wire")?.ok_or_else(|| lacks("wire"))?;
        let Several::<String>(reads) = field(row, "reads")?.unwrap_or(Several(Vec::new()));
        let [outputs, inputs] = [&names, &reads]
            .map(|names| names.iter().map(|name| self.net(name)).collect::<Vec<_>>());
        let kind = field::<String>(row, "kind")?.unwrap_or_else(|| "gate".into());
        self.flops += usize::from(kind == "flop");
        let stray = if kind == "flop" { "gate" } else { "reset" };
        if row.get(stray).is_some() {
            return Err(Error::invalid(format!("a cell of the kind \"{kind}\" has no `{stray}`")));
        }
        let kinds = [Kind::Gate, Kind::Flop, Kind::Wiring, Kind::Inner, Kind::Held];
        match (kinds.into_iter().find(|known| known.name() == kind), &outputs[..], &inputs[..]) {
            (None, ..) => {
                return Err(Error::invalid(format!("no cell is of the kind \"{kind}\""))
                    .suggest(&kind, kinds.map(Kind::name)));
            }
            (Some(Kind::Flop), &[value], &[next]) => self.builder.flop(
                value,
                next,
                field(row, "reset")?.is_some_and(|Bit(high)| high),
            )?,
            (Some(Kind::Flop), ..) => {
                return Err(Error::invalid("a flip-flop drives one wire, and reads one"));
            }
            (Some(kind), ..) => self.gate(
                kind,
                &field(row, "gate")?.ok_or_else(|| lacks("gate"))?,
                (&inputs, &outputs),
                names.first(),
            )?,
        }
        let (path, cell, area) =
            (field::<String>(row, "instance")?, field::<String>(row, "type")?, field(row, "area")?);
        for net in
            outputs.into_iter().filter(|_| path.is_some() || cell.is_some() || area.is_some())
        {
            self.builder.origin(
                net,
                Origin {
                    path: path.as_deref().unwrap_or_default().into(),
                    cell: cell.as_deref().map(Arc::from),
                    area,
                },
            );
        }
        Ok(())
    }

    fn gate(
        &mut self,
        kind: Kind,
        gate: &Circuit,
        (inputs, outputs): (&[Net], &[Net]),
        name: Option<&String>,
    ) -> Result<()> {
        if gate.shape() != (inputs.len(), outputs.len()) {
            return Err(Error::invalid(format!(
                "a cell reads {} and drives {} wires, but its gate is a {gate}",
                inputs.len(),
                outputs.len()
            )));
        }
        match (gate.only_cell(), kind) {
            (Some(Cell { gate: own, inputs: pins, .. }), _) => {
                let pin = |wire| {
                    gate.netlist.inputs.iter().position(|input| input == wire).map(|at| inputs[at])
                };
                self.builder.cell(
                    kind,
                    own,
                    &pins.iter().filter_map(pin).collect::<Vec<_>>(),
                    outputs,
                )
            }
            (None, Kind::Gate) => {
                let inner = self.builder.instantiate(gate, name.map_or("", |name| name), inputs)?;
                inner
                    .into_iter()
                    .zip(outputs)
                    .try_for_each(|(from, &to)| self.builder.connect(from, to))
            }
            (None, _) => {
                Err(Error::invalid("a cell that is no site must be one gate, with no faults")
                    .hint("`collapse` makes one"))
            }
        }
    }
}
