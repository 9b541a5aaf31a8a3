//! Lists in text: one key on each line, hosts files, delimited text, and blocklists.
//!
//! The first lines are held back while `syntax` looks for that of a blocklist, and failing that while
//! `survey` judges their style. Then they and all the others are cut into rows in that way.

mod cells;
mod comments;
mod hosts;
mod plain;
mod survey;
mod syntax;
mod trial;

use std::io::Read;

pub use comments::Marks;

use super::{
    error::{Fault, Result},
    intake::Intake,
    limits,
    options::Options,
    summary::{Form, Remark},
};
use crate::input::{Assumption, Lines, Row, trim};
use cells::Cells;
use plain::Plain;
use syntax::Syntax;

/// A line that is held back.
struct Line {
    number: u64,
    text: String,
}

/// How lines become rows.
enum Style {
    Plain(Plain),
    Hosts,
    Cells(Cells),
}

pub fn read(text: impl Read, options: &Options, intake: &mut Intake) -> Result<Form> {
    let mut lines = Lines::over(text, options.skip_rows)?;
    let form = if options.lines {
        read_whole(&mut lines, intake)?
    } else {
        let sample = hold_back(&mut lines)?;
        match Syntax::choose(sample.iter().map(|line| line.text.as_str()), options) {
            Some(syntax) => read_in(syntax, sample, &mut lines, options, intake)?,
            None => read_surveyed(sample, &mut lines, options, intake)?,
        }
    };
    intake.tally.assumption = lines.first_legacy.map(|line| Assumption::Windows1252 { line });
    Ok(form)
}

fn read_whole(lines: &mut Lines, intake: &mut Intake) -> Result<Form> {
    let mut row = Row::default();
    while let Some(line) = lines.next()? {
        row.clear();
        row.push_untrimmed(line);
        row.line = lines.number;
        if !row.is_blank() {
            intake.add(&row)?;
        }
    }
    Ok(Form::Lines)
}

fn read_in(
    mut syntax: Syntax,
    sample: Vec<Line>,
    lines: &mut Lines,
    options: &Options,
    intake: &mut Intake,
) -> Result<Form> {
    if options.records.key_type.is_none() {
        return Err(Fault::NeedsKeyType(syntax.name()).into());
    }
    for Line { number, text } in sample {
        syntax.read(&text, number, &options.comments, intake)?;
    }
    let mut number = lines.number;
    while let Some(line) = lines.next()? {
        number += 1;
        syntax.read(line, number, &options.comments, intake)?;
    }
    Ok(Form::Syntax(syntax.name()))
}

fn read_surveyed(
    mut sample: Vec<Line>,
    lines: &mut Lines,
    options: &Options,
    intake: &mut Intake,
) -> Result<Form> {
    let declared = survey::take_declared_separator(&mut sample);
    let marks = Marks::new(&options.comments, sample.iter().map(|line| line.text.as_str()));
    let (style, header) = survey::judge(&sample, &marks, options.separator.or(declared), options)?;
    let mut reader = Reader { marks, style, row: Row::default() };
    intake.keys_are_lines = true;

    for Line { number, text } in &sample {
        match header {
            Some(header) if *number < header => reader.skip(text, *number, intake),
            Some(header) if *number == header => {
                reader.cut(reader.marks.uncommented(text), *number, intake)?;
            }
            _ => reader.read(text, *number, intake)?,
        }
    }
    let mut number = lines.number;
    while let Some(line) = lines.next()? {
        number += 1;
        reader.read(line, number, intake)?;
    }
    match reader.style {
        Style::Plain(_) => Ok(Form::Lines),
        Style::Hosts => Ok(Form::Hosts),
        Style::Cells(cells) => cells.finish(),
    }
}

/// The first lines. A long opening comment must not use up the sample.
fn hold_back(lines: &mut Lines) -> Result<Vec<Line>> {
    let mut sample = Vec::new();
    let mut rows = 0;
    let mut bytes = 0;
    while rows < limits::SAMPLE_ROWS && bytes < limits::SAMPLE_BYTES {
        let Some(text) = lines.next()?.map(str::to_owned) else { break };
        rows += usize::from(!text.is_empty() && !text.starts_with('#'));
        bytes += size_of::<Line>() + text.len();
        sample.push(Line { number: lines.number, text });
    }
    Ok(sample)
}

struct Reader {
    marks: Marks,
    style: Style,
    row: Row,
}

impl Reader {
    /// Passes over a line above the header.
    fn skip(&self, line: &str, number: u64, intake: &mut Intake) {
        if self.marks.is_comment(line) || self.marks.is_doubtful(line) {
            intake.tally.count(Remark::Comment, number);
        } else if !trim(line).is_empty() {
            intake.tally.count(Remark::AboveHeader, number);
        }
    }

    fn read(&mut self, line: &str, number: u64, intake: &mut Intake) -> Result<()> {
        if matches!(&self.style, Style::Cells(cells) if cells.is_within_quotes()) {
            return self.cut(line, number, intake);
        }
        if trim(line).is_empty() {
            return Ok(());
        }
        let is_doubtful = self.marks.is_doubtful(line);
        if self.marks.is_comment(line) || (is_doubtful && !self.looks_like_a_record(line)) {
            intake.tally.count(Remark::Comment, number);
            return Ok(());
        }
        if is_doubtful {
            intake.tally.count(Remark::LikeComment, number);
        }
        let content = self.before_comment(line);
        if content.is_some() {
            intake.tally.count(Remark::TrailingComment, number);
        }
        self.cut(content.unwrap_or(line), number, intake)
    }

    fn looks_like_a_record(&self, line: &str) -> bool {
        match &self.style {
            Style::Plain(plain) => plain.fits(line),
            Style::Hosts => false,
            Style::Cells(cells) => cells.fits(line),
        }
    }

    /// The line without the comment at its end, if it has one.
    fn before_comment<'l>(&self, line: &'l str) -> Option<&'l str> {
        match &self.style {
            Style::Plain(plain) if !plain.has_spaces => self.marks.word_before_comment(line),
            Style::Hosts => self.marks.before_any_comment(line),
            Style::Plain(_) | Style::Cells(_) => None,
        }
    }

    fn cut(&mut self, line: &str, number: u64, intake: &mut Intake) -> Result<()> {
        self.row.line = number;
        match &mut self.style {
            Style::Plain(plain) => plain.read(line, &mut self.row, intake),
            Style::Hosts => hosts::read(line, &mut self.row, intake),
            Style::Cells(cells) => cells.read(line, number, intake),
        }
    }
}
