//! Fetches one file privately.
//!
//! `cargo run --example fetch_file -- DATASET FILE OUTPUT`, with `BLINDSUM_REPLICAS` set as
//! `blindsum demo --keep-running` prints it.

use blindsum_sdk::{Client, Event};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let ([dataset, file, output], Ok(replicas)) = (&args[..], std::env::var("BLINDSUM_REPLICAS"))
    else {
        return Err("set BLINDSUM_REPLICAS, and give DATASET FILE OUTPUT".into());
    };
    let show = |event| {
        if let Event::Warning(warning) = event {
            eprintln!("warning: {warning}");
        }
    };
    let client = Client::builder().replicas(replicas.split(',')).on_event(show).build()?;
    let report = client.dataset(dataset).await?.get_to(file, output).await?;
    println!("wrote {output}, having received {} bytes", report.received_bytes);
    Ok(())
}
