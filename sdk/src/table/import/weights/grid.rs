//! Weights laid out as a table: a series on each line, and a column for each function.

use super::term;
use crate::{
    input::{Grid, listing::LineSet},
    table::{
        Decimal, Weights,
        import::{
            error::{Fault, Result},
            layout::Role,
            note::Note,
            options::Options,
            purpose::Purpose,
            survey::Survey,
            wording::names_labels,
        },
    },
};

pub fn functions(grid: &mut dyn Grid, options: &Options) -> Result<(Vec<Weights>, Vec<Note>)> {
    let mut survey = Survey::new(grid, options, Purpose::Weights)?;
    let functions = match (survey.layout.label, &survey.layout.header) {
        (Some(label), _) => by_columns(&mut survey, label)?,
        (None, Some(_)) => by_rows(&mut survey)?,
        (None, None) => return Err(Fault::NoNames.into()),
    };
    Ok((functions, survey.notes))
}

/// A function for each column. Among several, an empty cell leaves the series out of one.
fn by_columns(survey: &mut Survey, label: usize) -> Result<Vec<Weights>> {
    let header = survey.layout.header.as_ref();
    let heading = header.map(|row| row.get(label)).filter(|cell| !names_labels(cell));
    let mut functions = match header {
        Some(_) => named(survey.unique_names()?),
        None => numbered(survey.numeric.len()),
    };
    functions[0].heading = heading.map(String::from);

    let several = functions.len() > 1;
    let mut gaps = LineSet::default();
    survey.read(|line, series, values| {
        if series.is_empty() {
            return Err(Fault::Unnamed.at(line));
        }
        if values.contains(&None) {
            gaps.insert(line);
        }
        for (function, &value) in functions.iter_mut().zip(values) {
            let weight = value.or(several.then_some(Decimal::ZERO));
            term::add(function, &series, weight).map_err(|fault| fault.at(line))?;
        }
        Ok(())
    })?;
    if let Some(lines) = gaps.describe() {
        survey.notes.push(Note::new(format!("took missing weights as 0 on {lines}")));
    }
    Ok(functions)
}

/// A function for each row, under a header of series.
fn by_rows(survey: &mut Survey) -> Result<Vec<Weights>> {
    if let Some(text) = survey.layout.columns.iter().position(|column| column.role == Role::Text) {
        let column = survey.layout.show(text);
        return Err(Fault::StrayWord { cell: "the weight".into(), column }.at(survey.layout.start));
    }
    let names = survey.unique_names()?;
    let mut functions = numbered(survey.rows);
    let mut unfilled = functions.iter_mut();
    survey.read(|line, _, values| {
        let function = unfilled.next().ok_or(Fault::Changed)?;
        for (series, &weight) in names.iter().zip(values) {
            term::add(function, series, weight).map_err(|fault| fault.at(line))?;
        }
        Ok(())
    })?;
    Ok(functions)
}

fn numbered(count: usize) -> Vec<Weights> {
    match count {
        1 => vec![Weights::empty()],
        _ => named((1..=count).map(|number| format!("sum{number}"))),
    }
}

fn named(names: impl IntoIterator<Item = String>) -> Vec<Weights> {
    names.into_iter().map(|name| Weights::empty().named(name)).collect()
}
