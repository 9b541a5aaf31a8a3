//! The loops of `sync --follow`: one for each dataset, so that a long copy holds up no other.

use std::{collections::HashSet, convert::Infallible, time::Duration};

use blindsum_sdk::{Client, internal::Mirror};
use tokio::{task::JoinSet, time::sleep};

use super::{advice::words, terminal::note};
use crate::show::Show;

/// How often the replicas are asked for a new statement.
const POLL: Duration = Duration::from_millis(400);

/// After a failure the pause doubles, up to this.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// How often the replicas are asked for new datasets.
const DISCOVERY: Duration = Duration::from_secs(2);

/// Follows every dataset that any replica has, or comes to have.
pub async fn follow_all(client: &Client) -> anyhow::Result<Infallible> {
    let mut followed = HashSet::new();
    let mut loops = JoinSet::new();
    let mut complaints = Vec::new();
    loop {
        let status = client.status().await?;
        let earlier = std::mem::replace(&mut complaints, status.failures.clone());
        for failure in complaints.iter().filter(|failure| !earlier.contains(failure)) {
            note(format!("warning: {}", failure.worded(words)));
        }
        for name in status.datasets() {
            // A replica could list any number of names, but it cannot sign them.
            if !followed.contains(name) && is_signed(client, name).await {
                followed.insert(name.to_owned());
                loops.spawn(follow(client.clone(), name.to_owned()));
            }
        }
        sleep(DISCOVERY).await;
    }
}

async fn is_signed(client: &Client, name: &str) -> bool {
    client.statements(name).await.is_ok_and(|statements| !statements.is_empty())
}

/// Copies each new signed version of one dataset. A failure is told once, and then tried again.
pub async fn follow(client: Client, name: String) -> Infallible {
    note(format!("following {name}"));
    let mut mirror = Mirror::new(client, name.clone());
    let mut complaint = None;
    let mut pause = POLL;
    loop {
        match mirror.catch_up().await {
            Ok(copied) => {
                if let Some(done) = copied {
                    let version = done.version.short();
                    let bytes = done.sent_bytes.as_size();
                    note(format!("{name} is at version {version}, after copying {bytes}"));
                } else if complaint.is_some() {
                    note(format!("{name} is up to date again"));
                }
                complaint = None;
                pause = POLL;
            }
            Err(error) => {
                let text = format!("warning: {name}: {}", error.worded(words));
                if complaint.replace(text.clone()) != Some(text.clone()) {
                    note(text);
                }
                pause = (2 * pause).min(LONGEST_PAUSE);
            }
        }
        sleep(pause).await;
    }
}
