//! Weights laid out as a table: a series on each line and a column for each function, or the reverse.

use super::{holdings::Holdings, term};
use crate::{
    input::{
        Grid,
        listing::{LineSet, listed},
    },
    table::{
        Decimal, Weights,
        import::{
            error::{Fault, Result},
            layout::Role,
            note::Note,
            options::{Options, Orientation, Setting},
            purpose::Purpose,
            survey::Survey,
            wording::{names_labels, names_percentages},
        },
    },
    text::Quoted,
};

pub fn functions(grid: &mut dyn Grid, options: &Options) -> Result<(Vec<Weights>, Vec<Note>)> {
    let mut survey = Survey::new(grid, options, Purpose::Weights)?;
    let holdings = Holdings::read(&mut survey)?;
    let functions = match orientation(&mut survey, &holdings, options)? {
        Orientation::Columns => by_columns(&mut survey, &holdings, options)?,
        Orientation::Rows => by_rows(&mut survey, &holdings, options)?,
    };
    Ok((functions, survey.notes))
}

/// Which way the functions run. The table has no say, or their number would show what it holds.
fn orientation(survey: &mut Survey, holdings: &Holdings, options: &Options) -> Result<Orientation> {
    let corner = match (survey.layout.label, &survey.layout.header, options.functions) {
        (Some(label), Some(header), None) if options.values.is_empty() => header.get(label),
        (Some(_), _, None | Some(Orientation::Columns)) => return Ok(Orientation::Columns),
        (_, Some(_), None | Some(Orientation::Rows)) => return Ok(Orientation::Rows),
        _ => return Err(Fault::NoNames.into()),
    };
    if !holdings.has_functions_in_rows(corner, &survey.names()) {
        return Ok(Orientation::Columns);
    }
    let note = Note::new("took each row for a function, and the header for its series");
    survey.notes.push(note.see(Setting::Functions));
    Ok(Orientation::Rows)
}

/// A function for each column. Among several, an empty cell leaves the series out of one.
fn by_columns(survey: &mut Survey, holdings: &Holdings, options: &Options) -> Result<Vec<Weights>> {
    let header = survey.layout.header.as_ref();
    let corner = header.map(|row| survey.layout.label_of(row));
    let mut functions = match header {
        Some(_) => named(survey.unique_names()?),
        None => numbered(holdings.columns()),
    };
    functions[0].heading = corner.filter(|cell| !names_labels(cell)).map(String::from);

    let several = functions.len() > 1;
    let mut gaps = LineSet::default();
    let mut totals = LineSet::default();
    for (row, is_total) in holdings.totals().into_iter().enumerate() {
        let line = holdings.lines[row];
        let series = &holdings.labels[row];
        if series.is_empty() && !options.skip_unknown {
            return Err(Fault::NamelessWeight.at(line));
        }
        if is_total {
            totals.insert(line);
        } else if several
            && (0..holdings.columns()).any(|column| holdings.get(row, column).is_none())
        {
            gaps.insert(line);
        }
        for (column, function) in functions.iter_mut().enumerate() {
            let weight = holdings.get(row, column).or(several.then_some(Decimal::ZERO));
            term::add(function, series, weight, is_total, options)
                .map_err(|fault| fault.at(line))?;
        }
    }

    let notes = &mut survey.notes;
    note_gaps(&gaps, notes);
    if let Some(lines) = totals.describe() {
        notes.push(Note::new(format!(
            "took {lines} for a total, which counts only if it names a series"
        )));
    }
    note_percentages(&functions, holdings, notes);
    if let Some(names) = listed(functions.iter().map(|function| Quoted(function.name())))
        && several
        && options.values.is_empty()
    {
        let note = Note::new(format!("took each column of numbers for a function: {names}"));
        notes.push(note.see(Setting::Values));
    }
    Ok(functions)
}

/// A function for each row, under a header of series.
fn by_rows(survey: &mut Survey, holdings: &Holdings, options: &Options) -> Result<Vec<Weights>> {
    let layout = &survey.layout;
    // Text beside several named functions describes them. Elsewhere it is a mistyped weight.
    let allows_text = layout.label.is_some() && holdings.rows() > 1;
    let text = layout.columns.iter().position(|column| column.role == Role::Text);
    if let Some(text) = text.filter(|_| !allows_text) {
        return Err(Fault::StrayWeight { column: layout.show(text) }.at(layout.start));
    }
    let names = if options.repeats.is_some() { survey.names() } else { survey.unique_names()? };
    let mut functions = match layout.label {
        Some(_) => named(holdings.labels.iter().cloned()),
        None => numbered(holdings.rows()),
    };
    let several = functions.len() > 1;
    let mut gaps = LineSet::default();
    for (row, function) in functions.iter_mut().enumerate() {
        let line = holdings.lines[row];
        if several && (0..names.len()).any(|column| holdings.get(row, column).is_none()) {
            gaps.insert(line);
        }
        for (column, series) in names.iter().enumerate() {
            let weight = holdings.get(row, column).or(several.then_some(Decimal::ZERO));
            term::add(function, series, weight, false, options).map_err(|fault| fault.at(line))?;
        }
    }
    note_gaps(&gaps, &mut survey.notes);
    Ok(functions)
}

fn note_gaps(gaps: &LineSet, notes: &mut Vec<Note>) {
    if let Some(lines) = gaps.describe() {
        notes.push(Note::new(format!("took missing weights as 0 on {lines}")));
    }
}

/// Says so where only the header makes percentages of the numbers.
fn note_percentages(functions: &[Weights], holdings: &Holdings, notes: &mut Vec<Note>) {
    for (column, function) in functions.iter().enumerate() {
        if !names_percentages(function.name()) || holdings.has_percent_sign[column] {
            continue;
        }
        // A cell that a workbook shows as a percentage holds a fraction.
        let size: f64 = (0..holdings.rows()).map(|row| holdings.size(row, column).abs()).sum();
        // Fractions come to 1, or to 2 where some are short, and percentages to about 100.
        if size > 2.0 {
            notes.push(Note::new(format!(
                "the weights under {} have no percent sign and count as written, \
                 so the sums are 100 times those of fractions",
                Quoted(function.name())
            )));
        }
    }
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
