//! The interactive prompt. On a pipe it reads the same entries, and shows no prompts.

use std::{
    io::{self, BufRead, IsTerminal, Write},
    mem::ManuallyDrop,
    path::PathBuf,
    sync::atomic::Ordering::Relaxed,
};

use rustyline::{Config, DefaultEditor, error::ReadlineError};

use super::{Session, console, status, stop};
use crate::{
    diag::{Error, Result, Source},
    interp::{self, Interpreter},
    syntax,
};

const HISTORY_LENGTH: usize = 10_000;

pub(super) fn run(session: &Session) -> u8 {
    let mut interpreter = ManuallyDrop::new(session.interpreter(&session.budget));
    interpreter.settings.interactive = true;
    let mut reader = Reader::new();
    if let Reader::Terminal { .. } = reader {
        let version = env!("CARGO_PKG_VERSION");
        console::tell(&format!("ptml {version}. `help` lists the builtins, and Ctrl-D quits.\n"));
    }
    stop::on_interrupt(&session.interrupted);
    let mut declared = Vec::new();
    loop {
        let entry = match reader.entry() {
            Ok(Some(entry)) => entry,
            Ok(None) => break,
            Err(error) => return super::fail(&error),
        };
        session.interrupted.store(false, Relaxed);
        interpreter.budget = session.start();
        let words = entry.split([' ', '(', ')']).filter(|word| !word.is_empty());
        let done = match words.collect::<Vec<_>>()[..] {
            ["quit" | "exit" | ":quit" | ":q"] => break,
            ["help"] => help(""),
            ["help", name] => help(name),
            _ => evaluate(&mut interpreter, entry, &mut declared),
        };
        if let Err(error) = done {
            console::report(&error);
        }
        session.interrupted.store(false, Relaxed);
    }
    session.check_parameters(&declared).err().unwrap_or(status::SUCCESS)
}

fn evaluate(
    interpreter: &mut Interpreter,
    entry: String,
    declared: &mut Vec<String>,
) -> Result<()> {
    let script = interpreter.prepare(&Source::new("<repl>", entry), None)?;
    declared.extend_from_slice(&script.parameters);
    interpreter.run(script, true).map(drop)
}

fn help(name: &str) -> Result<()> {
    writeln!(console::Output, "{}", interp::help(name)?).map_err(unusable)
}

enum Reader {
    Terminal { editor: Box<DefaultEditor>, history: Option<PathBuf> },
    Pipe,
}

enum Line {
    Text(String),
    /// Ctrl-C, which drops the entry so far.
    Cancelled,
    End,
}

impl Reader {
    fn new() -> Self {
        let config =
            Config::builder().max_history_size(HISTORY_LENGTH).map(|config| config.build());
        let editor = io::stdin().is_terminal().then(|| config.and_then(DefaultEditor::with_config));
        let Some(Ok(mut editor)) = editor else { return Self::Pipe };
        let history = history_file();
        // History is a convenience: the prompt works without its file.
        _ = history.as_ref().map(|path| editor.load_history(path));
        Self::Terminal { editor: Box::new(editor), history }
    }

    /// Lines up to the end of a statement; `None` at the end of the input.
    fn entry(&mut self) -> Result<Option<String>> {
        let mut entry = String::new();
        while entry.trim().is_empty() || syntax::is_unfinished(&entry) {
            match self.line(if entry.trim().is_empty() { ">>> " } else { "... " })? {
                Line::Text(line) if entry.trim().is_empty() => entry = line,
                Line::Text(line) => entry.extend(["\n", &line]),
                Line::Cancelled => entry.clear(),
                Line::End if entry.trim().is_empty() => return Ok(None),
                Line::End => break,
            }
        }
        if let Self::Terminal { editor, history } = self {
            _ = editor.add_history_entry(&entry);
            _ = history.as_ref().map(|path| editor.append_history(path));
        }
        Ok(Some(entry))
    }

    fn line(&mut self, prompt: &str) -> Result<Line> {
        match self {
            Self::Terminal { editor, .. } => match editor.readline(prompt) {
                Ok(line) => Ok(Line::Text(line)),
                Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
                Err(ReadlineError::Eof) => Ok(Line::End),
                Err(cause) => Err(unusable(cause)),
            },
            Self::Pipe => {
                let mut bytes = Vec::new();
                Ok(match io::stdin().lock().read_until(b'\n', &mut bytes).map_err(unusable)? {
                    0 => Line::End,
                    _ => Line::Text(Source::decode("", bytes).text().trim_end().to_owned()),
                })
            }
        }
    }
}

fn history_file() -> Option<PathBuf> {
    match std::env::var_os("PTML_HISTORY") {
        Some(path) => (!path.is_empty()).then(|| path.into()),
        None => std::env::home_dir().map(|home| home.join(".ptml_history")),
    }
}

fn unusable(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("the prompt cannot go on: {cause}"))
}
