//! What a reader should know of how weights were used, and the flags that would change it.

use anyhow::{Result, bail};
use blindsum_sdk::{
    RemoteTable,
    internal::Quoted,
    table::{LeftOut, Weights},
};

/// Says which of several functions `--top` ranks by. It refuses where only a later one is called
/// the weight, since the first is then an annotation, such as a chromosome.
pub fn ranking(functions: &[Weights]) -> Result<Option<String>> {
    let [first, _, ..] = functions else { return Ok(None) };
    let ranked = Quoted(first.name());
    let is_weight = |function: &&Weights| function.name().to_lowercase().contains("weight");
    let is_the_weight = |function: &&Weights| {
        let name = function.name().to_lowercase();
        name.starts_with("weight") || name == "effect_weight"
    };
    if let Some(weight) = functions.iter().find(is_the_weight).filter(|_| !is_weight(&first)) {
        bail!(
            "--top would rank by the column {ranked}, and not by {}; choose one with --value",
            Quoted(weight.name())
        );
    }
    Ok(Some(format!("note: --top ranks by the first function, {ranked} (see --value)")))
}

/// How much of a function names no series, if any does.
pub fn left_out(table: &RemoteTable, function: &Weights) -> Option<String> {
    let LeftOut { terms, of, share, .. } = table.left_out(function);
    (terms > 0).then(|| {
        format!(
            "note: left out {terms} of the {of} weights of {}, which name no series \
             and make up {:.1}% of their total size",
            Quoted(function.name()),
            100.0 * share
        )
    })
}

/// For a sum that failed: whether its file was read the wrong way round, so that the functions go
/// by the names of series.
pub fn transposed(table: &RemoteTable, functions: &[Weights]) -> Option<&'static str> {
    let names = Weights::new(functions.iter().map(|function| (function.name(), 1))).ok()?;
    let LeftOut { terms, of, .. } = table.left_out(&names);
    (2 * terms < of).then_some(
        "note: the functions are named like series; \
         say which way they run with --functions rows or --functions columns",
    )
}
