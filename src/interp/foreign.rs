//! What to write in place of names that other languages have.

use crate::lower::Engine;

/// Advice on a name that nothing defines, if it is a well-known one.
pub(super) fn advice(name: &str) -> Option<String> {
    let advice = match name {
        "True" | "TRUE" => "write `true`",
        "False" | "FALSE" => "write `false`",
        "None" | "null" | "nil" => {
            "there is no such value; a parameter can have a default, `fn f(x: 0)`"
        }
        "disp" | "display" | "printf" | "fprintf" | "println" | "puts" | "echo" => {
            "write `print x`, or `print \"x = {x}\"`"
        }
        "str" | "num2str" | "sprintf" | "format" => "a string takes values in braces: \"x = {x}\"",
        "length" | "numel" | "size" | "shape" => {
            "`len(x)` counts items or rows, and `len(inputs(c))` the inputs of a circuit"
        }
        "zeros" | "ones" => "`[0 for i in 0..n]` is a list of zeros",
        "eye" => "`identity(n)` is `n` wires, and `matrix(identity(n))` their matrix",
        "kron" => "the Kronecker product is `a ⊗ b`, or `a || b`",
        "pow" | "power" => "a power is written `a^b`",
        "mod" => "the remainder is `a % b`",
        "ln" => "`log(x)` is the natural logarithm",
        "sorted" => "write `sort(list)`",
        "arange" => "a range is written `0..n`, and `linspace` spreads fractions",
        "rand" => "write `random(n)`",
        "append" | "push" => "to add an item, write `list += [item]`",
        "int" => "names have no types, and `floor(x)` or `round(x)` makes a whole number",
        "np" | "numpy" | "math" => "functions such as `exp`, `sqrt` and `linspace` need no prefix",
        "end" | "endmodule" | "endif" | "endfor" => {
            "a block ends with `}`, and the last item is `x[-1]`"
        }
        "break" | "continue" => "a loop runs to its end; put the rest of its body in an `if`",
        "return" => "a function gives the value of its last expression",
        "DFF" | "dff" => "a flip-flop is `reg r = 0` with `next r = …`, inside a `circuit`",
        "INV" => "the inverter is `NOT`",
        "p" | "q" | "eps" | "epsilon" => {
            return Some(format!(
                "give it a value, `let {name} = 0.01`, or make it an unknown, `symbol {name}`"
            ));
        }
        _ if Engine::names().any(|engine| engine == name) => {
            return Some(format!("the name of an engine goes in quotes: `engine: \"{name}\"`"));
        }
        _ => return None,
    };
    Some(advice.into())
}
