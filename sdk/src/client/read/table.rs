//! Secret weighted sums over a published table.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use blindsum_core::{Digest, Field, Vector, internal::Description};

use super::{Following, dataset::Dataset, outage::outage_first, retrieved::Retrieved, wait::Wait};
use crate::{
    Client, Error, Report, Result,
    client::blocking,
    reader::{Admitted, Demand, Functions, Version, check::Unchecked},
    scheme::Multiple,
    table::{
        self, Decimal, Encoding, LeftOut, Missing, Names, Sums, Weights,
        span::{self, Span},
    },
};

/// Several times what it takes to look up and encode one weight.
const TIME_FOR_A_WEIGHT: Duration = Duration::from_micros(2);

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
    span: Span,
    names: Arc<OnceLock<Names>>,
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
        Ok(Self {
            dataset,
            missing: Missing::default(),
            verify: false,
            span: Span::default(),
            names: Arc::default(),
        })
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

    /// Sums only the last `count` rows, or the last of those between two labels.
    ///
    /// Only those rows are scanned and sent, so replicas see which they are.
    #[must_use]
    pub fn last(mut self, count: usize) -> Self {
        self.span.last = Some(count);
        self
    }

    /// Sums only from the first row with this label on. Replicas see which row that is.
    #[must_use]
    pub fn starting_at(mut self, label: impl Into<String>) -> Self {
        self.span.from = Some(label.into());
        self
    }

    /// Sums only up to the last row with this label, which is included. Replicas see which it is.
    #[must_use]
    pub fn ending_at(mut self, label: impl Into<String>) -> Self {
        self.span.to = Some(label.into());
        self
    }

    /// Sets all three bounds at once, for a caller that has each as an option.
    #[doc(hidden)]
    #[must_use]
    pub fn within(self, from: Option<String>, to: Option<String>, last: Option<usize>) -> Self {
        Self { span: Span { from, to, last }, ..self }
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
        let table = Self::try_from(self.dataset.refresh().await?)?;
        Ok(Self { dataset: table.dataset, names: table.names, ..self.clone() })
    }

    /// Keeps up with the publisher from now on, with the same settings.
    pub fn follow(self) -> Following<Self> {
        let Dataset { client, version, manifest, .. } = self.dataset.clone();
        let move_to = |old: &Self, version, description| {
            let new = Self::try_from(old.dataset.moved_to(version, description)?)?;
            let is_same = new.dataset.version() == old.dataset.version();
            let names = if is_same { old.names.clone() } else { new.names };
            Ok(Self { dataset: new.dataset, names, ..old.clone() })
        };
        Following::new(client, self, version, Description::Manifest(manifest), move_to)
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
    ///
    /// Weights or labels that do not fit the table cost a whole retrieval before their error comes, or the
    /// replicas would learn of it from the silence. Make the [`Weights`] before you open the table,
    /// so that no replica can time that either.
    pub async fn compute(&self, functions: Vec<Weights>) -> Result<(Sums, Report)> {
        if self.span.last == Some(0) {
            return Err(Error::usage("there are no rows to sum; ask for at least the last one"));
        }
        let count = functions.len();
        let table = self.clone();
        let (rows, wrong_label) = blocking(move || {
            table.names();
            table.span.find(&table.dataset.manifest)
        })
        .await;
        let Dataset { client, version, manifest, .. } = &self.dataset;
        let version = Version { span: Some(rows.start as u64..rows.end as u64), ..version.clone() };
        let sent = if self.verify { 2 * count } else { count };
        let version = client.admit(&version, Demand::Functions(sent, Field::P127))?;

        // As long as a weight for every series would take, or the delay would show how many have one.
        let most_weights = manifest.file_count().saturating_mul(count);
        let wait = Wait::start(TIME_FOR_A_WEIGHT, most_weights);
        let table = self.clone();
        // The functions come back, since the time that it takes to zero them would show their length.
        let (encoding, functions) = blocking(move || (table.encode(&functions), functions)).await;
        let vectors = match &encoding {
            Ok(encoding) => encoding.vectors().to_vec(),
            Err(_) => vec![version.cover(Field::P127); count],
        };
        let wrong_rows = wrong_label.clone().map(Error::from);
        wait.end(client, encoding.as_ref().err().or(wrong_rows.as_ref())).await;

        let outcome = outage_first(self.retrieve(&version, vectors).await)?;
        let encoding = encoding.map_err(|mistake| match mistake {
            Error::Table(mistake) => table::explain(mistake, &functions, self.names()).into(),
            other => other,
        })?;
        if let Some(mistake) = wrong_label {
            return Err(span::with_hint(mistake, manifest).into());
        }
        let retrieved = outcome?;
        let results: Vec<_> = (0..count).map(|index| retrieved.reader(index)).collect();
        let missing = self.missing;
        let sums = blocking(move || encoding.read(results, rows, missing)).await;
        Ok((sums.map_err(retrieved.spool().error())?, retrieved.report().clone()))
    }

    /// What [`Weights::skip_unknown`] leaves out of a function. Ask after the sum, so that no replica
    /// can time it.
    pub fn left_out(&self, weights: &Weights) -> LeftOut {
        LeftOut::new(weights, self.names())
    }

    fn names(&self) -> &Names {
        self.names.get_or_init(|| Names::new(self.series()))
    }

    fn encode(&self, functions: &[Weights]) -> Result<Encoding> {
        Ok(Encoding::indexed(self.dataset.manifest.clone(), self.names(), functions)?)
    }

    /// The check comes before any row is blanked: to pass over one would tell a liar which series
    /// count.
    async fn retrieve(&self, version: &Admitted, mut vectors: Vec<Vector>) -> Result<Retrieved> {
        let client = &self.dataset.client;
        if !self.verify {
            return client.retrieve(version, Functions::Dense(vectors), Unchecked, None).await;
        }
        let multiple = Multiple::draw()?;
        let (vectors, multiple) = blocking(move || {
            let multiples: Vec<_> = vectors.iter().map(|vector| multiple.of(vector)).collect();
            vectors.extend(multiples);
            (vectors, multiple)
        })
        .await;
        client.retrieve(version, Functions::Dense(vectors), multiple, None).await
    }
}
