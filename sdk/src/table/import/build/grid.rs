//! Turns a surveyed grid into a table, with its series in either direction.

use crate::{
    input::{Grid, limits},
    table::{
        Error, Table,
        import::{
            error::{Fault, Result},
            options::{Limits, Options, Orientation},
            purpose::Purpose,
            summary::Summary,
            survey::Survey,
        },
        series::SeriesBuilder,
    },
};

const DEFAULT_LABEL_NAME: &str = "label";

pub fn table(grid: &mut dyn Grid, options: &Options) -> Result<(Table, Summary)> {
    let mut survey = Survey::new(grid, options, Purpose::Table)?;
    let table = match options.series {
        Orientation::Columns => by_columns(&mut survey)?,
        Orientation::Rows => by_rows(&mut survey)?,
    };
    let label = match survey.layout.label {
        Some(column) => format!("column {}", survey.layout.show(column)),
        None => "number".into(),
    };
    let origin = match options.series {
        Orientation::Columns => format!("labelled by {label}"),
        Orientation::Rows => format!("labelled by the header, with series named by {label}"),
    };
    let summary = Summary::new(&table, &origin, survey.notes, options);
    Ok((table, summary))
}

fn by_columns(survey: &mut Survey) -> Result<Table> {
    let names = survey.unique_names()?;
    let mut labels = Vec::with_capacity(survey.rows);
    let mut builders: Vec<_> =
        names.iter().map(|_| SeriesBuilder::with_capacity(survey.rows)).collect();
    survey.read(|_, label, values| {
        labels.push(label);
        for (builder, &value) in builders.iter_mut().zip(values) {
            builder.push(value);
        }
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
    limits::check("series", survey.rows as u64, Limits::SERIES)?;
    let mut table = Table::new(DEFAULT_LABEL_NAME, survey.names()).with_room(survey.rows);
    survey.read(|line, name, values| {
        if name.is_empty() {
            return Err(Fault::Unnamed.at(line));
        }
        let mut builder = SeriesBuilder::with_capacity(values.len());
        for &value in values {
            builder.push(value);
        }
        table.insert(name, builder).map_err(|error| match error {
            Error::DuplicateSeries { series } => Fault::DuplicateRow(series).at(line),
            error => Fault::Table(error).at(line),
        })
    })?;
    Ok(table)
}
