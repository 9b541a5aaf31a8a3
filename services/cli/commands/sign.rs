//! `blindsum sign`.

use anyhow::Result;

use crate::cli::{
    flags::{At, Replicas, SigningFlags},
    usage::usage,
};
use blindsum_sdk::Digest;

/// Sign a version that every replica holds, for readers who name the publisher's key
///
/// Use it to renew a signature, to sign with a new key, or to go back to an earlier version.
#[derive(clap::Args)]
#[command(override_usage = "blindsum sign [OPTIONS] --at <VERSION> --sign <FILE> <DATASET>")]
#[command(after_help = "Example:
  blindsum sign maps --at \"$VERSION\" --sign publisher.key --valid-for 7d")]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// The version's whole id, as `publish` printed it. Never sign one on a replica's word
    #[arg(long, value_name = "VERSION", value_parser = At::whole)]
    at: Digest,
    #[command(flatten)]
    signing: SigningFlags,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let signer = self.signing.signer()?;
        let signer = signer.ok_or_else(|| usage("give the secret key's file with --sign FILE"))?;
        signer.sign(&self.replicas.client()?, &self.dataset, self.at).await
    }
}
