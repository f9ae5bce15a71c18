//! Circuits as one module of structural Verilog. Each bit of a bus is a port of its own.

use hashbrown::HashSet;

use super::{
    cover::Cover,
    plain::{Dialect, Operation, Plain},
};
use crate::{
    budget::Budget,
    circuit::{Circuit, Primitive},
    diag::Result,
};

const DIALECT: Dialect =
    Dialect { forbidden: "`\"", has_covers: true, has_wide_parity: true, has_distinct_ports: true };

/// The keywords that hold a digit.
const NUMBERED_KEYWORDS: [&str; 10] =
    ["bufif", "notif", "tri", "supply", "tranif", "rtranif", "pull", "strong", "weak", "highz"];

pub(super) fn write(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    let mut plain = Plain::new(circuit, &DIALECT, budget)?;
    let clock = circuit.is_sequential().then(|| plain.fresh("clk"));
    plain.names = plain.names.iter().map(|name| identifier(name)).collect();
    let inputs: Vec<usize> = clock.into_iter().chain(plain.inputs.clone()).collect();
    let ports = [&inputs[..], &plain.outputs].concat();
    let mut lines = vec![format!(
        "module {} (\n  {}\n);",
        identifier(&plain.title),
        plain.list(&ports, ",\n  ")
    )];
    let is_port: HashSet<usize> = ports.into_iter().collect();
    let wires: Vec<usize> =
        plain.items.iter().map(|item| item.output).filter(|net| !is_port.contains(net)).collect();
    for (word, nets) in [("input", &inputs), ("output", &plain.outputs), ("wire", &wires)] {
        lines.extend(nets.iter().map(|&net| format!("  {word} {};", plain.names[net])));
    }
    lines.extend(plain.flops.iter().map(|&(value, _, start)| {
        format!("  reg {} = 1'b{};", plain.names[value], u8::from(start))
    }));
    for (&(value, next, _), clock) in plain.flops.iter().zip(clock.iter().cycle()) {
        lines.push(format!(
            "  always @(posedge {}) {};",
            plain.names[*clock],
            plain.list(&[value, next], " <= ")
        ));
    }
    for item in &plain.items {
        let (output, remark) = (&plain.names[item.output], item.remark("//"));
        lines.push(match &item.operation {
            Operation::Constant(value) => format!("  assign {output} = 1'b{};", u8::from(*value)),
            Operation::Primitive(Primitive::Buf) if !item.is_site => {
                format!("  assign {output} = {};", plain.names[item.inputs[0]])
            }
            Operation::Primitive(primitive) => {
                format!(
                    "  {} ({output}, {});{remark}",
                    primitive.name().to_lowercase(),
                    plain.list(&item.inputs, ", ")
                )
            }
            Operation::Cover(cover) => {
                format!("  assign {output} = {};{remark}", expression(cover, &item.inputs, &plain))
            }
        });
    }
    lines.push("endmodule".into());
    Ok(super::file_of(lines))
}

fn expression(cover: &Cover, inputs: &[usize], plain: &Plain) -> String {
    let product = |cube: &Vec<u8>| {
        let literals = cube.iter().zip(inputs).filter(|&(&symbol, _)| symbol != b'-');
        let literals = literals.map(|(&symbol, &net)| {
            format!("{}{}", if symbol == b'0' { "~" } else { "" }, plain.names[net])
        });
        literals.reduce(|all, literal| all + " & " + &literal).unwrap_or_else(|| "1'b1".into())
    };
    let sum = cover.cubes.iter().map(product).collect::<Vec<_>>().join(" | ");
    if cover.value { sum } else { format!("~({sum})") }
}

/// Escaping a name does not change it, so any that might be a keyword is escaped.
fn identifier(name: &str) -> String {
    let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !name.starts_with(|first: char| first.is_ascii_digit());
    let stem = name
        .strip_suffix(['0', '1'])
        .filter(|stem| NUMBERED_KEYWORDS.contains(stem))
        .unwrap_or(name);
    let may_be_keyword = name.len() > 1
        && name != "clk"
        && !name.starts_with('_')
        && stem.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    if is_word && !may_be_keyword { name.into() } else { format!("\\{name} ") }
}
