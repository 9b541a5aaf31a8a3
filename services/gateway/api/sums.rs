//! Weighted sums.

use std::{fmt, num::NonZeroUsize};

use axum::{
    extract::{Request, State},
    response::Response,
};
use blindsum_sdk::table::Weights;
use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::{Named, Shared, body};
use crate::gateway::error::Result;

/// The sum to compute.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Sum {
    /// A decimal weight for each of some series, such as `"0.6"`. A JSON number is read digit for
    /// digit too.
    #[serde(deserialize_with = "terms")]
    #[schema(value_type = BTreeMap<String, String>)]
    weights: Vec<(String, String)>,
    /// Whether to fail if any replica answers wrongly, at twice the cost.
    #[schema(default = true, nullable = false)]
    verify: Option<bool>,
    /// Sum only this many rows at the end, or that end at `to`. Replicas see which rows are summed.
    #[schema(value_type = Option<u64>, minimum = 1, nullable = false)]
    last: Option<NonZeroUsize>,
    /// Sum only from the row with this label on.
    #[schema(nullable = false)]
    from: Option<String>,
    /// Sum only up to the row with this label, which is included.
    #[schema(nullable = false)]
    to: Option<String>,
}

/// The exact sum in every row.
#[derive(ToSchema)]
#[expect(dead_code, reason = "describes what the SDK writes")]
struct Sums {
    /// The name of the column of labels.
    label: String,
    /// The name of each value in a row.
    functions: Vec<String>,
    rows: Vec<SumRow>,
}

/// One row of the table.
#[derive(ToSchema)]
#[expect(dead_code, reason = "describes what the SDK writes")]
struct SumRow {
    label: String,
    /// The sum as a decimal in a string, or null if one of its series is missing in this row.
    values: Vec<Option<String>>,
}

/// Computes a weighted sum of a table's series, exactly, for every row or for some.
#[utoipa::path(
    post, path = "/sums/{dataset}", tag = "reading", security((), ("token" = [])),
    params(("dataset" = String, Path)), request_body = Sum,
    responses((status = OK, description = "The sums", body = Sums)),
)]
pub async fn compute_sum(
    State(mode): Shared,
    Named(dataset): Named<String>,
    request: Request,
) -> Result<Response> {
    let on_demand = mode.on_demand()?;
    // Before any replica is contacted, so that none can time how long the weights take to read.
    let sum: Sum = body::read_json(request).await?;
    let weights = Weights::new(sum.weights)?;
    weights.check()?;

    let table = on_demand.table(&dataset).await?;
    let retrieval = async move {
        let table = table.current().await?.verify(sum.verify.unwrap_or(true));
        let table = table.within(sum.from, sum.to, sum.last.map(NonZeroUsize::get));
        table.compute(vec![weights]).await
    };
    let (sums, _) = on_demand.retrieve(retrieval).await?;
    body::json(move |out| sums.write_json(out))
}

/// Reads each series with its weight as text. A map would drop a repeat, and a float would round.
fn terms<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<(String, String)>, D::Error> {
    source.deserialize_map(Terms)
}

struct Terms;

impl<'de> Visitor<'de> for Terms {
    type Value = Vec<(String, String)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object with a weight for each series")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        let mut terms = Vec::new();
        while let Some((series, weight)) = members.next_entry::<String, &RawValue>()? {
            let unquoted = serde_json::from_str(weight.get());
            terms.push((series, unquoted.unwrap_or_else(|_| weight.get().into())));
        }
        Ok(terms)
    }
}
