//! Turns a surveyed grid into a table, with its series in either direction.

use std::collections::HashMap;

use super::{
    Limits, Options, Orientation, Purpose, Summary,
    error::{Fault, Result},
    row::Grid,
    survey::Survey,
};
use crate::table::{Error, Table, series::SeriesBuilder};

const DEFAULT_LABEL_NAME: &str = "label";

pub(super) fn table(grid: &mut dyn Grid, options: &Options) -> Result<(Table, Summary)> {
    let mut survey = Survey::new(grid, options, Purpose::Table)?;
    let label = survey.layout.label.map(|column| survey.layout.show(column));
    let (table, origin) = match (options.series, label) {
        (Orientation::Columns, Some(label)) => {
            (by_columns(&mut survey)?, format!("labelled by column {label}"))
        }
        (Orientation::Columns, None) => (by_columns(&mut survey)?, "labelled by number".into()),
        (Orientation::Rows, label) => {
            let named = label.map_or("number".into(), |label| format!("column {label}"));
            (by_rows(&mut survey)?, format!("labelled by the header, with series named by {named}"))
        }
    };
    let summary = Summary::new(&table, &origin, survey.notes);
    Ok((table, summary))
}

/// The name of each column of numbers, if no two share one.
pub(super) fn unique_names(survey: &Survey) -> Result<Vec<String>> {
    let names = names(survey);
    let mut seen = HashMap::new();
    for (name, &(second, _)) in names.iter().zip(&survey.values) {
        if let Some(first) = seen.insert(name, second) {
            let fault =
                Fault::DuplicateColumn { name: name.clone(), first: first + 1, second: second + 1 };
            return Err(fault.at(survey.layout.header.as_ref().map_or(1, |row| row.line)));
        }
    }
    Ok(names)
}

fn names(survey: &Survey) -> Vec<String> {
    survey.values.iter().map(|&(column, _)| survey.layout.name(column)).collect()
}

fn by_columns(survey: &mut Survey) -> Result<Table> {
    let names = unique_names(survey)?;
    let mut labels = Vec::with_capacity(survey.rows);
    let mut builders: Vec<_> =
        names.iter().map(|_| SeriesBuilder::with_capacity(survey.rows)).collect();
    survey.read(|_, label, values| {
        labels.push(label);
        builders.iter_mut().zip(values).for_each(|(builder, &value)| builder.push(value));
        Ok(())
    })?;

    let label_name = survey.layout.label.map(|column| survey.layout.columns[column].name.as_str());
    let label_name = label_name.filter(|name| !name.is_empty()).unwrap_or(DEFAULT_LABEL_NAME);
    let mut table = Table::new(label_name, labels).with_room(names.len());
    for (name, builder) in names.into_iter().zip(builders) {
        table.insert(name, builder)?;
    }
    Ok(table)
}

fn by_rows(survey: &mut Survey) -> Result<Table> {
    Fault::limit("series", survey.rows as u64, Limits::WIDTH as u64)?;
    let mut table = Table::new(DEFAULT_LABEL_NAME, names(survey)).with_room(survey.rows);
    survey.read(|line, name, values| {
        if name.is_empty() {
            return Err(Fault::Unnamed.at(line));
        }
        let mut builder = SeriesBuilder::with_capacity(values.len());
        values.iter().for_each(|&value| builder.push(value));
        table.insert(name, builder).map_err(|error| match error {
            Error::DuplicateSeries { series } => Fault::DuplicateRow(series).at(line),
            error => Fault::Table(error).at(line),
        })
    })?;
    Ok(table)
}
