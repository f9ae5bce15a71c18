//! Circuits as one module of structural Verilog.

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use super::{
    cover::Cover,
    plain::{Dialect, Operation, Plain},
};
use crate::{
    budget::Budget,
    circuit::{Circuit, Primitive, bus_bit},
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
    let inputs: Vec<usize> = clock.into_iter().chain(plain.inputs.clone()).collect();
    let starts: HashMap<usize, bool> =
        plain.flops.iter().map(|&(value, _, start)| (value, start)).collect();
    let ports = ports([&inputs, &plain.outputs], &plain.names, &starts);
    plain.names = plain.names.iter().map(|name| identifier(name, &keywords)).collect();
    let (mut header, mut lines, mut is_port) = (Vec::new(), Vec::new(), HashSet::new());
    for Port { direction, nets, bus } in ports {
        let (mut name, mut range) = (plain.names[nets[0]].clone(), String::new());
        if let Some((bus, top)) = bus {
            (name, range) =
                (identifier(&bus, &keywords), format!("[{top}:{}] ", top + 1 - nets.len() as i64));
            nets.iter()
                .zip(0..)
                .for_each(|(&net, at)| plain.names[net] = format!("{name}[{}]", top - at));
        }
        lines.push(format!("  {direction} {range}{name};"));
        if starts.contains_key(&nets[0]) {
            let bits = nets.iter().map(|net| u8::from(starts[net])).join("");
            lines.push(format!("  reg {range}{name} = {}'b{bits};", nets.len()));
        }
        header.push(name);
        is_port.extend(nets);
    }
    lines.insert(
        0,
        format!("module {} (\n  {}\n);", identifier(&plain.title, &keywords), header.join(",\n  ")),
    );
    let wires = plain.items.iter().map(|item| item.output).filter(|net| !is_port.contains(net));
    lines.extend(wires.map(|net| format!("  wire {};", plain.names[net])));
    for &(value, _, start) in plain.flops.iter().filter(|flop| !is_port.contains(&flop.0)) {
        lines.push(format!("  reg {} = 1'b{};", plain.names[value], u8::from(start)));
    }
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

struct Port {
    direction: &'static str,
    nets: Vec<usize>,
    /// Its name and its highest index, if it is a bus.
    bus: Option<(String, i64)>,
}

/// Bits that count down make a bus, unless its name is taken or only some of them are flip-flops.
/// Those that count up stay apart, since ABC would take them in the other order.
fn ports(
    [inputs, outputs]: [&[usize]; 2],
    names: &[String],
    flops: &HashMap<usize, bool>,
) -> Vec<Port> {
    let uses = names.iter().map(|name| bus_bit(name).map_or(&**name, |bit| bit.0)).counts();
    let bit = |net: usize| {
        bus_bit(&names[net])
            .filter(|(bus, index)| *index >= 0 && names[net] == format!("{bus}[{index}]"))
    };
    let goes_on = |&a: &usize, &b: &usize| {
        bit(a).zip(bit(b)).is_some_and(|(a, b)| a == (b.0, b.1 + 1))
            && flops.contains_key(&a) == flops.contains_key(&b)
    };
    let mut ports = Vec::new();
    for (direction, nets) in [("input", inputs), ("output", outputs)] {
        for run in nets.chunk_by(goes_on) {
            match bit(run[0]).filter(|(bus, _)| !bus.is_empty() && uses[bus] == run.len()) {
                Some((bus, top)) => {
                    ports.push(Port { direction, nets: run.into(), bus: Some((bus.into(), top)) })
                }
                None => ports.extend(run.iter().map(|&net| Port {
                    direction,
                    nets: vec![net],
                    bus: None,
                })),
            }
        }
    }
    ports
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
