//! The `ptml` command.

/// It keeps freed pages and asks for huge ones, which halves the time to read a large netlist.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    ptml::run_command_line()
}
