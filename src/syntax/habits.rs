//! Hints for common syntax errors, most of them habits from Python, MATLAB, Verilog or C.

use super::token::{Spanned, Token};
use crate::diag::Error;

const STATEMENTS: [&str; 13] = [
    "let", "param", "fn", "gate", "circuit", "fsm", "fault", "symbol", "use", "print", "assert",
    "reg", "states",
];

const FUNCTION: &str = "a function is written `fn f(x, by: 2) = x * by`, or with a body in braces";
const LAMBDA: &str = "a function with no name is written `fn(x) = x + 1`";
const LOOP: &str = "a loop is written `for i in 0..n { … }`, or with `1..=n` to include the end";
const CIRCUIT: &str = "a circuit is written `circuit name(a, b[4]) -> (y) { … }`";
const BRACES: &str = "the body goes in braces: `{ … }`";
const WIDTH: &str = "a bus gives its width after its name, as in `a[4]`, and starts at `a[0]`";
const INSTANCE: &str = "a gate is called like a function, and gives its output: `y = NAND(a, b)`";
pub(super) const REGISTER: &str =
    "all registers share one clock: declare `reg r = 0`, and then write `next r = …`";
pub(super) const BITS: &str = "bits go in quotes, as in \"0101\"; one wire may be plain 0 or 1";

/// Adds a hint for the error between these tokens, where the parser `wanted` something else.
pub(super) fn advise(error: Error, before: &[Spanned], after: &[Spanned], wanted: &str) -> Error {
    use Token::*;
    let found = after.first().map_or(&Newline, |token| &token.1);
    let start = before.iter().rposition(|token| matches!(token.1, Newline | Semicolon | OpenBrace));
    let statement: Vec<&Token> =
        before[start.map_or(0, |at| at + 1)..].iter().map(|t| &t.1).collect();
    let touches = before.last().zip(after.first()).is_some_and(|(last, next)| last.2 == next.0);
    let in_square =
        statement.iter().rev().take_while(|&&t| *t != CloseSquare).any(|&t| *t == OpenSquare);
    let hint = match (&statement[..], found) {
        ([Name(word), ..], _) if opening(word).is_some() => opening(word).unwrap_or_default(),
        ([.., Name("elif" | "elseif")], _) | (_, Name("elif" | "elseif")) => "write `else if`",
        ([.., Name("lambda")], _) => LAMBDA,
        ([Name(_)], Name(_))
            if matches!(after.get(1), Some((_, OpenRound, _))) && start.is_some() =>
        {
            return error.hint(INSTANCE);
        }
        ([Name(word)], Name(_) | Number(_) | Quote) if !touches => {
            return error.suggest(word, STATEMENTS);
        }
        ([.., Name("f")], Quote) => "every \"…\" takes values in braces, so leave out the `f`",
        ([.., Times], Times) => "a power is written `a^b`",
        ([.., Plus], Plus) | ([.., Minus], Minus) => "write `n += 1` or `n -= 1`",
        ([.., Less], Less) | ([.., Greater], Greater) => "for a shift, multiply or divide by `2^n`",
        ([.., Dot], Times | Over | Power) => {
            "`hadamard(a, b)` multiplies entry by entry, and `[f(x) for x in list]` does the rest"
        }
        ([.., Over], Over) => {
            "a comment starts with `#`, and `floor(a / b)` divides to a whole number"
        }
        ([], Over | Modulo) => "a comment starts with `#`",
        ([.., Number(_), Modulo], _) => "`%` is the remainder: write 5% as `0.05`",
        (_, Assign) if matches!(after.get(1), Some((_, Greater, _))) => LAMBDA,
        ([], _) if found.is_operator() && after.get(1).is_none_or(|next| next.1 != OpenRound) => {
            "to go on to another line, end the first with the operator"
        }
        (_, And | Or | Xor) if wanted == "a value" => "it stands between its operands: `a and b`",
        (_, Word("states" | "encoding")) => "that belongs inside an `fsm`",
        (_, Word("in")) => "to look for an item, write `contains(list, item)`",
        ([For, ..], Assign) => LOOP,
        ([For, ..], Colon)
            if matches!(after.get(1), Some((_, Number(_) | Name(_), _))) && !in_square =>
        {
            LOOP
        }
        ([Fn, ..], Assign | Colon) if !statement.contains(&&Assign) => FUNCTION,
        (_, Assign) if wanted.contains("operator") => {
            "`==` compares, and a named argument is written `name: value`"
        }
        (_, Colon) if statement.contains(&&OpenHole) => "for fewer digits, write `{round(x, 3)}`",
        ([Word("circuit" | "fsm" | "reg" | "wire") | Name("reg" | "wire"), ..], Colon) => WIDTH,
        (_, Colon) if in_square => "a slice is written `x[1..3]`, which leaves out its end",
        ([If | For, ..], Colon | Name("then" | "do" | "begin")) | ([.., Else], Colon) => BRACES,
        ([If | For, ..], Newline) if wanted.contains("`{`") => BRACES,
        ([Word("circuit"), ..], _) if !statement.contains(&&OpenSquare) => CIRCUIT,
        ([Let, Name(_)], Colon) => "names have no types: write `let name = value`",
        ([.., Assign, Number(_) | Name(_)], Colon) => {
            "a range is written `0..n`, or `1..=n` with its end"
        }
        ([Name(_), Comma, ..], CloseBrace) => "a list, or a bus of wires, is written `[a, b]`",
        (_, PlusMinus) => "a tolerance follows `≈`, as in `x ≈ 0.86 ± 0.01`",
        _ if found.is_keyword() && wanted.starts_with("a name") => "a keyword cannot be a name",
        _ if found.is_comparison() && statement.iter().any(|token| token.is_comparison()) => {
            "comparisons do not chain: write `a < b and b < c`"
        }
        ([.., Number("0")], Name(rest)) if touches && rest.starts_with(['b', 'x']) => {
            "numbers are decimal, and bits go in quotes: \"0101\""
        }
        ([.., Number(_)], Name(_)) if touches => "a product needs its `*`, as in `2 * p`",
        (_, Number(_) | Name(_)) if wanted.contains("`]`") => {
            "items are separated by `,`, and the rows of a matrix by `;`"
        }
        (_, Name("x")) if wanted.contains("operator") => {
            "a product is `*`, and side by side is `⊗` or `||`"
        }
        _ => return error,
    };
    error.hint(hint)
}

/// The hint for a statement that opens with a word of another language.
fn opening(word: &str) -> Option<&'static str> {
    Some(match word {
        "return" => "a function gives the value of its last expression",
        "while" => "the one loop is `for i in 0..n { … }`",
        "def" | "function" | "func" => FUNCTION,
        "import" | "include" | "from" => "write `use name`, or `use \"file.ptml\"`",
        "var" | "const" | "int" | "double" => "write `let name = value`",
        "parameter" | "localparam" => "write `param name = value`",
        "module" | "entity" => {
            "`load(\"file.v\")` reads Verilog; here, write `circuit name(a, b) -> (y) { … }`"
        }
        "input" | "output" => CIRCUIT,
        "assign" => "a wire is driven by plain `y = …`",
        "always" => REGISTER,
        "clear" => "a script starts with no names, so there is nothing to clear",
        _ => return None,
    })
}
