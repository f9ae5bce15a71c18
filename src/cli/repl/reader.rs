//! Reading entries: from a line editor with a history, or from a pipe.

use std::{
    io::{self, BufRead, IsTerminal},
    path::PathBuf,
};

use rustyline::{CompletionType, Config, Editor, error::ReadlineError, history::DefaultHistory};

use super::{assistant::Assistant, command::Command};
use crate::{
    cli::console,
    diag::{Error, Result, Source},
};

const HISTORY_LENGTH: usize = 10_000;

pub(super) enum Reader {
    Terminal { editor: Box<Editor<Assistant, DefaultHistory>>, history: Option<PathBuf> },
    Pipe,
}

enum Line {
    Text(String),
    /// Ctrl-C, which drops the entry so far.
    Cancelled,
    End,
}

impl Reader {
    pub fn new(assistant: Assistant) -> Self {
        let config = Config::builder().completion_type(CompletionType::List);
        let config = config.max_history_size(HISTORY_LENGTH).map(|config| config.build());
        let editor = io::stdin().is_terminal().then(|| config.and_then(Editor::with_config));
        let Some(Ok(mut editor)) = editor else { return Self::Pipe };
        editor.set_helper(Some(assistant));
        let history = history_file();
        // History is a convenience: the prompt works without its file.
        _ = history.as_ref().map(|path| editor.load_history(path));
        Self::Terminal { editor: Box::new(editor), history }
    }

    /// Lines up to the end of a statement; `None` at the end of the input.
    pub fn entry(&mut self) -> Result<Option<String>> {
        let mut entry = String::new();
        while entry.trim().is_empty() || Command::of(&entry).is_unfinished() {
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
                // Bytes that are not UTF-8 cost the entry, and not all the names.
                Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => {
                    console::tell("That was not UTF-8, so the entry is dropped.\n");
                    Ok(Line::Cancelled)
                }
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
