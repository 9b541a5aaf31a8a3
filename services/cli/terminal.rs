//! What people see: results on standard output, notes and progress on standard error. All of it is
//! escaped, since names come from other people.

use std::{
    fmt::Display,
    io::{self, IsTerminal, Write},
    sync::Mutex,
};

use anyhow::Result;
use blindsum_core::name::printable;
use blindsum_sdk::{Event, Stage};
use indicatif::{ProgressBar, ProgressStyle};
use unicode_width::UnicodeWidthStr;

use super::advice::words;

/// The bar that is showing. It draws only if standard error is a terminal.
static BAR: Mutex<Option<(Stage, ProgressBar)>> = Mutex::new(None);

fn write_lines(mut out: impl Write, text: impl Display) -> io::Result<()> {
    if let Some((_, bar)) = BAR.lock().unwrap().take() {
        bar.finish_and_clear();
    }
    text.to_string().split('\n').try_for_each(|line| writeln!(out, "{}", printable(line)))
}

/// Whether whoever reads the output has all that they want, as `head` soon does.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Writes to standard output. If that is closed, the command still goes on to its end and its verdict.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()).map_err(anyhow::Error::from) {
        Err(error) if is_closed_pipe(&error) => Ok(()),
        printed => printed,
    }
}

/// Prints lines of a result.
pub fn say(text: impl Display) -> Result<()> {
    print(|out| write_lines(out, text))
}

/// Prints lines that are not the result.
pub fn note(text: impl Display) {
    let _ = write_lines(io::stderr().lock(), text);
}

/// Asks a question on the terminal, and gives whether the answer was yes. With no terminal to ask on,
/// it gives nothing.
pub fn confirm(question: impl Display) -> Result<Option<bool>> {
    if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        return Ok(None);
    }
    note(format!("{question} [y/N]"));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(Some(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")))
}

pub fn json(value: &impl serde::Serialize) -> Result<()> {
    print(|out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

/// Prints aligned columns. A heading that starts with `>` aligns its column to the right.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]> + Clone,
) -> Result<()> {
    let on_the_right = headings.map(|heading| heading.starts_with('>'));
    let headings = headings.map(|heading| heading.trim_start_matches('>').to_owned());
    let escape = |cells: [String; N]| cells.map(|cell| printable(&cell).into_owned());
    let lines = std::iter::once(headings).chain(rows).map(escape);

    let mut widths = [0; N];
    for cells in lines.clone() {
        for (width, cell) in widths.iter_mut().zip(&cells) {
            *width = cell.width().max(*width);
        }
    }
    print(|out| {
        for cells in lines {
            let padded: [_; N] =
                std::array::from_fn(|n| pad(&cells[n], widths[n], on_the_right[n]));
            writeln!(out, "{}", padded.join("  ").trim_end())?;
        }
        Ok(())
    })
}

fn pad(cell: &str, width: usize, on_the_right: bool) -> String {
    let space = " ".repeat(width - cell.width());
    if on_the_right { space + cell } else { format!("{cell}{space}") }
}

/// Shows a client's warnings and progress.
pub fn show(event: Event) {
    match event {
        Event::Warning(warning) => note(format!("warning: {}", warning.worded(words))),
        Event::Covering { mistake, .. } if io::stderr().is_terminal() => note(format!(
            "{mistake}\nrunning a cover retrieval, so that no replica can tell; stopping it would show"
        )),
        Event::Progress { stage, done, total, .. } => {
            let mut showing = BAR.lock().unwrap();
            if let Some((_, bar)) = showing.take_if(|(shown, _)| *shown != stage || done == total) {
                bar.finish_and_clear();
            }
            if done < total {
                let (_, bar) = showing.get_or_insert_with(|| (stage, new_bar(stage)));
                bar.set_length(total);
                bar.set_position(done);
            }
        }
        _ => {}
    }
}

fn new_bar(stage: Stage) -> ProgressBar {
    let template = "{prefix:10} [{wide_bar}] {bytes}/{total_bytes}, {eta} left";
    let style =
        ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> ");
    ProgressBar::no_length().with_style(style).with_prefix(format!("{stage:?}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_padded_to_the_columns_that_they_take() {
        let padded = ["東京", "e\u{301}", "abcd"].map(|cell| pad(cell, 5, false));
        assert_eq!(padded, ["東京 ", "e\u{301}    ", "abcd "]);
    }
}
