//! What people see: results on standard output, notes and progress on standard error. All of it is
//! escaped, since names come from other people.

use std::{
    fmt::Display,
    io::{self, Write},
    sync::Mutex,
};

use anyhow::Result;
use blindsum_core::name::printable;
use blindsum_sdk::{Event, Stage};
use indicatif::{ProgressBar, ProgressStyle};

/// The bar that is showing. It draws only if standard error is a terminal.
static BAR: Mutex<Option<(Stage, ProgressBar)>> = Mutex::new(None);

fn write_lines(mut out: impl Write, text: impl Display) -> io::Result<()> {
    if let Some((_, bar)) = BAR.lock().unwrap().take() {
        bar.finish_and_clear();
    }
    text.to_string().split('\n').try_for_each(|line| writeln!(out, "{}", printable(line)))
}

/// Prints lines of a result.
pub fn say(text: impl Display) -> Result<()> {
    Ok(write_lines(io::stdout().lock(), text)?)
}

/// Prints lines that are not the result.
pub fn note(text: impl Display) {
    let _ = write_lines(io::stderr().lock(), text);
}

pub fn json(value: &impl serde::Serialize) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    serde_json::to_writer_pretty(&mut out, value).map_err(io::Error::from)?;
    writeln!(out)?;
    Ok(out.flush()?)
}

/// Prints aligned columns. A heading that starts with `>` aligns its column to the right.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]> + Clone,
) -> Result<()> {
    let lines = [headings.map(|heading| heading.trim_start_matches('>').to_owned())]
        .into_iter()
        .chain(rows);
    let lines = lines.map(|cells| cells.map(|cell| printable(&cell).into_owned()));
    let widths = lines.clone().fold([0; N], |widths, cells| {
        std::array::from_fn(|i| widths[i].max(cells[i].chars().count()))
    });
    let mut out = io::BufWriter::new(io::stdout().lock());
    for cells in lines {
        let pad = |i: usize| match headings[i].starts_with('>') {
            true => format!("{:>1$}", cells[i], widths[i]),
            false => format!("{:1$}", cells[i], widths[i]),
        };
        writeln!(out, "{}", (0..N).map(pad).collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(out.flush()?)
}

/// Shows a client's warnings and progress.
pub fn show(event: Event) {
    match event {
        Event::Warning(warning) => note(format!("warning: {warning}")),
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
