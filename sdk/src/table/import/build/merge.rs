//! Makes one series of those that share a name.

use std::collections::HashMap;

use crate::{
    input::listing::listed,
    table::{
        Error, Repeats,
        import::{error::Result, note::Note},
        series::{Series, SeriesBuilder},
    },
    text::Quoted,
};

/// The series with each name once, in the place where it first came.
pub fn by_name(
    all: impl Iterator<Item = Series>,
    repeats: Repeats,
    notes: &mut Vec<Note>,
) -> Result<Vec<Series>> {
    let mut merged: Vec<Series> = Vec::new();
    let mut places = HashMap::new();
    let mut repeated = Vec::new();
    for series in all {
        let place = *places.entry(series.name.clone()).or_insert(merged.len());
        match merged.get_mut(place) {
            Some(earlier) => {
                *earlier = pair(earlier, &series, repeats)?;
                repeated.push(place);
            }
            None => merged.push(series),
        }
    }
    repeated.sort_unstable();
    repeated.dedup();
    if let Some(names) = listed(repeated.iter().map(|&place| Quoted(&merged[place].name))) {
        notes.push(Note::new(format!("{} the series that share a name: {names}", did(repeats))));
    }
    Ok(merged)
}

/// How a note on what was done with repeats starts.
pub fn did(repeats: Repeats) -> &'static str {
    match repeats {
        Repeats::First => "kept the first of",
        Repeats::Last => "kept the last of",
        Repeats::Add => "added up",
    }
}

fn pair(earlier: &Series, later: &Series, repeats: Repeats) -> Result<Series> {
    match repeats {
        Repeats::First => return Ok(earlier.clone()),
        Repeats::Last => return Ok(later.clone()),
        Repeats::Add => {}
    }
    let name = earlier.name.to_string();
    let mut builder = SeriesBuilder::default();
    for (index, (one, other)) in earlier.values().zip(later.values()).enumerate() {
        let too_long = |_| Error::InvalidValue { series: name.clone(), index };
        builder.push(repeats.merge(one, other).map_err(too_long)?);
    }
    let mut sum = builder.finish(name);
    sum.rounded |= earlier.rounded || later.rounded;
    Ok(sum)
}
