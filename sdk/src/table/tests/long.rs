//! Files that go on well past the rows from which their layout is judged, over many batches.

use super::reading::{options, read, read_with, refuses};
use crate::table::import::{Options, Orientation};

const ROWS: usize = 12_000;

/// The header, a line for each of the rows, and then the `end`.
fn file(header: &str, line: impl Fn(usize) -> String, end: &str) -> String {
    let lines: String = (0..ROWS).map(|n| line(n) + "\n").collect();
    format!("{header}\n{lines}{end}")
}

fn spaced(item: impl Fn(usize) -> String) -> String {
    (0..ROWS).map(item).collect::<Vec<_>>().join(" ")
}

#[test]
fn rows_keep_their_order_in_either_direction() {
    let text = file("id,a", |n| format!("r{n},{n}.5"), "");
    let labels = spaced(|n| format!("r{n}"));
    assert!(read(&text) == format!("{labels} | a: {}", spaced(|n| format!("{n}.5"))));

    let (table, _) = read_with(&text, &options(|options| options.series = Orientation::Rows));
    assert!(table == format!("a {}", spaced(|n| format!("| r{n}: {n}.5"))));
}

#[test]
fn the_last_row_can_change_what_all_the_others_mean() {
    let labels = spaced(|n| format!("r{n}"));
    let ones = spaced(|_| "1".into());

    let grouped = file("id;a", |n| format!("r{n};1.234"), "z;0,5");
    assert!(read(grouped) == format!("{labels} z | a: {} 0.5", spaced(|_| "1234".into())));

    let late_column = file("id,,b", |n| format!("r{n},,1"), "z,7,2");
    let gaps = spaced(|_| "_".into());
    assert!(read(late_column) == format!("{labels} z | 2: {gaps} 7 | b: {ones} 2"));

    let late_text = file("id,a,b", |n| format!("r{n},,1"), "z,word,2");
    assert!(read(late_text) == format!("{labels} z | b: {ones} 2"));
}

#[test]
fn the_first_fault_is_the_one_reported() {
    let options = Options::default();
    let line = |n| format!("r{n},1");
    let first = format!("line {}", ROWS + 2);
    refuses(file("id,a", line, "y,1,2\nz,\"3\n"), &options, &[&first, "3 cells"]);
    refuses(file("id,a", line, "z,\"3\n"), &options, &[&first, "quot"]);

    // The walk is far ahead, and waiting, when an early row fails.
    let early = file("id,a", line, "y,1,2\n") + &"z,1\n".repeat(60_000);
    refuses(early, &options, &[&first, "3 cells"]);
}
