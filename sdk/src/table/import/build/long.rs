//! Long tables, in which each line has a label, the name of a series, and its value there.
//!
//! The lines are dealt into a group for each name. Each group then becomes a series for each column
//! of numbers, with a gap at every label for which it has no line.

use std::collections::{HashMap, HashSet};

use super::{grid::label_name, merge};
use crate::{
    input::{
        Row, limits,
        listing::{LineSet, counted},
    },
    table::{
        Decimal, Error, Repeats, Table,
        import::{
            error::{Fault, Result},
            note::Note,
            options::{Limits, Options, Setting},
            survey::Survey,
            wording::is_total,
        },
        series::{Series, SeriesBuilder},
    },
    text::{Quoted, fold},
};

/// Numbers each text in the order of its first appearance.
#[derive(Default)]
struct Appearances(HashMap<String, usize>);

impl Appearances {
    fn number(&mut self, text: String) -> usize {
        let next = self.0.len();
        *self.0.entry(text).or_insert(next)
    }

    fn in_order(self) -> Vec<String> {
        let mut texts = vec![String::new(); self.0.len()];
        for (text, number) in self.0 {
            texts[number] = text;
        }
        texts
    }
}

/// The lines that name one series.
#[derive(Default)]
struct Group {
    /// For each, the row of its label, and its number in the file.
    places: Vec<(usize, u64)>,
    /// For each, its value in every column of numbers.
    values: Vec<Packed>,
}

/// A cell in less than half the room that its alignment would ask for.
#[derive(Clone, Copy)]
struct Packed(Option<([u8; 16], i32)>);

impl Packed {
    fn new(cell: Option<Decimal>) -> Self {
        Self(cell.map(|value| (value.coefficient().to_le_bytes(), value.scale())))
    }

    fn cell(self) -> Option<Decimal> {
        self.0.map(|(digits, scale)| Decimal::new(i128::from_le_bytes(digits), scale))
    }
}

pub fn pivot(survey: &mut Survey, options: &Options) -> Result<Table> {
    if survey.layout.label.is_none() {
        return Err(Fault::NoPivotLabel.into());
    }
    let columns = survey.unique_names()?;
    let (labels, keys, groups) = deal(survey)?;
    survey.notes.extend([&keys, &labels].into_iter().filter_map(|texts| note_alike(texts)));
    let series = (keys.len() * columns.len()) as u64;
    let cells = series * labels.len() as u64;
    limits::check("series", series, Limits::SERIES)?;
    limits::check("cells", cells, options.limits.cells)?;
    limits::check_density(cells, (survey.rows * columns.len()) as u64)?;

    let mut table = Table::new(label_name(&survey.layout), labels).with_room(series as usize);
    let mut repeated = 0;
    for (key, group) in keys.into_iter().zip(groups) {
        repeated += group.count_repeats(&key, table.labels(), options.repeats)?;
        for (index, column) in columns.iter().enumerate() {
            let name = if columns.len() == 1 { key.clone() } else { format!("{column} {key}") };
            let values = group.values.iter().skip(index).step_by(columns.len());
            table.insert(group.series(name, values, table.labels().len(), options.repeats)?)?;
        }
    }
    if let Some(repeats) = options.repeats.filter(|_| repeated > 0) {
        let lines = counted(repeated, "line");
        let did = merge::did(repeats);
        survey.notes.push(Note::new(format!(
            "{did} the values where a series and a label repeat, on {lines}"
        )));
    }
    if columns.len() > 1 && options.values.is_empty() {
        let note = Note::new("made series of every column of numbers, with its name in front");
        survey.notes.push(note.see(Setting::Values));
    }
    Ok(table)
}

/// The labels, the names that the pivot columns give, and the lines of each name.
fn deal(survey: &mut Survey) -> Result<(Vec<String>, Vec<String>, Vec<Group>)> {
    let pivots = survey.layout.pivots.clone();
    let first_pivot = survey.layout.show(pivots[0]);
    let mut labels = Appearances::default();
    let mut keys = Appearances::default();
    let mut key_bytes = 0;
    let mut groups = Vec::new();
    let mut totals = LineSet::default();
    survey.read(|row, label, values| {
        let key = key_of(row, &pivots);
        if key.is_empty() && is_total(&label) {
            totals.insert(row.line);
            return Ok(());
        } else if key.is_empty() {
            return Err(Fault::NoPivot { column: first_pivot.clone() }.at(row.line));
        }
        let length = key.len() as u64;
        let number = keys.number(key);
        if number == groups.len() {
            groups.push(Group::default());
            key_bytes += length;
            limits::check("series", groups.len() as u64, Limits::SERIES)?;
            limits::check("bytes of names", key_bytes, Limits::LABEL_BYTES)?;
        }
        groups[number].places.push((labels.number(label), row.line));
        groups[number].values.extend(values.iter().copied().map(Packed::new));
        Ok(())
    })?;
    if groups.is_empty() {
        return Err(Fault::NoNumbers.into());
    }
    if let Some(lines) = totals.describe() {
        survey.notes.push(Note::new(format!("left out {lines}, as a total of no one series")));
    }
    Ok((labels.in_order(), keys.in_order(), groups))
}

/// A note on the first two texts that may be one in two spellings. They stay apart, as `Co` and
/// `CO` must.
fn note_alike(texts: &[String]) -> Option<Note> {
    let mut seen = HashMap::new();
    texts.iter().find_map(|text| {
        let earlier = seen.insert(fold(text.trim_end_matches('.')), text)?;
        let (earlier, later) = (Quoted(earlier), Quoted(text));
        Some(Note::new(format!(
            "kept {earlier} and {later} apart; spell them alike if they are one"
        )))
    })
}

fn key_of(row: &Row, pivots: &[usize]) -> String {
    let parts = pivots.iter().map(|&column| row.get(column)).filter(|part| !part.is_empty());
    parts.collect::<Vec<_>>().join(" ")
}

impl Group {
    /// How many lines repeat a label. Any is an error unless there is a rule for `repeats`.
    fn count_repeats(&self, key: &str, labels: &[String], repeats: Option<Repeats>) -> Result<u64> {
        let mut lines = HashMap::with_capacity(self.places.len());
        for &(row, line) in &self.places {
            if let Some(first) = lines.insert(row, line).filter(|_| repeats.is_none()) {
                let label = labels[row].clone();
                return Err(Fault::DuplicateCell { series: key.into(), label, first }.at(line));
            }
        }
        Ok((self.places.len() - lines.len()) as u64)
    }

    /// The series that has one of the `values` for each line.
    fn series<'a>(
        &self,
        name: String,
        values: impl Iterator<Item = &'a Packed>,
        rows: usize,
        repeats: Option<Repeats>,
    ) -> Result<Series> {
        // Nothing where no line has been seen, and within that nothing for a missing value.
        let mut cells = vec![None; rows];
        for (&(index, _), value) in self.places.iter().zip(values) {
            let too_long = |_| Error::InvalidValue { series: name.clone(), index };
            cells[index] = Some(match cells[index].zip(repeats) {
                Some((earlier, repeats)) => {
                    repeats.merge(earlier, value.cell()).map_err(too_long)?
                }
                None => value.cell(),
            });
        }
        let mut builder = SeriesBuilder::with_capacity(rows);
        for cell in cells {
            builder.push(cell.flatten());
        }
        Ok(builder.finish(name))
    }
}

/// Names the option for long tables if the labels of a table that was read as wide repeat.
pub fn note_repeated_labels(labels: &[String]) -> Option<Note> {
    if labels.is_sorted_by(|a, b| a < b) || labels.is_sorted_by(|a, b| a > b) {
        return None;
    }
    let mut seen = HashSet::new();
    let label = labels.iter().find(|label| !seen.insert(label.as_str()))?;
    let text = format!(
        "labels such as {} repeat; if the table is long, name the column that tells its series apart",
        Quoted(label)
    );
    Some(Note::new(text).see(Setting::Pivot))
}
