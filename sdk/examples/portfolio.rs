//! Publishes a few made-up prices, and values a secret portfolio on each day.
//!
//! `cargo run --example portfolio`, with `BLINDSUM_REPLICAS` and `BLINDSUM_TOKEN` set as
//! `blindsum demo --keep-running` prints them.

use std::env;

use blindsum_sdk::{Client, Replica, table::Table};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (Ok(replicas), Ok(token)) = (env::var("BLINDSUM_REPLICAS"), env::var("BLINDSUM_TOKEN"))
    else {
        return Err("set BLINDSUM_REPLICAS and BLINDSUM_TOKEN".into());
    };
    let client = Client::new(replicas.split(',').map(|url| Replica::new(url).token(&token)))?;

    let mut prices = Table::new("day", ["Monday", "Tuesday", "Wednesday"]);
    prices.add("OAK", ["10.10", "10.25", "9.95"])?;
    prices.add("ELM", ["200.5", "198", "201.75"])?;
    prices.add("ASH", ["3.3", "3.4", "3.2"])?;
    client.publish_table("example-prices", prices).await?;

    // No replica learns these names or weights. Verifying catches one that lies.
    let table = client.table("example-prices").await?.verify(true);
    let value = table.sum([("OAK", "0.6"), ("ELM", "0.4")]).await?;
    Ok(value.write_csv(std::io::stdout())?)
}
