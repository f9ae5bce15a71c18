//! The `ptml` command.

fn main() -> std::process::ExitCode {
    ptml::run_command_line()
}
