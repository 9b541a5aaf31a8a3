//! Turns a surveyed grid into a table, with its series in either direction.

use super::{
    drafts::{self, Drafts},
    guess::Guess,
};
use crate::{
    input::{Grid, Row, limits},
    table::{
        Error, Table,
        import::{
            error::{Fault, Result},
            layout::Layout,
            numbers::Cell,
            options::{Limits, Options, Orientation},
            purpose::Purpose,
            summary::Summary,
            survey::Survey,
        },
    },
};

const DEFAULT_LABEL_NAME: &str = "label";

pub fn table(grid: &mut dyn Grid, options: &Options) -> Result<(Table, Summary)> {
    let mut notes = Vec::new();
    let layout = Layout::find(grid, options, Purpose::Table, &mut notes)?;
    let mut guess = Guess::new(grid, &layout, options);
    let watch = |row: &Row, cells: &[Cell]| guess.add(row, cells);
    let mut survey = Survey::watched(grid, options, layout, notes, watch)?;
    let table = match options.series {
        Orientation::Columns => by_columns(&mut survey, guess)?,
        Orientation::Rows => by_rows(&mut survey, guess)?,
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

fn by_columns(survey: &mut Survey, guess: Guess) -> Result<Table> {
    let names = survey.unique_names()?;
    let Drafts { labels, builders, .. } = gather(survey, guess, Orientation::Columns)?;
    let label_name = survey.layout.label.map(|column| survey.layout.columns[column].name.as_str());
    let label_name = label_name.filter(|name| !name.is_empty()).unwrap_or(DEFAULT_LABEL_NAME);
    let mut table = Table::new(label_name, labels).with_room(names.len());
    for series in drafts::finish(builders, names) {
        table.insert(series)?;
    }
    Ok(table)
}

fn by_rows(survey: &mut Survey, guess: Guess) -> Result<Table> {
    limits::check("series", survey.rows as u64, Limits::SERIES)?;
    let Drafts { labels, lines, builders, .. } = gather(survey, guess, Orientation::Rows)?;
    let mut table = Table::new(DEFAULT_LABEL_NAME, survey.names()).with_room(survey.rows);
    for (series, line) in drafts::finish(builders, labels).zip(lines) {
        if series.name.is_empty() {
            return Err(Fault::Unnamed.at(line));
        }
        table.insert(series).map_err(|error| match error {
            Error::DuplicateSeries { series } => Fault::DuplicateRow(series).at(line),
            error => Fault::Table(error).at(line),
        })?;
    }
    Ok(table)
}

/// The values that the guess kept, or else those of a second reading.
fn gather(survey: &mut Survey, guess: Guess, orientation: Orientation) -> Result<Drafts> {
    if let Some(drafts) = guess.borne_out_by(survey) {
        return Ok(drafts);
    }
    let mut drafts = Drafts::new(orientation, survey.rows, survey.numeric.len());
    survey.read(|line, label, values| {
        drafts.push(line, label, values.iter().copied());
        Ok(())
    })?;
    Ok(drafts)
}
