//! The prompt, on a pseudo-terminal.

use std::process::Command;

use rexpect::session::{PtySession, spawn_command};

/// Only a failing test waits so long.
const PATIENCE_IN_MS: u64 = 60_000;

struct Terminal(PtySession);

impl Terminal {
    fn open(no_color: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ptml"));
        command.env("TERM", "xterm").env("PTML_HISTORY", "").env("NO_COLOR", no_color);
        Self(spawn_command(command, Some(PATIENCE_IN_MS)).unwrap())
    }

    /// Types at the next prompt, and returns what appears before `awaited`.
    fn enter(&mut self, keys: &str, awaited: &str) -> String {
        // The editor turns bracketed paste on once for each line that it reads.
        self.0.exp_string("\x1b[?2004h").unwrap();
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
        self.0.exp_string(awaited).unwrap()
    }
}

#[test]
fn tab_completes_and_ctrl_c_keeps_the_names() {
    let mut terminal = Terminal::open("");
    let echo = terminal.enter("let pair = flip(0.5) \\otimes\t NOT\r", "\n");
    assert!(echo.contains("\x1b[35mlet\x1b[0m"), "{echo:?}");
    terminal.enter("fideli\t(pai\t) * 1234\r", "617\r\n");

    terminal.enter("for i in 0..10^15 {}\r", "working, ");
    terminal.0.send_control('c').unwrap();
    let stopping = terminal.0.exp_string("interrupted").unwrap();
    assert!(!stopping.contains('\n') && stopping.contains("\r\x1b[K"), "{stopping:?}");

    terminal.enter("let dropped = (\x03", "\n");
    terminal.enter("_ + len(inputs(pair))\r", "619\r\n");
    terminal.enter("\x04", "\n");
    terminal.0.exp_eof().unwrap();
}

#[test]
fn no_color_leaves_entries_and_errors_plain() {
    let shown = Terminal::open("1").enter("let x = fidelty(1)\r", "did you mean");
    let is_color =
        |code: &str| code.trim_start_matches(|c: char| c.is_numeric() || c == ';').starts_with('m');
    assert!(shown.contains("unknown name") && !shown.split("\x1b[").any(is_color), "{shown:?}");
}
