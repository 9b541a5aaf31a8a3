//! A dataset that is opened by its first use.
//!
//! A call has its keys or weights ready before any replica hears of it, and then opens and retrieves
//! without going back to Python. Otherwise a replica could time how long they took to convert.

use std::{sync::Arc, time::Duration};

use blindsum_sdk::{self as sdk, Digest, Following, Opened, Report};
use pyo3::prelude::*;
use tokio::sync::OnceCell;

use crate::{
    client::Client,
    error::{Result, usage},
    runtime::wait,
    words,
};

/// Which version a handle reads.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Which {
    at: Option<String>,
    /// How old its last check may be, and how long it may lag, if it follows.
    follow: Option<(Duration, Duration)>,
}

pub struct Handle<T> {
    client: Client,
    name: String,
    pinned: Option<Digest>,
    follow: Option<(Duration, Duration)>,
    kind: Kind<T>,
    opened: Arc<OnceCell<Held<T>>>,
}

/// How to make the SDK's handle of one kind, and how to have it follow.
pub type Kind<T> = (fn(Opened) -> sdk::Result<T>, fn(T) -> Following<T>);

enum Held<T> {
    Fixed(T),
    Following(Following<T>),
}

impl<T: Clone + Send + Sync + 'static> Handle<T> {
    pub fn new(client: &Client, name: String, which: Which, kind: Kind<T>) -> Result<Self> {
        blindsum_core::name::check_dataset(&name).map_err(usage)?;
        let pinned = which.at.as_deref().map(str::parse).transpose();
        let pinned = pinned.map_err(|_| usage("give at= all 64 hexadecimal digits of an id"))?;
        let follow = which.follow;
        Ok(Self { client: client.clone(), name, pinned, follow, kind, opened: Arc::default() })
    }

    /// Waits for `work` on the opened dataset.
    pub fn with<R, F>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(T) -> F + Send + 'static,
    ) -> PyResult<R>
    where
        R: Send + 'static,
        F: Future<Output = Result<R>> + Send,
    {
        let client = self.client.in_this_process()?;
        let name = self.name.clone();
        let Self { pinned, follow, kind: (convert, start_following), .. } = *self;
        let opened = self.opened.clone();
        wait(py, async move {
            let open = async || {
                let dataset = convert(client.open(&name, pinned).await?)?;
                Ok::<_, sdk::Error>(match follow {
                    None => Held::Fixed(dataset),
                    Some((every, max_lag)) => {
                        Held::Following(start_following(dataset).every(every).max_lag(max_lag))
                    }
                })
            };
            let dataset = match opened.get_or_try_init(open).await? {
                Held::Fixed(dataset) => dataset.clone(),
                Held::Following(following) => following.current().await?,
            };
            work(dataset).await
        })
    }
}

/// A report as JSON, with its warnings in Python's words.
pub fn report_json(report: &Report) -> String {
    let mut json = serde_json::json!(report);
    json["warnings"] =
        report.warnings.iter().map(|warning| warning.worded(words::remedy)).collect();
    json.to_string()
}
