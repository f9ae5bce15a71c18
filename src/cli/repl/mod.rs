//! The interactive prompt. On a pipe it reads the same entries, and shows no prompts.

mod assistant;
mod command;
mod complete;
mod reader;
mod transcript;

use std::{
    cell::RefCell, mem::ManuallyDrop, path::Path, rc::Rc, sync::atomic::Ordering::Relaxed,
    time::Instant,
};

use assistant::Assistant;
use command::Command;
use reader::Reader;
use transcript::Transcript;

use super::{Session, console, progress, status, stop};
use crate::{
    diag::{Result, Source},
    formats::read_text,
    interp::{self, Interpreter},
};

struct Prompt {
    /// The line editor looks into it, between entries.
    interpreter: Rc<RefCell<Interpreter>>,
    transcript: Transcript,
    /// The name of each `param` so far.
    declared: Vec<String>,
}

pub(super) fn run(session: &Session) -> u8 {
    let mut interpreter = session.interpreter(&session.budget);
    interpreter.settings.interactive = true;
    let interpreter = Rc::new(RefCell::new(interpreter));
    let mut reader = Reader::new(Assistant::new(Rc::clone(&interpreter)));
    if let Reader::Terminal { .. } = reader {
        let version = env!("CARGO_PKG_VERSION");
        console::tell(&format!("ptml {version}. Type `help`; Tab completes, and Ctrl-D quits.\n"));
    }
    stop::on_interrupt_at_prompt(&session.interrupted);
    let (transcript, declared) = Default::default();
    let mut prompt = ManuallyDrop::new(Prompt { interpreter, transcript, declared });
    loop {
        progress::rest();
        let entry = match reader.entry() {
            Ok(Some(entry)) => entry,
            Ok(None) => break,
            Err(error) => return super::fail(&error),
        };
        progress::resume();
        session.interrupted.store(false, Relaxed);
        prompt.interpreter.borrow_mut().budget = session.start();
        match Command::of(&entry) {
            Command::Quit => break,
            command => _ = prompt.obey(command).inspect_err(console::report),
        }
        session.interrupted.store(false, Relaxed);
    }
    session.check_parameters(&prompt.declared).err().unwrap_or(status::SUCCESS)
}

impl Prompt {
    fn obey(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Code(code) => self.evaluate(code),
            Command::Time(code) => {
                let start = Instant::now();
                self.evaluate(code)?;
                console::tell(&format!("Time: {:.2?}\n", start.elapsed()));
                Ok(())
            }
            Command::Help(topic) => console::write(&self.help(topic)?),
            Command::Load(path) => self.load(&path),
            Command::Save { path, overwrite } => self.transcript.save(&path, overwrite),
            Command::Variables => console::write(&self.variables()),
            Command::Mistaken(error) => Err(error),
            Command::Quit => Ok(()),
        }
    }

    fn evaluate(&mut self, code: &str) -> Result<()> {
        let mut interpreter = self.interpreter.borrow_mut();
        let script = interpreter.prepare(&Source::new("<repl>", code), None)?;
        self.declared.extend_from_slice(&script.parameters);
        self.transcript.add(code, interpreter.enter(script)?);
        Ok(())
    }

    fn load(&mut self, path: &Path) -> Result<()> {
        let source = read_text(path, &self.interpreter.borrow().budget)?;
        self.declared.extend(self.interpreter.borrow_mut().load(&source, path)?);
        self.transcript.add_script(source.text(), path);
        Ok(())
    }

    fn help(&self, topic: &str) -> Result<String> {
        let variables = self.interpreter.borrow().variables();
        let own = variables.iter().find(|(name, _)| **name == *topic);
        let own = own.map(|(name, value)| format!("`{name}` is yours: {value}\n"));
        match (interp::help(topic), own) {
            (Ok(text), _) if topic.is_empty() => Ok(format!("{text}\n\n{}", command::summary())),
            (Ok(text), Some(own)) => Ok(format!("{own}It hides this:\n\n{text}\n")),
            (Ok(text), None) => Ok(text + "\n"),
            (Err(error), own) => own.ok_or(error),
        }
    }

    fn variables(&self) -> String {
        let variables = self.interpreter.borrow().variables();
        let width = variables.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        variables.iter().map(|(name, value)| format!("{name:width$}  {value}\n")).collect()
    }
}
