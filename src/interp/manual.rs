//! The description of each builtin and library item, for `help` and for docs/reference.md.
//!
//! In the standard library, `##` lines describe the run of definitions that follows them, and those
//! of them that are indented are its example.

use super::{
    builtins::{self, GROUPS},
    call::signature,
    module::{STANDARD, standard_source},
};
use crate::{
    diag::{Error, Result},
    syntax::{
        self,
        ast::{Statement, StatementKind},
    },
};

/// The words of the language that `help` knows, each with a description and an example.
const LANGUAGE: [(&str, &str, &str); 9] = [
    ("let", "Names a value.", "let n = 3"),
    ("param", "Names a value that `--set n=5` overrides.", "param n = 3"),
    ("fn", "Defines a function. A parameter may have a default.", "fn wire(n, p: 0.1) = flip(p)^n"),
    (
        "symbol",
        "Declares an unknown. Queries then give polynomials.",
        "symbol p\nprint error(flip(p)^2)",
    ),
    ("use", "Brings in a file, or `arith`, `devices`, `qca` or `redundancy`.", "use arith"),
    (
        "gate",
        "Defines a gate by its matrix, with a row for each input vector, and by what it is meant to compute.",
        "gate leaky(p) = [1, 0; p, 1 - p] ideal I\nprint error(leaky(0.1))",
    ),
    (
        "circuit",
        "Defines a circuit by named wires. Its parameters come first, and may be left out.",
        "circuit toggle(p)(a, b) -> (q) {\n  reg r = 0\n  next r = r xor faulty(AND, p)(a, b)\n  q = r\n}",
    ),
    (
        "fsm",
        "Defines a state machine. It starts in its first state, and the first transition that matches fires.",
        "fsm pair(x) -> (hit) {\n  states idle, seen\n  idle -> seen when x\n  seen -> idle when x emit hit\n}",
    ),
    (
        "with",
        "Attaches a fault, such as a `tsa` or a `tmsa`, to a circuit.",
        "print ser(AND with tsa(gates, p: 1e-9)).total",
    ),
];

#[derive(Default)]
struct Section {
    title: String,
    library: Option<&'static str>,
    /// The comment that opens a library.
    about: String,
    articles: Vec<Article>,
}

#[derive(Default)]
struct Article {
    /// The name and the signature of each thing described.
    items: Vec<(String, String)>,
    about: String,
    example: String,
}

/// What there is to say of `topic`: a name, a library, or `library.name`. Without one, a list of all
/// the names.
pub(crate) fn help(topic: &str) -> Result<String> {
    let sections = sections()?;
    if topic.is_empty() {
        let line = |section: &Section| wrapped(&section.title, section.names());
        let ending = "`help NAME` describes one, and `help LIBRARY` a library.";
        return Ok(wrapped("The language", LANGUAGE.iter().map(|topic| topic.0))
            + &sections.iter().map(line).collect::<String>()
            + ending);
    }
    if let Some((_, about, example)) = LANGUAGE.iter().find(|own| own.0 == topic) {
        return Ok(format!("{about}\n\n    {}", example.replace('\n', "\n    ")));
    }
    if let Some(library) = sections.iter().find(|section| section.library == Some(topic)) {
        return Ok(library.overview());
    }
    let (library, name) = topic.split_once('.').map_or((None, topic), |(l, name)| (Some(l), name));
    let searched =
        sections.iter().filter(|section| library.is_none() || section.library == library);
    let found: Vec<_> = searched.clone().filter_map(|section| section.describe(name)).collect();
    if found.is_empty() {
        let error = Error::invalid(format!("there is no help on `{topic}`"));
        return Err(error.suggest(name, searched.flat_map(Section::names)));
    }
    Ok(found.join("\n\n"))
}

fn wrapped<'a>(title: &str, names: impl Iterator<Item = &'a str>) -> String {
    const WIDTH: usize = 78;
    let add = |text: String, name: &str| {
        let is_full = text.lines().last().map_or(0, str::len) + name.len() >= WIDTH;
        text + if is_full { "\n    " } else { " " } + name
    };
    names.fold(format!("{title}:"), add) + "\n"
}

/// The names that `use` takes.
pub(crate) fn libraries() -> impl Iterator<Item = &'static str> {
    STANDARD[1..].iter().map(|(name, _)| *name)
}

/// All that `help` takes.
pub(crate) fn topics() -> Vec<String> {
    let sections = sections().unwrap_or_default();
    let topics = sections.iter().flat_map(|section| section.names().chain(section.library));
    topics.chain(LANGUAGE.iter().map(|topic| topic.0)).map(String::from).collect()
}

impl Section {
    fn names(&self) -> impl Iterator<Item = &str> {
        self.articles.iter().flat_map(|article| &article.items).map(|item| &*item.0)
    }

    fn describe(&self, name: &str) -> Option<String> {
        self.articles.iter().find_map(|article| {
            let (_, signature) = article.items.iter().find(|item| item.0 == name)?;
            let example = article.example.replace('\n', "\n    ");
            Some(format!("{signature}\n\n{}\n\n    {example}", article.about))
        })
    }

    fn overview(&self) -> String {
        let items = self.articles.iter().flat_map(|article| &article.items);
        let lines: String = items.map(|(_, signature)| format!("    {signature}\n")).collect();
        format!("{}\n\n{lines}\n`help NAME` describes one.", self.about)
    }
}

fn sections() -> Result<Vec<Section>> {
    let article = |builtin| {
        let builtins::Entry { name, signature, .. } = builtins::Entry::new(builtin);
        let (about, example) = (builtin.about.into(), builtin.example.into());
        Article { items: vec![(name.into(), signature)], about, example }
    };
    let groups = GROUPS.iter().map(|(title, builtins)| {
        let articles = builtins.iter().map(article).collect();
        Ok(Section { title: (*title).into(), articles, ..Section::default() })
    });
    groups.chain(STANDARD.iter().map(|&(name, text)| library(name, text))).collect()
}

fn library(name: &'static str, text: &str) -> Result<Section> {
    let is_prelude = name == STANDARD[0].0;
    let mut articles: Vec<Article> = Vec::new();
    let mut end = 0;
    for statement in syntax::parse(&standard_source(name, text))? {
        let comments = text[end..statement.span.range().start].lines();
        let lines: Vec<_> = comments.filter_map(|line| line.strip_prefix("##")).collect();
        end = statement.span.range().end;
        if !lines.is_empty() {
            let import = (!is_prelude).then(|| format!("use {name}"));
            let example = lines.iter().filter_map(|line| line.strip_prefix("     "));
            let about =
                lines.iter().filter(|line| !line.starts_with("     ")).map(|line| line.trim());
            articles.push(Article {
                items: Vec::new(),
                about: about.collect::<Vec<_>>().join(" ").trim().into(),
                example: import
                    .as_deref()
                    .into_iter()
                    .chain(example)
                    .collect::<Vec<_>>()
                    .join("\n"),
            });
        }
        if let Some(article) = articles.last_mut() {
            article.items.extend(items(&statement).filter(|item| !item.0.starts_with('_')));
        }
    }
    let title = if is_prelude { "The prelude".into() } else { format!("`use {name}`") };
    let opening = text.lines().map_while(|line| line.strip_prefix("# "));
    let about = opening.collect::<Vec<_>>().join(" ");
    Ok(Section { title, library: Some(name), about, articles })
}

fn items(statement: &Statement) -> impl Iterator<Item = (String, String)> {
    statement.names().into_iter().map(|name| match &statement.kind {
        StatementKind::Define(definition) if definition.parameters.is_some() => {
            (name.text.to_string(), signature(definition))
        }
        _ => (name.text.to_string(), name.text.to_string()),
    })
}

#[cfg(test)]
mod tests {
    use std::{collections::HashSet, fmt::Write};

    use super::*;
    use crate::interp::Interpreter;

    const INTRODUCTION: &str = "# Reference

Every builtin and every item of the standard library. In a signature, `name?` may be left out,
`name:` is optional and given by name, and `name…` takes any number of values. Any argument may be
given by its name. The `…` of a query stands for the [options that steer the engines](language.md#queries).

This page is generated from the descriptions in `src/interp/builtins/` and `stdlib/`, by
`PTML_BLESS=1 cargo test --lib manual`.
";

    #[test]
    fn the_reference_is_in_step() {
        let mut page = INTRODUCTION.to_owned();
        for Section { title, about, articles, .. } in sections().unwrap() {
            write!(page, "\n## {title}\n").unwrap();
            page.extend((!about.is_empty()).then(|| format!("\n{about}\n")));
            for Article { items, about, example } in articles {
                let heading: Vec<_> = items.iter().map(|item| format!("`{}`", item.1)).collect();
                let heading = heading.join(", ");
                write!(page, "\n### {heading}\n\n{about}\n\n```ptml\n{example}\n```\n").unwrap();
            }
        }
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference.md");
        if std::env::var_os("PTML_BLESS").is_some() {
            std::fs::write(path, &page).unwrap();
        }
        let stored = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
        assert!(stored == page, "run `PTML_BLESS=1 cargo test --lib manual`");
    }

    #[test]
    fn the_examples_of_the_language_run() {
        for (word, _, example) in LANGUAGE {
            assert!(
                example.contains(word)
                    && help(word).unwrap().contains(example.lines().next().unwrap())
            );
            Interpreter::new().with_output(std::io::sink()).eval(example).unwrap();
        }
    }

    #[test]
    fn every_item_is_described_once_and_has_a_value() {
        for Section { title, articles, .. } in sections().unwrap() {
            let mut seen = HashSet::new();
            for Article { items, about, example } in articles {
                assert!(about.ends_with('.') && example.contains("assert"), "{title}: {items:?}");
                assert!(items.iter().any(|(name, _)| example.contains(name)), "{items:?}");
                let import = example.lines().next().filter(|line| line.starts_with("use "));
                for (name, _) in items {
                    Interpreter::new().eval(&format!("{}\n{name}", import.unwrap_or(""))).unwrap();
                    let is_hidden = title == "The prelude" && builtins::find(&name).is_some();
                    assert!(!is_hidden && seen.insert(name.clone()), "`{name}` is defined twice");
                }
            }
        }
    }
}
