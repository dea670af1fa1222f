//! The `halflight` command.

fn main() -> std::process::ExitCode {
    halflight::run_command_line()
}
