//! The `lossnet` command.

fn main() -> std::process::ExitCode {
    lossnet_cli::main(std::env::args_os().skip(1).collect()).into()
}
