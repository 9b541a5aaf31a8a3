//! Fetches a file with the planner and decoder alone. Here `curl` is the transport.
//!
//! `cargo run --example own_transport -- DATASET VERSION FILE > OUTPUT`, with `BLINDSUM_REPLICAS`
//! set. The transport must do what the client would: use TLS, and reach distinct replicas.

use std::{
    error::Error,
    io::Write,
    process::{Command, Stdio},
};

use blindsum_sdk::{
    Digest, Field, Manifest, Query, Vector,
    scheme::{Plan, Setting, Workload},
};

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let ([dataset, version, name], Ok(replicas)) = (&args[..], std::env::var("BLINDSUM_REPLICAS"))
    else {
        return Err("set BLINDSUM_REPLICAS, and give DATASET VERSION FILE".into());
    };
    let (replicas, version): (Vec<_>, Digest) = (replicas.split(',').collect(), version.parse()?);

    let manifest = Manifest::parse(send(
        &format!("{}/datasets/{dataset}/versions/{version}", replicas[0]),
        None,
    )?)?;
    if manifest.version() != version {
        return Err("that is the manifest of another version".into());
    }
    // A name that is not listed is fetched like the first, since silence would give it away.
    let index = manifest.find(name);
    let mut function = Vector::zero(Field::GF2, manifest.file_count());
    function.set(index.unwrap_or(0), 1)?;

    let setting = Setting::new(Field::GF2, manifest.file_count(), replicas.len());
    let workload = Workload::of(&manifest, setting);
    let scheme = workload.cheapest()?.scheme;
    let (mut result, mut sound) = (Vec::new(), true);
    // Every window, even past the end of the file, and each with a plan of its own.
    for window in workload.windows() {
        let plan = Plan::new(scheme, &setting, std::slice::from_ref(&function))?;
        let mut answers = Vec::new();
        for (replica, rows) in replicas.iter().zip(plan.shares) {
            let query = Query::new(dataset, version, window, rows).encode()?;
            answers.push(send(&format!("{replica}/answer"), Some(&query))?);
        }
        let answers: Vec<_> = answers.iter().map(|answer| Some(&answer[..])).collect();
        let decoded = plan.decoder.decode(window, &answers)?;
        result.extend_from_slice(&decoded.results[0]);
        sound &= decoded.zero_past_end;
    }

    // The padding is checked too, so that failing does not depend on which file this is.
    let file = manifest.file(index.ok_or("there is no such file")?);
    let (content, padding) = result.split_at(file.size as usize);
    if !sound || Digest::of(content) != file.hash || padding.iter().any(|&byte| byte != 0) {
        return Err("a replica answered wrongly".into());
    }
    Ok(std::io::stdout().write_all(content)?)
}

fn send(url: &str, body: Option<&[u8]>) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut curl = Command::new("curl");
    curl.args(["-sSf", "--noproxy", "*", "-H", "accept: application/octet-stream", "--url", url]);
    if body.is_some() {
        curl.args(["-H", "content-type: application/octet-stream", "--data-binary", "@-"]);
    }
    let mut curl = curl.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    curl.stdin.take().expect("piped").write_all(body.unwrap_or_default())?;
    let output = curl.wait_with_output()?;
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(format!("no reply from {url}").into())
    }
}
