//! Weights laid out as a table: a series on each line, and a column for each function.

use super::{
    Options, Purpose,
    error::{Fault, Result},
    fill::unique_names,
    layout::Role,
    row::Grid,
    summary::LineSet,
    survey::Survey,
    wording::names_labels,
};
use crate::table::{Decimal, Error, Weights};

pub(super) fn functions(
    grid: &mut dyn Grid,
    options: &Options,
) -> Result<(Vec<Weights>, Vec<String>)> {
    let mut survey = Survey::new(grid, options, Purpose::Weights)?;
    let functions = match (survey.layout.label, &survey.layout.header) {
        (Some(label), _) => down(&mut survey, label)?,
        (None, Some(_)) => across(&mut survey)?,
        (None, None) => return Err(Fault::NoNames.into()),
    };
    Ok((functions, survey.notes))
}

/// A function for each column. Among several, an empty cell leaves the series out of one.
fn down(survey: &mut Survey, label: usize) -> Result<Vec<Weights>> {
    let header = survey.layout.header.as_ref();
    let heading = header.map(|row| row.get(label)).filter(|cell| !names_labels(cell));
    let mut functions = match (header, survey.values.len()) {
        (None, count) => numbered(count),
        _ => unique_names(survey)?.into_iter().map(|name| Weights::empty().named(name)).collect(),
    };
    functions[0].heading = heading.map(String::from);

    let (several, mut gaps) = (functions.len() > 1, LineSet::default());
    survey.read(|line, series, values| {
        if series.is_empty() {
            return Err(Fault::Unnamed.at(line));
        }
        if values.contains(&None) {
            gaps.insert(line);
        }
        for (function, &value) in functions.iter_mut().zip(values) {
            let weight = value.or(several.then_some(Decimal::ZERO));
            add(function, &series, weight).map_err(|fault| fault.at(line))?;
        }
        Ok(())
    })?;
    survey
        .notes
        .extend(gaps.describe().map(|lines| format!("took missing weights as 0 on {lines}")));
    Ok(functions)
}

/// A function for each row, under a header of series.
fn across(survey: &mut Survey) -> Result<Vec<Weights>> {
    if let Some(text) = survey.layout.columns.iter().position(|column| column.role == Role::Text) {
        let column = survey.layout.show(text);
        return Err(Fault::StrayWord { cell: "the weight".into(), column }.at(survey.layout.start));
    }
    let names = unique_names(survey)?;
    let mut functions = numbered(survey.rows);
    let mut next = functions.iter_mut();
    survey.read(|line, _, values| {
        let function = next.next().ok_or(Fault::Changed)?;
        let mut terms = names.iter().zip(values);
        terms
            .try_for_each(|(series, &weight)| add(function, series, weight))
            .map_err(|f| f.at(line))
    })?;
    Ok(functions)
}

fn numbered(count: usize) -> Vec<Weights> {
    match count {
        1 => vec![Weights::empty()],
        _ => (1..=count).map(|number| Weights::empty().named(format!("sum{number}"))).collect(),
    }
}

pub(super) fn add(
    function: &mut Weights,
    series: &str,
    weight: Option<Decimal>,
) -> std::result::Result<(), Fault> {
    let series = series.to_owned();
    match weight {
        None => Err(Fault::NoWeight(series)),
        Some(weight) if !is_exact(weight) => Err(Fault::Table(Error::InvalidWeight { series })),
        Some(weight) => {
            function.push(series, weight);
            Ok(())
        }
    }
}

/// A weight is never rounded, and one of full length may have been cut from a longer one.
pub(super) fn is_exact(weight: Decimal) -> bool {
    weight.digits() < Decimal::MAX_DIGITS
}
