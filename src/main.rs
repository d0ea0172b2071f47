//! The `hemstitch` command.

fn main() -> std::process::ExitCode {
    hemstitch::cli::run(std::env::args_os()).into()
}
