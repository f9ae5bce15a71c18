//! Circuits as flat BLIF.

use super::plain::{Dialect, Operation, Plain};
use crate::{
    budget::Budget,
    circuit::{Circuit, Primitive},
    diag::Result,
};

const DIALECT: Dialect = Dialect {
    forbidden: "#\\=",
    has_covers: true,
    has_wide_parity: false,
    has_distinct_ports: false,
};

pub(super) fn write(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    let plain = Plain::new(circuit, &DIALECT, budget)?;
    let mut lines = vec![format!(".model {}", plain.title)];
    for (directive, nets) in [(".inputs", &plain.inputs), (".outputs", &plain.outputs)] {
        lines.extend(nets.chunks(8).map(|nets| format!("{directive} {}", plain.list(nets, " "))));
    }
    for &(value, next, start) in &plain.flops {
        lines.push(format!(".latch {} {}", plain.list(&[next, value], " "), u8::from(start)));
    }
    for item in &plain.items {
        lines.push(format!(
            ".names {}{}",
            plain.list(&[&item.inputs[..], &[item.output]].concat(), " "),
            item.remark("#")
        ));
        let all =
            |symbol: &str, value: u8| vec![format!("{} {value}", symbol.repeat(item.inputs.len()))];
        lines.extend(match &item.operation {
            Operation::Constant(value) => Vec::from_iter(value.then(|| "1".into())),
            Operation::Primitive(Primitive::Buf | Primitive::And) => all("1", 1),
            Operation::Primitive(Primitive::Not | Primitive::Nor) => all("0", 1),
            Operation::Primitive(Primitive::Nand) => all("1", 0),
            Operation::Primitive(Primitive::Or) => all("0", 0),
            Operation::Primitive(Primitive::Xor) => vec!["01 1".into(), "10 1".into()],
            Operation::Primitive(Primitive::Xnor) => vec!["00 1".into(), "11 1".into()],
            Operation::Cover(cover) => cover
                .cubes
                .iter()
                .map(|cube| format!("{} {}", String::from_utf8_lossy(cube), u8::from(cover.value)))
                .collect(),
        });
    }
    lines.push(".end".into());
    Ok(super::file_of(lines))
}
