//! What Tab offers: commands, signs, names, members, options, wires and paths.

use std::{fs, path::is_separator};

use itertools::Itertools;
use rustyline::completion::Pair;

use super::command::{self, COMMANDS};
use crate::{
    interp::{self, Interpreter},
    lower::Engine,
    syntax::{self, Class},
};

const SIGNS: [(&str, &str); 7] = [
    ("otimes", "⊗"),
    ("approx", "≈"),
    ("pm", "±"),
    ("le", "≤"),
    ("ge", "≥"),
    ("ne", "≠"),
    ("to", "→"),
];

/// The arguments whose strings are paths.
const PATH_ARGUMENTS: [&str; 4] = ["path", "library", "sdf", "placement"];

type Piece<'a> = (&'a str, Class);

/// Where the word that ends `line` starts, and what could take its place.
pub(super) fn complete(interpreter: &Interpreter, line: &str) -> (usize, Vec<Pair>) {
    let (word, offers) = match line.trim_start().split_once(' ') {
        None if line.trim_start().starts_with(':') => {
            starting(line.trim_start(), COMMANDS.map(|command| command.0.into()))
        }
        Some((":load" | ":save" | ":save!", path)) => {
            paths(path.trim_start_matches([' ', '"', '\'']))
        }
        Some(("help" | ":help", topic)) => starting(topic.trim_start(), interp::topics()),
        Some((":time", code)) => in_code(interpreter, code),
        _ => in_code(interpreter, line),
    };
    (line.len() - word.len(), offers)
}

fn starting(word: &str, all: impl IntoIterator<Item = String>) -> (&str, Vec<Pair>) {
    let fitting = all.into_iter().filter(|name| name.starts_with(word)).sorted().dedup();
    (word, fitting.map(|name| Pair { display: name.clone(), replacement: name }).collect())
}

fn in_code<'a>(interpreter: &Interpreter, code: &'a str) -> (&'a str, Vec<Pair>) {
    let pieces = syntax::classify(code);
    let touches_end = pieces.last().is_some_and(|(range, _)| range.end == code.len());
    let pieces = pieces.into_iter().map(|(range, class)| (&code[range], class)).collect_vec();
    let (word, before) = match pieces.split_last().filter(|_| touches_end) {
        Some((&(_, Class::Comment | Class::String | Class::Number), _)) => return ("", Vec::new()),
        Some((&(string, Class::OpenString), before)) => {
            return in_string(interpreter, &string[1..], before);
        }
        Some((&(word, Class::Name | Class::Keyword), before)) => (word, before),
        _ => ("", &pieces[..]),
    };
    match before {
        [.., ("\\", _)] if code[..code.len() - word.len()].ends_with('\\') => {
            (&code[code.len() - word.len() - 1..], signs(word))
        }
        [.., ("use", _)] => starting(word, interp::libraries().map(String::from)),
        [.., (".", _)] => {
            let steps = before.rchunks_exact(2).map_while(|pair| match pair {
                [(name, Class::Name), (".", _)] => Some(*name),
                _ => None,
            });
            let mut path = steps.collect_vec();
            path.reverse();
            starting(word, interpreter.members(&path))
        }
        _ => {
            let call = open_call(before).filter(|_| matches!(before, [.., ("(" | ",", _)]));
            let options = call.into_iter().flat_map(|(name, _)| interpreter.argument_names(name));
            let options = options.map(|name| name + ": ").collect_vec();
            if word.is_empty() && !options.is_empty() {
                return starting(word, options);
            }
            let words = syntax::special_words().chain(["help"]).map(String::from);
            starting(word, interpreter.visible_names().into_iter().chain(words).chain(options))
        }
    }
}

fn signs(name: &str) -> Vec<Pair> {
    let fitting = SIGNS.iter().filter(|sign| sign.0.starts_with(name)).collect_vec();
    // Signs share no prefix, so among several the editor would have nothing to put in.
    let offer = |&&(name, sign): &&(&str, &str)| Pair {
        display: format!("\\{name} {sign}"),
        replacement: if fitting.len() == 1 { sign.into() } else { format!("\\{name}") },
    };
    fitting.iter().map(offer).collect()
}

fn in_string<'a>(
    interpreter: &Interpreter,
    text: &'a str,
    before: &[Piece],
) -> (&'a str, Vec<Pair>) {
    let argument = open_call(before).and_then(|(function, arguments)| match arguments.last()? {
        [(name, _), (":", _), ..] => Some((*name).to_owned()),
        _ => interpreter.argument_names(function).into_iter().nth(arguments.len() - 1),
    });
    match argument.as_deref() {
        Some("engine") => starting(text, Engine::names().map(String::from)),
        Some(name) if PATH_ARGUMENTS.contains(&name) => paths(text),
        _ if matches!(before, [.., ("use", _)]) => paths(text),
        _ => {
            let names = before.iter().map(|piece| piece.0).collect_vec();
            match interpreter.wire_names(&names, text) {
                wires if wires.is_empty() => paths(text),
                wires => starting(text, wires),
            }
        }
    }
}

/// The innermost call that is still open, and the pieces of each of its arguments so far.
fn open_call<'a, 'p>(pieces: &'p [Piece<'a>]) -> Option<(&'a str, Vec<&'p [Piece<'a>]>)> {
    // For each open bracket, its place and those of its commas.
    let mut open: Vec<Vec<usize>> = Vec::new();
    for (at, piece) in pieces.iter().enumerate() {
        match (piece.0, open.last_mut()) {
            ("(" | "[" | "{", _) => open.push(vec![at]),
            (")" | "]" | "}", _) => _ = open.pop(),
            (",", Some(marks)) => marks.push(at),
            _ => {}
        }
    }
    open.into_iter().rev().find_map(|marks| {
        let [.., (name, Class::Name), ("(", _)] = pieces[..=marks[0]] else { return None };
        let bounds = marks.into_iter().chain([pieces.len()]).tuple_windows();
        Some((name, bounds.map(|(start, end)| &pieces[start + 1..end]).collect()))
    })
}

fn paths(text: &str) -> (&str, Vec<Pair>) {
    let (folder, start) = text.split_at(text.rfind(is_separator).map_or(0, |at| at + 1));
    let entries = fs::read_dir(command::path(if folder.is_empty() { "." } else { folder }));
    let names = entries.into_iter().flatten().flatten().filter_map(|entry| {
        Some(entry.file_name().into_string().ok()? + if entry.path().is_dir() { "/" } else { "" })
    });
    starting(start, names.filter(|name| !name.starts_with('.') || start.starts_with('.')))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_has_its_own_offers() {
        let mut interpreter = Interpreter::new();
        let code = "use arith; let c = load('examples/c17.bench'); let r = {t: signals(c)}\n\
                    fn scaled(x, by: 2) = x * by";
        interpreter.eval(code).unwrap();
        let cases = [
            ("1 + fideli", "1 + fidelity"),
            ("scal", "scaled"),
            ("scaled(1, by", "scaled(1, by: "),
            ("error(faulty(c, 0.1), preci", "error(faulty(c, 0.1), precision: "),
            ("error(c, engine: \"sig", "error(c, engine: \"signature"),
            ("signals(c, wires: [\"N1\", \"N23", "signals(c, wires: [\"N1\", \"N23"),
            ("c with tsa('N6", "c with tsa('N6"),
            ("r.t.wi", "r.t.wire"),
            ("r.t.p1.hi", "r.t.p1.high"),
            ("use redun", "use redundancy"),
            ("load(\"examples/c17.b", "load(\"examples/c17.bench"),
            (":load examples/textb", ":load examples/textbook/"),
            (":time I \\ot", ":time I ⊗"),
            ("I ⊗ I \\otimes", "I ⊗ I ⊗"),
            (":va", ":vars"),
            ("help fideli", "help fidelity"),
        ];
        for (line, expected) in cases {
            let (start, offers) = complete(&interpreter, line);
            let lines = offers.iter().map(|offer| [&line[..start], &offer.replacement].concat());
            assert_eq!(lines.collect_vec(), [expected]);
        }
        assert_eq!(complete(&interpreter, "tsa(\"N2").1.len(), 3);
        assert!(complete(&interpreter, "1 # fideli").1.is_empty());
    }
}
