//! Files with several tables, one above another, as a broker's has positions above trades.
//!
//! The header is judged from the commonest shape of row, so a long second table can outvote the
//! first. That is right where the first is a few lines of settings. It is wrong where the first has
//! the columns that the options name, or in a file of weights a column of series.

use std::{collections::BTreeSet, ops::ControlFlow};

use super::{sample::Sample, sampled::Sampled};
use crate::{
    input::{Grid, Row},
    table::import::{
        error::{Error, Fault, Result},
        numbers::{Kind, is_number},
        options::{Label, Options},
        purpose::Purpose,
        wording::{is_dated, mentions_date, names_series},
    },
    text::fold,
};

/// The index of the row at which later tables start, if the sample is to be cut off there.
/// `chosen` is the row that the whole sample gives as its header.
pub fn end_of_first(sample: &Sample, chosen: usize, options: &Options) -> Result<Option<usize>> {
    let rows = &sample.rows;
    let named = named_columns(options);
    let has_named = |at: usize| named.iter().all(|name| has_column(&rows[at].row, name));
    let has_series = |at: usize| rows[at].row.iter().any(names_series);
    let has_dates = |at: usize| heads_dates(&rows[at].row, &rows[at + 1].row);
    let is_weights = sample.purpose == Purpose::Weights;
    let is_meant = |at: usize| {
        // `Name,Shares` above `Date,Name,Shares` could give the weights as well as that does.
        let shares_corner = !has_series(chosen)
            && !named.is_empty()
            && has_column(&rows[chosen].row, &fold(rows[at].row.lead()));
        has_named(at) && (!has_named(chosen) || (is_weights && (has_series(at) || shares_corner)))
    };

    let mut headers = (0..rows.len()).filter(|&at| is_header(rows, at));
    let Some(first) = headers.find(|&at| is_meant(at)).filter(|&at| at <= chosen) else {
        return Ok(None);
    };
    // A header that only repeats the first is that of a joined export, and the survey deals with it.
    let is_new = |&at: &usize| names(&rows[at].row) != names(&rows[first].row);
    // `Pending,Awaiting settlement date,` among holdings has only words too, and heads nothing.
    let heads_table = |&at: &usize| {
        at == chosen || has_series(at) || (!named.is_empty() && has_named(at)) || has_dates(at)
    };
    let mut later = headers.filter(heads_table).skip_while(|at| !is_new(at)).peekable();
    let Some(&second) = later.peek() else { return Ok(None) };

    // Any table but one of trades could hold more positions.
    let is_trades = |at: usize| has_dates(at) && leads_with_date(&rows[at].row);
    let is_other_kind = |at: usize| !has_named(at) || (is_trades(at) && !is_trades(first));
    let doubtful = later.find(|&at| !is_other_kind(at));
    if let Some(doubtful) = doubtful.filter(|_| is_weights && options.skip_rows.is_none()) {
        let line = rows[doubtful].row.line;
        let above_first = rows[first].row.line - 1;
        return Err(Fault::RivalTables { above_first, above_second: line - 1 }.at(line));
    }
    Ok(Some(with_titles(rows, second)))
}

/// Whether a row among the tables that were left out heads more holdings, below the sample.
pub fn heads_holdings(row: &Row, options: &Options) -> bool {
    let has_named = || named_columns(options).iter().all(|name| has_column(row, name));
    row.iter().any(names_series) && has_named() && !leads_with_date(row)
}

/// Whether `header` names a column of dates, and the row `below` it has one there.
fn heads_dates(header: &Row, below: &Row) -> bool {
    header.iter().zip(below.iter()).any(|(name, cell)| mentions_date(name) && is_dated(cell))
}

/// Whether the date comes before the series, as it does for trades. `Symbol,Shares,Date Acquired`
/// heads holdings.
fn leads_with_date(header: &Row) -> bool {
    header.iter().take_while(|name| !names_series(name)).any(mentions_date)
}

/// Points an error about an unknown column to the later table that has it, if there is one.
pub fn point_below(error: Error, grid: &mut dyn Grid, start: u64) -> Error {
    let Fault::UnknownColumn { name, .. } = error.fault() else { return error };
    let folded = fold(name);
    let mut found = None;
    // A fault further down matters less than the error at hand.
    let _ = grid.walk(&mut |row| {
        if row.line > start && !row.iter().any(is_number) && has_column(row, &folded) {
            found = Some(row.line);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    });
    match found {
        Some(line) => Fault::LaterColumn { name: name.clone(), lines_above: line - 1 }.at(line),
        None => error,
    }
}

/// Whether the row is two or more words and nothing else, directly above a row with a number.
fn is_header(rows: &[Sampled], at: usize) -> bool {
    let kinds = || (0..rows[at].row.extent()).map(|column| rows[at].kind(column));
    let is_words = kinds().all(|kind| matches!(kind, Kind::Word | Kind::Empty));
    let words = kinds().filter(|&kind| kind == Kind::Word).count();
    is_words && words > 1 && rows.get(at + 1).is_some_and(Sampled::has_number)
}

/// Where a table starts, with any lines such as `Trades` above its `header`.
fn with_titles(rows: &[Sampled], header: usize) -> usize {
    let is_title = |row: &&Sampled| row.row.extent() == 1 && !row.has_number();
    header - rows[..header].iter().rev().take_while(is_title).count()
}

/// The columns that the options give by name, and not by number.
pub fn named_columns(options: &Options) -> Vec<String> {
    let label = match &options.label {
        Label::Column(name) => Some(name),
        _ => None,
    };
    let given = options.values.iter().chain(&options.pivot).chain(label);
    given.filter(|name| name.parse::<usize>().is_err()).map(|name| fold(name)).collect()
}

fn has_column(header: &Row, folded: &str) -> bool {
    header.iter().any(|cell| fold(cell) == folded)
}

fn names(header: &Row) -> BTreeSet<String> {
    header.iter().filter(|cell| !cell.is_empty()).map(fold).collect()
}
