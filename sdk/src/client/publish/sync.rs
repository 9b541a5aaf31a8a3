//! Brings replicas up to date from each other. They never talk, so all of it passes through here.

use blindsum_core::{
    Description, Digest,
    protocol::Limits,
    upload::{self, CHUNK_BYTES, Contents, FETCH_BYTES, FRAME_BYTES, Outline},
};

use super::{
    published::Published,
    supply::{Supply, fetch_chunks},
    upload::Upload,
};
use crate::{
    Client, Error, Failure, Result,
    client::{
        Link, blocking,
        versions::{Claim, Survey},
    },
    remedy::Remedy,
};

impl Client {
    /// Makes one version of `dataset` current and sound on every replica, copying what each lacks
    /// from the others. It needs a publish token for each.
    ///
    /// The version is `pinned`, or else the newest that at least half of the replicas with this
    /// dataset hold, and more than [`Trust::liars`](crate::Trust::liars). Pin it if you can: with
    /// two replicas, either one's word is enough.
    pub async fn sync(&self, dataset: &str, pinned: Option<Digest>) -> Result<Published> {
        let survey = self.survey(dataset, |_| false).await?;
        let stocked = survey.claims.iter().filter(|claim| claim.newest.is_some()).count();
        let quorum = stocked.div_ceil(2).max(self.trust().liars + 1);
        let chosen = pinned.or_else(|| survey.newest(quorum));
        let Some(version) = chosen.filter(|&version| survey.holders(version).next().is_some())
        else {
            return Err(self.disagreement(survey, dataset, pinned, quorum));
        };
        if pinned.is_none() {
            check_uncontested(&survey, version, quorum)?;
        }

        let sources: Vec<_> = survey.holders(version).map(|c| &self.links()[c.replica]).collect();
        let mut outcomes: Vec<_> = self.links().iter().map(|link| pending(link, &survey)).collect();
        let mut published: Option<Published> = None;
        let mut unreadable = Vec::new();
        // Only a commit can tell that a source's index is false, so each source gets a turn.
        for source in &sources {
            let contents = match fetch_contents(source, &sources, dataset, version).await {
                Ok(contents) => contents,
                Err(failure) => {
                    unreadable.push(failure);
                    continue;
                }
            };
            let upload =
                Upload::new(self, dataset, contents.into(), Supply::Replicas(sources.clone()));
            for claim in &survey.claims {
                let link = &self.links()[claim.replica];
                let outcome = &mut outcomes[claim.replica];
                if pinned.is_none() && is_ahead(claim, version) {
                    *outcome = Err(link.failure("has a newer version").advise(Remedy::Pin));
                } else if outcome.is_err() {
                    *outcome = upload.to(link, &claim.info).await?;
                }
            }
            let mut now = upload.published();
            now.sent_bytes += published.map_or(0, |earlier| earlier.sent_bytes);
            published = Some(now);
            if survey.claims.iter().all(|claim| outcomes[claim.replica].is_ok()) {
                break;
            }
        }
        let published = published.ok_or(Error::Unavailable { needed: 1, failures: unreadable })?;
        published.conclude(self.links(), outcomes)
    }
}

fn pending(link: &Link, survey: &Survey) -> Result<(), Failure> {
    let unreachable = survey.failures.iter().find(|failure| failure.replica == link.url());
    Err(unreachable.cloned().unwrap_or_else(|| link.failure("was not tried")))
}

/// Whether making `version` current would roll this replica back.
fn is_ahead(claim: &Claim, version: Digest) -> bool {
    claim.holds(version) && claim.newest != Some(version)
}

fn check_uncontested(survey: &Survey, version: Digest, quorum: usize) -> Result<()> {
    let is_rival = |&other: &Digest| {
        other != version
            && survey.holders(other).count() >= quorum
            && !survey.vote(version, other).is_gt()
    };
    match survey.claims.iter().filter_map(|claim| claim.newest).find(is_rival) {
        None => Ok(()),
        Some(rival) => Err(Error::advised(
            "the replicas do not show which version is newer",
            Remedy::PinEither(version, rival),
        )),
    }
}

async fn fetch_contents(
    source: &Link,
    sources: &[&Link],
    dataset: &str,
    version: Digest,
) -> Result<Contents, Failure> {
    let path = format!("/datasets/{dataset}/versions/{version}/outline");
    let outline: Outline = source.get(&path).json().await?;
    let described = fetch_pages(source, sources, &outline.manifest).await?;
    let index = fetch_pages(source, sources, &outline.index).await?;
    let contents = blocking(move || {
        let description = Description::parse(described).ok()?;
        let contents = Contents::new(description, index).ok()?;
        (contents.description().version() == version).then_some(contents)
    });
    contents.await.ok_or_else(|| source.failure("described another version than it was asked for"))
}

/// The content of the pages that `source` listed, end to end.
async fn fetch_pages(
    source: &Link,
    sources: &[&Link],
    pages: &[Digest],
) -> Result<Vec<u8>, Failure> {
    let mut content = Vec::new();
    for pages in pages.chunks(FETCH_BYTES / (CHUNK_BYTES + FRAME_BYTES)) {
        let batch = fetch_chunks(sources, pages).await?;
        for (_, page) in upload::parse_chunks(&batch).expect("checked on arrival") {
            content.extend(page);
        }
        if content.len() as u64 > Limits::default().manifest_bytes {
            return Err(source.failure("describes a version that is past the limits"));
        }
    }
    Ok(content)
}
