//! The `drawlot` command.

fn main() -> std::process::ExitCode {
    drawlot_cli::run(std::env::args_os()).into()
}
