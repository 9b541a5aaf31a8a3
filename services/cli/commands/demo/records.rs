//! The demo's private lookup of a key.

use anyhow::{Result, ensure};
use blindsum_sdk::records::{Builder, KeyType, Options, Records};

use super::Stage;
use crate::{cli::terminal::say, show::Show};

const DOMAINS: u64 = 20_000;
const REASONS: [&str; 3] = ["adverts", "malware", "tracking"];

/// Publishes a made-up blocklist, looks up two keys, and returns commands for the user to try.
pub async fn show(stage: &Stage) -> Result<Vec<String>> {
    let published = stage.client.publish_records("blocklist", blocklist()?).await?;
    let domains = published.files.counted("domain");
    say(format!("\nLooking up a key privately, in a made-up blocklist of {domains}"))?;

    let number = rand::random_range(0..DOMAINS);
    let listed = format!("www.{}", domain(number));
    let unlisted = domain(DOMAINS);
    let blocklist = stage.client.records("blocklist").await?;
    let absent = blocklist.lookup(&unlisted).await?.is_none();
    let lookups = blocklist.lookup_many([&listed]).await?;
    let found = lookups.iter().find_map(|lookup| lookup.values?.first()?.text());
    let is_right = absent && found == Some(reason(number));
    ensure!(is_right, "a lookup differs from the list; please report this as a bug");
    say(format!("   {listed} is listed for {}, and {unlisted} is not.", reason(number)))?;
    say("   Both results are verified, and no replica can tell the two lookups apart.")?;
    stage.explain(lookups.report())?;
    Ok(vec![format!("blindsum lookup blocklist {listed}")])
}

/// Each of its domains covers its subdomains.
fn blocklist() -> Result<Records> {
    let mut options = Options::default();
    options.key_type = Some(KeyType::Domain);
    options.cover = true;
    let mut builder = Builder::with_columns(["value"], &options)?;
    for number in 0..DOMAINS {
        builder.add(&domain(number), [reason(number)])?;
    }
    Ok(builder.finish()?)
}

fn domain(number: u64) -> String {
    format!("host{number}.example")
}

fn reason(number: u64) -> &'static str {
    REASONS[number as usize % REASONS.len()]
}
