//! `blindsum keygen`.

use std::{
    fs::OpenOptions,
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use blindsum_sdk::{SigningKey, records::SealKey};

use crate::cli::{
    terminal::{note, say},
    usage::usage,
};

/// Make a publisher's key: write the secret half to a file, and print the public half
///
/// Sign with the file, and give readers the public half. Use one key for each deployment, since
/// what it signs for a test is just as valid in production.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  blindsum keygen -o publisher.key\n  blindsum keygen --seal -o seal.key"
)]
pub struct Args {
    /// The file for the secret key, which must not exist yet
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Make a seal key, for `publish --seal` and `serve --seal-key`. It has no public half
    #[arg(long)]
    seal: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        if self.output.as_os_str() == "-" {
            return Err(usage("a secret key is never printed; give -o the name of a file"));
        }
        let shown = self.output.display();
        if self.seal {
            self.write(&SealKey::generate()?.to_text())?;
            note(format!("wrote the seal key to {shown}; give it to no other operator"));
            return Ok(());
        }
        let key = SigningKey::generate()?;
        self.write(&key.to_text())?;
        note(format!(
            "wrote the secret key to {shown}; readers name the public one with --publisher"
        ));
        say(key.publisher())
    }

    fn write(&self, secret: &str) -> Result<()> {
        let shown = self.output.display();
        match write_secret(&self.output, secret) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                bail!("{shown} exists, and may hold a key; give another name")
            }
            written => written.with_context(|| format!("cannot write {shown}")),
        }
    }
}

/// Creates a file that only its owner can read.
fn write_secret(path: &Path, text: &str) -> io::Result<()> {
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.open(path)?;
    writeln!(file, "{text}")?;
    file.sync_all()
}
