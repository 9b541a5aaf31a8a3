//! Opens a version: the one that is pinned, the one that was signed last, or what the vote gives.

use blindsum_core::{Digest, internal::Description};
use tokio::time::{Instant, sleep};

use super::{
    glance::{Glance, Question},
    now_ms,
};
use crate::{
    Client, Error, Result, Statement, Warning,
    reader::{
        Agreement, Fallback, LONGEST_WAIT, Newest, PAUSE, Pursuit, Shown, Sighting, Survey,
        Verdict, Version,
    },
};

/// A version that has been chosen, and is yet to be described.
pub struct Choice {
    pub agreement: Agreement,
    statement: Option<Statement>,
    sighting: Option<Sighting>,
    headers: Vec<Vec<u8>>,
}

impl Client {
    /// Chooses exactly `version`.
    pub(in crate::client) async fn choose_pinned(
        &self,
        dataset: &str,
        version: Digest,
    ) -> Result<Choice> {
        let policy = self.policy();
        let question = Question { versions: &[version], ..Question::default() };
        let enough = |survey: &Survey, _: &Shown| policy.can_agree(survey, Some(version));
        let Glance { survey, headers, .. } = self.glance(dataset, question, enough).await?;
        let agreement = policy.agree(dataset, survey, Some(version))?;
        Ok(Choice { agreement, statement: None, sighting: None, headers })
    }

    /// Chooses the newest version, by the statements of the publishers if any are named. A vote also
    /// finds out where each version in `also` stands.
    pub(in crate::client) async fn choose_newest(
        &self,
        dataset: &str,
        fallback: Fallback,
        also: &[Digest],
    ) -> Result<Choice> {
        if !self.options().publishers.is_empty() {
            return self.choose_signed(dataset, fallback).await;
        }
        let at = now_ms();
        let policy = self.policy();
        let enough = |survey: &Survey| policy.can_agree(survey, None);
        let (survey, headers) = self.vote(dataset, policy.vouchers(), also, enough).await?;
        let sighting = Sighting { at, newest: Newest::listed_in(&survey) };
        let agreement = policy.agree(dataset, survey, None)?;
        Ok(Choice { agreement, statement: None, sighting: Some(sighting), headers })
    }

    /// A survey that settles which version is the newest with this many `vouchers`, and any headers
    /// that came with it. It asks for short lists, then about the versions in them, and only then
    /// for whole lists.
    pub(in crate::client) async fn vote(
        &self,
        dataset: &str,
        vouchers: usize,
        also: &[Digest],
        enough: impl Fn(&Survey) -> bool,
    ) -> Result<(Survey, Vec<Vec<u8>>)> {
        let question = Question { versions: also, ..Question::default() };
        let first = self.glance(dataset, question, |survey, _| enough(survey)).await?;
        let mut survey = first.survey;
        // With too few replies there is no version to find, however long the lists.
        let is_settled =
            |survey: &Survey| survey.claims.len() < vouchers || survey.is_conclusive(vouchers);
        if !is_settled(&survey) {
            let versions = &survey.open_questions(also);
            let has_all = |later: &Survey, _: &Shown| later.claims.len() >= survey.claims.len();
            let later = self.glance(dataset, Question { versions, ..question }, has_all).await?;
            survey.learn(&later.survey, versions);
        }
        if !is_settled(&survey) {
            let earlier_bytes = survey.received_bytes;
            survey = self.survey_in_full(dataset, enough).await?;
            survey.received_bytes += earlier_bytes;
        }
        Ok((survey, first.headers))
    }

    async fn choose_signed(&self, dataset: &str, fallback: Fallback) -> Result<Choice> {
        let policy = self.policy();
        let keys = &self.options().publishers;
        // Read first: what another task accepts meanwhile may be newer than what we are about to see.
        let remembered = self.0.seen.statements(keys, dataset).await?;
        let mut pursuit = Pursuit::new(dataset, remembered, fallback);
        let at = now_ms();
        let deadline = Instant::now() + LONGEST_WAIT.min(self.options().timeout);
        let mut received_bytes = 0;
        let (statement, Glance { survey, shown, headers }) = loop {
            let question = Question { keys, versions: &pursuit.question(), prefix: None };
            let enough = |survey: &Survey, shown: &Shown| policy.can_agree_on_latest(survey, shown);
            let glance = self.glance(dataset, question, enough).await?;
            received_bytes += glance.survey.received_bytes;
            match pursuit.hear(policy, &glance.survey, &glance.shown, now_ms())? {
                Verdict::Take(statement) => break (statement, glance),
                Verdict::Ask => {}
                Verdict::Wait if Instant::now() + PAUSE < deadline => sleep(PAUSE).await,
                Verdict::Wait | Verdict::GiveUp => {
                    let wanted = Some(pursuit.floor().version());
                    return Err(glance.survey.disagreement(dataset, wanted, policy.quorum()));
                }
            }
        };

        let floor = pursuit.floor();
        let mut agreement = policy.agree(dataset, survey, Some(statement.version()))?;
        agreement.received_bytes = received_bytes;
        // A replica that is left out has its warning already.
        let unheard = agreement.holders.iter().filter_map(|claim| shown.failure(claim.replica));
        agreement.warnings.extend(unheard.cloned().map(Warning::Unheard));
        if statement.sequence() < floor.sequence() && !matches!(fallback, Fallback::Any) {
            let cause = format!("too few replicas hold version {}", floor.version().short());
            agreement.warnings.push(Warning::Behind(cause));
        }
        let sighting = Sighting { at, newest: Newest::Signed(floor.sequence()) };
        Ok(Choice { agreement, statement: Some(statement), sighting: Some(sighting), headers })
    }

    /// Gets the manifest or header of the version that was chosen, and remembers its statement.
    pub(in crate::client) async fn describe(
        &self,
        dataset: &str,
        choice: Choice,
    ) -> Result<(Version, Description)> {
        let Choice { mut agreement, statement, sighting, headers } = choice;
        let holders = agreement.holders.iter().map(|claim| &self.links()[claim.replica]).collect();
        let fetched = self.0.descriptions.get(dataset, agreement.version, headers, holders).await;
        let (description, downloaded) =
            fetched.map_err(|failures| Error::Unavailable { needed: 1, failures })?;
        agreement.received_bytes += downloaded;
        if let Some(statement) = &statement {
            self.0.seen.remember(statement.clone()).await?;
        }
        let dimensions = description.dimensions().clone();
        let version = Version::new(self.policy().clone(), dataset, agreement, dimensions);
        Ok((Version { statement: statement.map(Into::into), sighting, ..version }, description))
    }
}
