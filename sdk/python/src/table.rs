//! Weighted sums over a published table.

use blindsum_sdk::{
    self as sdk, RemoteTable,
    table::{self, Decimal, Missing, Weights, import},
};
use pyo3::prelude::*;
use zeroize::Zeroizing;

use crate::{
    client::Client,
    error::{Result, bad_data},
    handle::{Handle, Which, report_json},
    words,
};

#[pyclass(frozen)]
pub struct Table(Handle<RemoteTable>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    verify: bool,
    missing_is_zero: bool,
    skip_unknown: bool,
    top: Option<usize>,
}

#[derive(IntoPyObject)]
struct Results {
    label_name: String,
    rows: Vec<(String, Option<String>)>,
    /// How many weights were left out, and their share of all.
    left_out: (usize, f64),
    report: String,
}

/// Weights that have been read and checked, as far as they can be without the table.
enum Function {
    Named(Weights),
    /// A weight for each series, in the table's order.
    InOrder(Vec<Decimal>),
}

#[pymethods]
impl Table {
    #[new]
    fn new(client: &Client, name: String, which: Which) -> Result<Self> {
        let convert = |opened| sdk::Dataset::try_from(opened)?.try_into();
        Ok(Self(Handle::new(client, name, which, (convert, RemoteTable::follow))?))
    }

    fn version(&self, py: Python<'_>) -> PyResult<String> {
        self.0.with(py, async |table| Ok(table.dataset().version().to_string()))
    }

    fn series(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.0.with(py, async |table| Ok(table.series().map(String::from).collect()))
    }

    /// Without `names`, the `weights` are in the order of the series.
    fn sum(
        &self,
        py: Python<'_>,
        names: Option<Vec<String>>,
        weights: Vec<String>,
        options: Options,
    ) -> PyResult<Results> {
        let function = Function::new(names, &Zeroizing::new(weights), options.skip_unknown)?;
        let skipping = match &function {
            Function::Named(weights) if options.skip_unknown => Some(weights.clone()),
            _ => None,
        };
        self.0.with(py, async move |table| {
            let missing = if options.missing_is_zero { Missing::Zero } else { Missing::Empty };
            let table = table.missing(missing).verify(options.verify);
            let (mut sums, report) = function.compute(&table).await?;
            if let Some(rows) = options.top {
                sums = sums.top(rows);
            }
            let left_out = skipping.map(|weights| table.left_out(&weights));
            let text = |value: Option<Decimal>| value.as_ref().map(Decimal::to_string);
            Ok(Results {
                label_name: sums.label_name().into(),
                rows: sums.rows().map(|row| (row.label.into(), text(row.value()))).collect(),
                left_out: left_out.map_or((0, 0.0), |left_out| (left_out.terms, left_out.share)),
                report: report_json(&report),
            })
        })
    }
}

impl Function {
    fn new(names: Option<Vec<String>>, texts: &[String], skip_unknown: bool) -> Result<Self> {
        let is_named = names.is_some();
        let names = names.unwrap_or_else(|| (0..texts.len()).map(|at| at.to_string()).collect());
        let mut terms = Vec::with_capacity(texts.len());
        for (name, text) in names.into_iter().zip(texts) {
            let weight = parse_weight(&name, text)?;
            terms.push((name, weight));
        }
        let weights = Weights::new(terms)?;
        weights.check()?;
        if !is_named {
            return Ok(Self::InOrder(weights.terms().map(|(_, weight)| weight).collect()));
        }
        Ok(Self::Named(if skip_unknown { weights.skip_unknown() } else { weights }))
    }

    async fn compute(self, table: &RemoteTable) -> Result<(table::Sums, sdk::Report)> {
        let weights = match self {
            Self::Named(weights) => return Ok(table.compute(vec![weights]).await?),
            Self::InOrder(weights) => weights,
        };
        // The wrong number of weights is cut or filled to the right one, and refused only after
        // the retrieval. Otherwise the silence would tell the replicas.
        let filled = weights.iter().copied().chain(std::iter::repeat(Decimal::ZERO));
        let function = Weights::new(table.series().zip(filled))?;
        let outcome = table.compute(vec![function]).await;
        let series = table.series().len();
        if weights.len() != series {
            return Err(bad_data(format!(
                "there are {} weights for {series} series; give one for each, or name them in a dict",
                weights.len()
            )));
        }
        Ok(outcome?)
    }
}

/// A plain number, or else what a person would type, such as `25%`.
fn parse_weight(series: &str, text: &str) -> Result<Decimal> {
    text.parse().or_else(|_| {
        let mut options = import::Options::default();
        options.spelling = Some(words::weight_spelling);
        import::parse_weight(series, text, &options).map_err(bad_data)
    })
}
