//! The demo's two replicas: real servers and databases, each with a tap that shows what it is sent.

use std::sync::{Arc, Mutex};

use anyhow::Result;
use axum::{
    body::{Bytes, to_bytes},
    extract::Request,
    middleware::{Next, from_fn},
};
use blindsum_core::{Digest, Query, Vector, protocol::Limits};
use blindsum_sdk::{Client, Report};
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::{
    cli::{
        node,
        terminal::{self, say},
    },
    replica::{
        Replica, Settings, server,
        store::{Location, Missing, Store},
    },
    show::Show,
};

pub struct Stage {
    pub client: Client,
    /// The admin token of both replicas.
    pub token: String,
    /// Each replica's address, and the last query that it was sent.
    taps: Vec<(String, Arc<Mutex<Bytes>>)>,
    stopping: CancellationToken,
    servers: TaskTracker,
    _folder: TempDir,
}

impl Stage {
    pub async fn start() -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("blindsum-demo").tempdir()?;
        let token = format!("demo_{:032x}", rand::random::<u128>());
        let stopping = CancellationToken::new();
        let servers = TaskTracker::new();
        let mut taps = Vec::new();
        for name in ["a.db", "b.db"] {
            let store =
                Store::open(&Location::Sqlite(folder.path().join(name)), Missing::Create).await?;
            let settings =
                Settings { admin_token: Some(Digest::of(token.as_bytes())), ..Settings::default() };
            let replica = Replica::new(store, settings);
            let listener = TcpListener::bind("127.0.0.1:0").await?;
            let seen = Arc::default();
            taps.push((format!("http://{}", listener.local_addr()?), Arc::clone(&seen)));
            let app = node::app(&replica)
                .layer(from_fn(move |request, next| tap(Arc::clone(&seen), request, next)));
            let stop = stopping.clone().cancelled_owned();
            servers.spawn(async move {
                server::serve(listener, app, &replica.settings, stop).await;
                replica.store.close().await;
            });
        }
        let replicas = taps.iter().map(|(url, _)| blindsum_sdk::Replica::new(url).token(&token));
        let client = Client::builder().replicas(replicas).on_event(terminal::show).build()?;
        Ok(Self { client, token, taps, stopping, servers, _folder: folder })
    }

    pub fn urls(&self) -> Vec<&str> {
        self.taps.iter().map(|(url, _)| url.as_str()).collect()
    }

    /// Says what each replica saw of the last retrieval, and what that cost.
    pub fn explain(&self, report: &Report) -> Result<()> {
        for ((_, seen), name) in self.taps.iter().zip('A'..) {
            let body = seen.lock().unwrap().clone();
            // A dataset of empty files takes no query at all.
            let Ok(Query { rows, .. }) = Query::decode(&body, &Limits::default()) else { continue };
            let (_, first) = rows.row(0).next().expect("the SDK sends no empty row");
            let vector = Vector::from_packed(rows.field(), rows.files(), first.to_vec())?;
            let elements: Vec<_> =
                vector.elements().take(32).map(|element| element.to_string()).collect();
            let elements = elements.join(" ");
            let more = if elements.len() > 32 { "..." } else { "" };
            say(format!(
                "   Replica {name} saw {} of noise, such as: {elements:.32}{more}",
                rows.count().counted("row")
            ))?;
        }
        let moved = report.setup_bytes + report.sent_bytes + report.received_bytes;
        say(format!(
            "   That moved {} in all. Downloading everything would move {}.",
            moved.as_size(),
            report.dataset_bytes.as_size()
        ))
    }

    pub async fn close(self) {
        self.stopping.cancel();
        self.servers.close();
        self.servers.wait().await;
    }
}

async fn tap(
    seen: Arc<Mutex<Bytes>>,
    mut request: Request,
    next: Next,
) -> axum::response::Response {
    if request.uri().path() == "/answer" {
        let body = std::mem::take(request.body_mut());
        let bytes = to_bytes(body, Limits::default().body_bytes as usize).await.unwrap_or_default();
        *seen.lock().unwrap() = bytes.clone();
        *request.body_mut() = bytes.into();
    }
    next.run(request).await
}
