//! Turns a surveyed grid into a table, with its series in either direction.

use super::{
    drafts::{self, Drafts},
    guess::Guess,
    long, merge,
};
use crate::{
    input::{Grid, Row, limits},
    table::{
        Error, Table,
        import::{
            error::{Fault, Result},
            layout::Layout,
            note::Note,
            numbers::{Cell, sentinels},
            options::{Limits, Options, Orientation, Setting},
            purpose::Purpose,
            summary::Summary,
            survey::Survey,
        },
        series::Series,
    },
};

const DEFAULT_LABEL_NAME: &str = "label";

pub fn table(grid: &mut dyn Grid, options: &Options) -> Result<(Table, Summary)> {
    if !options.pivot.is_empty() && options.series == Orientation::Rows {
        return Err(Fault::PivotAlongRows.into());
    }
    let mut notes = Vec::new();
    let layout = Layout::find(grid, options, Purpose::Table, &mut notes)?;
    let options = &with_declared_marks(grid, &layout, options, &mut notes);
    let mut guess = Guess::new(grid, &layout, options);
    let watch = |row: &Row, cells: &[Cell]| guess.add(row, cells);
    let mut survey = Survey::watched(grid, options, layout, notes, watch)?;
    let table = match options.series {
        _ if !options.pivot.is_empty() => long::pivot(&mut survey, options)?,
        Orientation::Columns => by_columns(&mut survey, guess, options)?,
        Orientation::Rows => by_rows(&mut survey, guess, options)?,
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

/// The options, with the marks for a missing cell that the text above the table declares.
fn with_declared_marks(
    grid: &mut dyn Grid,
    layout: &Layout,
    options: &Options,
    notes: &mut Vec<Note>,
) -> Options {
    let mut options = options.clone();
    if options.na.iter().any(|mark| mark == "none") {
        return options;
    }
    let top = layout.header.as_ref().map_or(layout.start, |header| header.line);
    for (line, mark) in sentinels::declared(&grid.preamble(top)) {
        if !options.na.contains(&mark) {
            let note = Note::new(format!("read {mark} as a missing cell, as line {line} says"));
            notes.push(note.see(Setting::Na));
            options.na.push(mark);
        }
    }
    options
}

pub(super) fn label_name(layout: &Layout) -> &str {
    let name = layout.label.map(|column| layout.columns[column].name.as_str());
    name.filter(|name| !name.is_empty()).unwrap_or(DEFAULT_LABEL_NAME)
}

fn by_columns(survey: &mut Survey, guess: Guess, options: &Options) -> Result<Table> {
    let names = if options.repeats.is_some() { survey.names() } else { survey.unique_names()? };
    let Drafts { labels, builders, .. } = gather(survey, guess, Orientation::Columns)?;
    let mut table = Table::new(label_name(&survey.layout), labels).with_room(names.len());
    fill(&mut table, drafts::finish(builders, names), options, &mut survey.notes)?;
    if survey.layout.label.is_some() {
        survey.notes.extend(long::note_repeated_labels(table.labels()));
    }
    Ok(table)
}

fn by_rows(survey: &mut Survey, guess: Guess, options: &Options) -> Result<Table> {
    limits::check("series", survey.rows as u64, Limits::SERIES)?;
    let Drafts { labels, lines, builders, .. } = gather(survey, guess, Orientation::Rows)?;
    if let Some(unnamed) = labels.iter().position(String::is_empty) {
        return Err(Fault::Unnamed.at(lines[unnamed]));
    }
    let mut table = Table::new(DEFAULT_LABEL_NAME, survey.names()).with_room(survey.rows);
    let all = drafts::finish(builders, labels);
    if options.repeats.is_some() {
        fill(&mut table, all, options, &mut survey.notes)?;
        return Ok(table);
    }
    for (series, line) in all.zip(lines) {
        table.insert(series).map_err(|error| match error {
            Error::DuplicateSeries { series } => Fault::DuplicateRow(series).at(line),
            error => Fault::Table(error).at(line),
        })?;
    }
    Ok(table)
}

fn fill(
    table: &mut Table,
    mut all: impl Iterator<Item = Series>,
    options: &Options,
    notes: &mut Vec<Note>,
) -> Result<()> {
    let insert = |series| table.insert(series);
    match options.repeats {
        Some(repeats) => merge::by_name(all, repeats, notes)?.into_iter().try_for_each(insert)?,
        None => all.try_for_each(insert)?,
    }
    Ok(())
}

/// The values that the guess kept, or else those of a second reading.
fn gather(survey: &mut Survey, guess: Guess, orientation: Orientation) -> Result<Drafts> {
    if let Some(drafts) = guess.borne_out_by(survey) {
        return Ok(drafts);
    }
    let mut drafts = Drafts::new(orientation, survey.rows, survey.numeric.len());
    survey.read(|row, label, values| {
        drafts.push(row.line, label, values.iter().copied());
        Ok(())
    })?;
    Ok(drafts)
}
