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

/// Those of Verilog, and those of SystemVerilog that a net might be called.
const KEYWORDS: &str = "always and assign automatic begin buf bufif0 bufif1 case casex casez cell cmos config \
    deassign default defparam design disable edge else end endcase endconfig endfunction endgenerate endmodule \
    endprimitive endspecify endtable endtask event for force forever fork function generate genvar highz0 highz1 \
    if ifnone incdir include initial inout input instance integer join large liblist library localparam \
    macromodule medium module nand negedge nmos nor noshowcancelled not notif0 notif1 or output parameter pmos \
    posedge primitive pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg \
    release repeat rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed small specify specparam \
    strong0 strong1 supply0 supply1 table task time tran tranif0 tranif1 tri tri0 tri1 triand trior trireg \
    unsigned use uwire vectored wait wand weak0 weak1 while wire wor xnor xor \
    alias always_comb always_ff always_latch assert assume before bind bins bit break byte class const context \
    continue cover cross dist do enum expect export final iff import inside int interface let local logic new \
    null package packed priority program property rand ref return sequence soft static string strong struct \
    super this type typedef union unique until var virtual void weak with within";

pub(super) fn write(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    let mut plain = Plain::new(circuit, &DIALECT, budget)?;
    let clock = circuit.is_sequential().then(|| plain.fresh("clk"));
    let keywords = KEYWORDS.split(' ').collect();
    plain.names = plain.names.iter().map(|name| identifier(name, &keywords)).collect();
    let inputs: Vec<usize> = clock.into_iter().chain(plain.inputs.clone()).collect();
    let ports = [&inputs[..], &plain.outputs].concat();
    let mut lines = vec![format!(
        "module {} (\n  {}\n);",
        identifier(&plain.title, &keywords),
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

fn identifier(name: &str, keywords: &HashSet<&str>) -> String {
    let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !name.starts_with(|first: char| first.is_ascii_digit());
    if is_word && !keywords.contains(name) { name.into() } else { format!("\\{name} ") }
}
