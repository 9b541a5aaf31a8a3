//! Weighted sums over a published table.

use blindsum_sdk::{
    self as sdk, RemoteTable,
    internal::outage_first,
    table::{Decimal, LeftOut, Missing, Weights, import},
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
    last: Option<usize>,
    from_label: Option<String>,
    to_label: Option<String>,
}

#[derive(IntoPyObject)]
struct Results {
    label_name: String,
    labels: Vec<String>,
    /// The sums of each function.
    columns: Vec<Vec<Option<String>>>,
    /// For each function, how many weights were left out, and their share of all.
    left_out: Vec<(usize, f64)>,
    report: String,
}

/// A function's name, the names of its series unless they go by position, and its weights.
type Terms = (String, Option<Vec<String>>, Vec<String>);

/// Weights that have been read and checked, as far as they can be without the table.
#[derive(Clone)]
enum Function {
    Named(Weights),
    /// A weight for each series, in the table's order, under names that stand in for theirs.
    InOrder(Weights),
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

    /// Computes all `functions` in one retrieval.
    fn sum(&self, py: Python<'_>, functions: Vec<Terms>, options: Options) -> PyResult<Results> {
        let read = |terms| Function::new(terms, options.skip_unknown);
        let functions = functions.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        // Copied now, since the time that it takes would show their length.
        let copies = functions.clone();
        self.0.with(py, async move |table| {
            let missing = if options.missing_is_zero { Missing::Zero } else { Missing::Empty };
            let table = table.missing(missing).verify(options.verify);
            let table = table.within(options.from_label, options.to_label, options.last);
            let weights = copies.into_iter().map(|function| function.into_weights(&table));
            let weights = weights.collect::<Result<_>>()?;
            let outcome = outage_first(table.compute(weights).await)?;
            functions.iter().try_for_each(|function| function.check_length(&table))?;
            let (mut sums, report) = outcome?;
            if let Some(rows) = options.top {
                sums = sums.top(rows);
            }
            let column = |index: usize| {
                let values = sums.rows().map(|row| row.values[index]);
                values.map(|value| value.as_ref().map(Decimal::to_string)).collect()
            };
            let left_out = |function: &Function| match function {
                Function::Named(weights) if options.skip_unknown => {
                    let LeftOut { terms, share, .. } = table.left_out(weights);
                    (terms, share)
                }
                _ => (0, 0.0),
            };
            Ok(Results {
                label_name: sums.label_name().into(),
                labels: sums.rows().map(|row| row.label.into()).collect(),
                columns: (0..functions.len()).map(column).collect(),
                left_out: functions.iter().map(left_out).collect(),
                report: report_json(&report),
            })
        })
    }
}

impl Function {
    fn new((title, names, texts): Terms, skip_unknown: bool) -> Result<Self> {
        let texts = Zeroizing::new(texts);
        let is_named = names.is_some();
        let names = names.unwrap_or_else(|| (0..texts.len()).map(|at| at.to_string()).collect());
        let mut terms = Vec::with_capacity(texts.len());
        for (name, text) in names.into_iter().zip(texts.iter()) {
            let weight = parse_weight(&name, text)?;
            terms.push((name, weight));
        }
        let weights = Weights::new(terms)?.named(title);
        weights.check()?;
        if !is_named {
            return Ok(Self::InOrder(weights));
        }
        Ok(Self::Named(if skip_unknown { weights.skip_unknown() } else { weights }))
    }

    /// The wrong number of weights is cut or filled to the right one, and refused only after the
    /// retrieval. Otherwise the silence would tell the replicas.
    fn into_weights(self, table: &RemoteTable) -> Result<Weights> {
        match self {
            Self::Named(weights) => Ok(weights),
            Self::InOrder(weights) => {
                let given = weights.terms().map(|(_, weight)| weight);
                let filled = given.chain(std::iter::repeat(Decimal::ZERO));
                Ok(Weights::new(table.series().zip(filled))?.named(weights.name()))
            }
        }
    }

    fn check_length(&self, table: &RemoteTable) -> Result<()> {
        let Self::InOrder(weights) = self else { return Ok(()) };
        let given = weights.terms().count();
        let series = table.series().len();
        if given == series {
            return Ok(());
        }
        Err(bad_data(format!(
            "there are {given} weights for {series} series; give one for each, or name them in a dict"
        )))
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
