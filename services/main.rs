//! The `blindsum` command.

fn main() -> std::process::ExitCode {
    blindsum::main()
}
