//! Asks each replica, in one request, all that a reader needs in order to open a dataset.
//!
//! The question rides on `/info`. A replica of an earlier release ignores it, and is then asked for
//! its statements and its whole list of versions.

use std::sync::{Mutex, atomic::AtomicU64};

use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_core::{
    Digest,
    internal::{Holdings, Opening},
    name,
};

use super::{signed::ask_for_statements, survey::ask_for_history};
use crate::{
    Client, Failure, PublisherKey, Result, Statement,
    client::Link,
    reader::{Claim, Replies, Shown, Survey, valid_statements},
};

/// What to ask about a dataset, beside its newest versions.
#[derive(Clone, Copy, Default)]
pub struct Question<'a> {
    /// Whose statements to show.
    pub keys: &'a [PublisherKey],
    /// The versions of which to say whether they are held.
    pub versions: &'a [Digest],
    /// The start of an id, for which to name the versions that are held.
    pub prefix: Option<&'a str>,
}

/// The replies of all replicas to one question.
pub struct Glance {
    pub survey: Survey,
    pub shown: Shown,
    /// Headers that the replicas sent along, unchecked.
    pub headers: Vec<Vec<u8>>,
}

/// One replica's claim, with its statements unless it failed to show them.
type Reply = (Claim, Result<Vec<Statement>, Failure>);

/// One question, on its way to all replicas.
struct Asking<'a> {
    dataset: &'a str,
    question: Question<'a>,
    received_bytes: AtomicU64,
    headers: Mutex<Vec<Vec<u8>>>,
}

impl Client {
    /// Asks every replica a `question` about `dataset`. Once `enough` says so, stragglers are given
    /// up on.
    pub(in crate::client) async fn glance(
        &self,
        dataset: &str,
        question: Question<'_>,
        enough: impl Fn(&Survey, &Shown) -> bool,
    ) -> Result<Glance> {
        name::check_dataset(dataset)?;
        let asking = Asking {
            dataset,
            question,
            received_bytes: AtomicU64::default(),
            headers: Mutex::default(),
        };
        let is_enough = |replies: &Replies<Reply>| {
            let (survey, shown) = sort_out(replies);
            enough(&survey, &shown)
        };
        let replies = self.ask_all(|replica, link| asking.ask(replica, link), is_enough).await;
        let (mut survey, shown) = sort_out(&replies);
        survey.received_bytes = asking.received_bytes.into_inner();
        self.policy().check_distinct(survey.infos())?;
        Ok(Glance { survey, shown, headers: asking.headers.into_inner().unwrap() })
    }

    /// Asks every replica whether it holds `version`, and waits for them all.
    pub(in crate::client) async fn holders_of(
        &self,
        dataset: &str,
        version: Digest,
    ) -> Result<Survey> {
        let question = Question { versions: &[version], ..Question::default() };
        Ok(self.glance(dataset, question, |_, _| false).await?.survey)
    }
}

fn sort_out(replies: &Replies<Reply>) -> (Survey, Shown) {
    let mut claims = Vec::new();
    let mut statements = Vec::new();
    for (replica, reply) in replies {
        claims.push((*replica, reply.clone().map(|(claim, _)| claim)));
        statements.push((*replica, reply.clone().and_then(|(_, shown)| shown)));
    }
    (Survey::of(&claims), Shown { replies: statements })
}

impl Asking<'_> {
    async fn ask(&self, replica: usize, link: &Link) -> Result<Reply, Failure> {
        let Self { dataset, question, received_bytes, .. } = self;
        let Opening { info, dataset: holdings, .. } =
            link.opening(&self.query(), received_bytes).await?;
        let ask_apart = ask_for_statements(link, question.keys, dataset, received_bytes);
        let Some(holdings) = holdings else {
            let statements =
                async { if question.keys.is_empty() { Ok(Vec::new()) } else { ask_apart.await } };
            let (statements, versions) =
                tokio::join!(statements, ask_for_history(link, dataset, received_bytes));
            return Ok((Claim::new(replica, link.url(), info, &versions?), statements));
        };
        let statements = if self.names_too_many_keys() {
            ask_apart.await
        } else {
            Ok(valid_statements(&holdings.statements, question.keys, dataset))
        };
        let decoded = holdings.headers.iter().flat_map(|header| BASE64_STANDARD.decode(header));
        self.headers.lock().unwrap().extend(decoded);

        let claim = Claim::new(replica, link.url(), info, &holdings.versions);
        if !holdings.more {
            return Ok((claim, statements));
        }
        // A replica keeps a statement only together with its version.
        let signed = statements.iter().flatten().map(Statement::version);
        let held: Vec<_> = holdings.held.iter().copied().chain(signed).collect();
        Ok((claim.answering(question.versions, &held), statements))
    }

    fn names_too_many_keys(&self) -> bool {
        self.question.keys.len() > Holdings::MOST_PUBLISHERS
    }

    fn query(&self) -> String {
        let Question { keys, versions, prefix } = self.question;
        let mut query = format!("?dataset={}", self.dataset);
        if !keys.is_empty() && !self.names_too_many_keys() {
            let keys: Vec<_> = keys.iter().map(PublisherKey::hex).collect();
            query += &format!("&publishers={}", keys.join(","));
        }
        let ids: Vec<_> =
            versions.iter().map(Digest::to_string).chain(prefix.map(From::from)).collect();
        if !ids.is_empty() {
            query += &format!("&versions={}", ids.join(","));
        }
        query
    }
}
