//! What an entry asks for: code to run, or one of the prompt's own commands.

use std::path::PathBuf;

use crate::{diag::Error, syntax};

/// Each command, what it takes, and what it does.
pub(super) const COMMANDS: [(&str, &str, &str); 6] = [
    (":help", "NAME", "describes a builtin, a library or a name of yours; so does `help NAME`"),
    (":load", "FILE", "runs a script, and keeps its names"),
    (":save", "FILE", "writes the entries that succeeded as a script; `:save!` overwrites"),
    (":vars", "", "lists your names"),
    (":time", "CODE", "runs the code, and says how long it took"),
    (":quit", "", "leaves, as Ctrl-D does"),
];

pub(super) enum Command<'a> {
    Code(&'a str),
    Time(&'a str),
    Help(&'a str),
    Load(PathBuf),
    Save { path: PathBuf, overwrite: bool },
    Variables,
    Quit,
    Mistaken(Error),
}

impl<'a> Command<'a> {
    pub fn of(entry: &'a str) -> Self {
        let words = entry.split([' ', '(', ')', '"']).filter(|word| !word.is_empty());
        match words.collect::<Vec<_>>()[..] {
            _ if entry.trim_start().starts_with(['"', '(']) => return Self::Code(entry),
            ["quit" | "exit" | ":quit" | ":q"] => return Self::Quit,
            ["help" | ":help" | "?"] => return Self::Help(""),
            ["help" | ":help" | "?", topic] => return Self::Help(topic),
            _ if !entry.trim_start().starts_with(':') => return Self::Code(entry),
            _ => {}
        }
        let entry = entry.trim_start();
        let (name, rest) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let path = || path(rest.trim().trim_matches(['"', '\'']));
        match (name, rest.trim().is_empty()) {
            (":time", false) => Self::Time(rest),
            (":load", false) => Self::Load(path()),
            (":save" | ":save!", false) => Self::Save { path: path(), overwrite: name == ":save!" },
            (":vars", true) => Self::Variables,
            _ => Self::Mistaken(mistake(name.trim_end_matches('!'))),
        }
    }

    pub fn is_unfinished(&self) -> bool {
        matches!(self, Self::Code(code) | Self::Time(code) if syntax::is_unfinished(code))
    }
}

/// A path in which `~` stands for the home folder, as it does in a shell.
pub(super) fn path(text: &str) -> PathBuf {
    let in_home = text.strip_prefix("~/").zip(std::env::home_dir());
    in_home.map_or_else(|| text.into(), |(rest, home)| home.join(rest))
}

fn mistake(name: &str) -> Error {
    let names = COMMANDS.map(|command| command.0);
    match COMMANDS.iter().find(|command| command.0 == name) {
        Some((_, "", _)) => Error::invalid(format!("`{name}` takes nothing after it")),
        Some((_, takes, _)) => Error::invalid(format!("write `{name} {takes}`")),
        None => Error::invalid(format!("there is no command `{name}`"))
            .suggest(name, names)
            .hint(format!("the commands are {}", names.join(", "))),
    }
}

pub(super) fn summary() -> String {
    let line = |(name, takes, does)| format!("{name} {takes:4}  {does}\n");
    COMMANDS.map(line).concat()
        + "`_` is the last value. Tab completes, and turns `\\otimes` into `⊗`.\n"
}

#[cfg(test)]
mod tests {
    use super::Command;

    #[test]
    fn a_string_is_code_whatever_it_says() {
        assert!(matches!(Command::of("exit()"), Command::Quit));
        assert!(matches!(Command::of("help(\"ser\")"), Command::Help("ser")));
        for entry in ["\"exit\"", " \"help me\"", "(quit)"] {
            assert!(matches!(Command::of(entry), Command::Code(_)), "{entry}");
        }
    }
}
