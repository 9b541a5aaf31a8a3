//! `blindsum completions`.

use std::io::Write;

use anyhow::Result;
use clap_complete::Shell;

/// Print a script that completes blindsum's commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(blindsum completions bash)")]
pub struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub fn run(self, mut grammar: clap::Command) -> Result<()> {
        // The generator panics if its output is closed, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut grammar, "blindsum", &mut script);
        Ok(std::io::stdout().write_all(&script)?)
    }
}
