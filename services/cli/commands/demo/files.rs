//! The demo's private fetch of a file.

use std::{fs::File, io::Read, path::Path};

use anyhow::{Result, ensure};
use blindsum_sdk::Hidden;
use rand::{Rng, SeedableRng, rngs::StdRng};

use super::{Stage, quoted};
use crate::{
    cli::{folder::read_folder, terminal::say},
    show::Show,
};

const SAMPLES: usize = 64;

/// Publishes `folder` or samples, fetches one file, and returns commands for the user to try.
pub async fn show(stage: &Stage, folder: Option<&Path>) -> Result<Vec<String>> {
    let (files, origin) = match folder {
        Some(folder) => (read_folder(folder, Hidden::Skip)?, folder.display().to_string()),
        None => (
            (0..SAMPLES).map(|n| (format!("sample-{n:02}.bin"), sample(n))).collect(),
            "generated samples".into(),
        ),
    };
    let published = stage.client.publish("files", files).await?;
    say(format!(
        "\nFetching a file privately, among {} ({}) from {origin}",
        published.files.counted("file"),
        published.bytes.as_size()
    ))?;

    let dataset = stage.client.dataset("files").await?;
    let index = rand::random_range(0..published.files);
    let name = dataset.manifest().file(index).name;
    let retrieved = dataset.get_many([name]).await?;
    let original = match folder {
        Some(folder) => hash(File::open(folder.join(name))?)?,
        None => hash(&sample(index)[..])?,
    };
    ensure!(
        hash(retrieved.reader(0))? == original,
        "{name} came back different; was it changed meanwhile?"
    );
    say(format!(
        "   Fetched {name} ({}), and it equals the original.",
        retrieved.size(0).as_size()
    ))?;
    stage.explain(retrieved.report())?;
    let guard = if name.starts_with('-') { "-- " } else { "" };
    Ok(vec![format!("blindsum get files -o fetched {guard}{}", quoted(name))])
}

/// Random bytes, of a length that differs from file to file.
fn sample(number: usize) -> Vec<u8> {
    let mut content = vec![0; (192 << 10) + (number * 37 % SAMPLES) * 1000];
    StdRng::seed_from_u64(number as u64).fill_bytes(&mut content);
    content
}

fn hash(content: impl Read) -> Result<blake3::Hash> {
    Ok(blake3::Hasher::new().update_reader(content)?.finalize())
}
