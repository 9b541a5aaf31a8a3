//! Secret weighted sums over a published table.

use std::time::Duration;

use blindsum_core::Digest;
use zeroize::Zeroizing;

use super::{
    check::Unchecked,
    dataset::Dataset,
    report::Report,
    retrieval::{Functions, retrieve},
    retrieved::Retrieved,
};
use crate::{
    Client, Error, Result,
    client::blocking,
    scheme::Multiple,
    table::{self, Decimal, Encoding, Missing, Sums, Weights},
};

/// More than it takes to look up and encode one weight.
const TIME_FOR_A_WEIGHT: Duration = Duration::from_micros(1);

/// One version of a published table, ready to be summed over. It is cheap to clone.
///
/// ```no_run
/// # async fn example(client: blindsum_sdk::Client) -> blindsum_sdk::Result<()> {
/// let prices = client.table("prices").await?.verify(true);
/// let portfolio = prices.sum([("AAPL", "0.6"), ("MSFT", "0.4")]).await?;
/// for row in portfolio.rows() {
///     println!("{}: {:?}", row.label, row.value());
/// }
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct RemoteTable {
    dataset: Dataset,
    missing: Missing,
    verify: bool,
}

impl Client {
    /// Opens the newest version of a table that enough replicas hold.
    pub async fn table(&self, name: &str) -> Result<RemoteTable> {
        self.dataset(name).await?.try_into()
    }

    /// Opens exactly this version of a table.
    pub async fn table_at(&self, name: &str, version: Digest) -> Result<RemoteTable> {
        self.dataset_at(name, version).await?.try_into()
    }
}

impl TryFrom<Dataset> for RemoteTable {
    type Error = Error;

    fn try_from(dataset: Dataset) -> Result<Self> {
        if !dataset.manifest.kind().has_series() {
            return Err(table::Error::NotATable.into());
        }
        Ok(Self { dataset, missing: Missing::default(), verify: false })
    }
}

impl RemoteTable {
    /// Sets what a sum is in a row where one of its series is missing.
    #[must_use]
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// Sets whether to check every sum, at twice the cost. A wrong answer then gives
    /// [`Error::Unverified`], even with only two replicas.
    ///
    /// No hash covers a sum, so otherwise it is checked only if
    /// [`Trust::liars`](crate::Trust::liars) is set.
    #[must_use]
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// The version behind the table, with its manifest and warnings.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// The names of the series.
    pub fn series(&self) -> impl ExactSizeIterator<Item = &str> {
        self.dataset.manifest.files().map(|file| file.name)
    }

    /// Opens the table again with the same settings, at what is now its newest version.
    pub async fn refresh(&self) -> Result<Self> {
        let Self { dataset, .. } = self.dataset.refresh().await?.try_into()?;
        Ok(Self { dataset, ..*self })
    }

    /// The exact sum of series times weights, in every row. A weight is text, an integer, a float
    /// or a [`Decimal`].
    pub async fn sum(
        &self,
        terms: impl IntoIterator<Item = (impl Into<String>, impl TryInto<Decimal>)>,
    ) -> Result<Sums> {
        let weights = Weights::new(terms)?;
        Ok(self.compute(vec![weights]).await?.0)
    }

    /// Computes several functions in one pass. Replicas learn how many.
    pub async fn compute(&self, functions: Vec<Weights>) -> Result<(Sums, Report)> {
        let manifest = self.dataset.manifest.clone();
        // The first query waits as long as a weight for every series would take, or its delay would
        // show how many have one.
        let most_weights = manifest.file_count().saturating_mul(functions.len());
        let delay = tokio::time::sleep(TIME_FOR_A_WEIGHT.mul_f64(most_weights as f64));
        let multiple = self.verify.then(Multiple::draw).transpose()?;
        let (encoding, vectors, multiple) = blocking(move || -> Result<_> {
            let encoding = Encoding::new(manifest, &functions)?;
            let mut vectors = encoding.vectors().to_vec();
            if let Some(multiple) = &multiple {
                vectors.extend(encoding.vectors().iter().map(|vector| multiple.of(vector)));
            }
            Ok((encoding, vectors, multiple))
        })
        .await?;

        delay.await;
        let functions = Functions::Dense(vectors);
        let version = &self.dataset.version;
        // The check comes before any row is blanked: to pass over one would tell a liar which
        // series count.
        let retrieved = match multiple {
            Some(multiple) => retrieve(version, functions, multiple, None).await?,
            None => retrieve(version, functions, Unchecked, None).await?,
        };
        let results = first_results(&retrieved, encoding.vectors().len()).await?;
        let missing = self.missing;
        let sums = blocking(move || encoding.decode(&results, missing)).await;
        Ok((sums, retrieved.report().clone()))
    }
}

async fn first_results(retrieved: &Retrieved, count: usize) -> Result<Vec<Zeroizing<Vec<u8>>>> {
    let mut results = Vec::new();
    for index in 0..count {
        results.push(retrieved.bytes(index).await?.into());
    }
    Ok(results)
}
