//! Circuits as `.bench` files, in the gates that every reader of the format knows.

use super::plain::{Dialect, Operation, Plain, wiring};
use crate::{
    budget::Budget,
    circuit::{Circuit, Primitive},
    diag::Result,
};

const DIALECT: Dialect = Dialect {
    forbidden: "#(),=;",
    has_covers: false,
    has_wide_parity: false,
    has_distinct_ports: false,
};

pub(super) fn write(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    let mut plain = Plain::new(circuit, &DIALECT, budget)?;
    let mut lines = vec![format!("# {}", plain.title)];
    lines.extend(plain.inputs.iter().map(|&net| format!("INPUT({})", plain.names[net])));
    lines.extend(plain.outputs.iter().map(|&net| format!("OUTPUT({})", plain.names[net])));
    for (mut value, mut next, starts_high) in plain.flops.clone() {
        // Every flip-flop of the format starts at 0, so one that starts at 1 holds the inverse.
        if starts_high {
            let inverse = plain.fresh(&format!("{}_inverted", plain.names[value]));
            plain.items.push(wiring(Primitive::Not, &[inverse], value));
            (value, next) = (inverse, plain.helper(Primitive::Not, &[next], next));
        }
        lines.push(format!("{} = DFF({})", plain.names[value], plain.names[next]));
    }
    for item in &plain.items {
        let (output, inputs, remark) =
            (&plain.names[item.output], plain.list(&item.inputs, ", "), item.remark("#"));
        lines.push(match item.operation {
            Operation::Primitive(Primitive::Buf) => format!("{output} = BUFF({inputs}){remark}"),
            Operation::Primitive(primitive) => {
                format!("{output} = {}({inputs}){remark}", primitive.name())
            }
            Operation::Constant(true) => format!("{output} = vdd"),
            _ => format!("{output} = gnd"),
        });
    }
    Ok(super::file_of(lines))
}
