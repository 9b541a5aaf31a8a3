//! Long tables, chosen columns, and series that share a name.

use super::reading::*;
use crate::table::{
    Repeats,
    import::{Options, Orientation},
};

const LONG: &str = "crop,farm,year,low,high\nrye,N,2024,1,2\noats,N,2024,3,4\noats,N,2023,5,\n";

fn pivot(columns: &[&str], values: &[&str]) -> Options {
    options(|o| {
        o.pivot = strings(columns);
        o.values = strings(values);
    })
}

#[test]
fn labels_and_series_keep_the_order_in_which_they_first_appear() {
    let read = |columns, values| read_with(LONG, &pivot(columns, values)).0;
    assert_eq!(read(&["crop"], &["low"]), "2024 2023 | rye: 1 _ | oats: 3 5");
    assert_eq!(read(&["farm", "1"], &["HIGH"]), "2024 2023 | N rye: 2 _ | N oats: 4 _");
    assert_eq!(
        read(&["crop"], &[]),
        "2024 2023 | low rye: 1 _ | high rye: 2 _ | low oats: 3 5 | high oats: 4 _"
    );
    let frame = ",date,code,v\n0,2024-01-02,007,1\n1,2024-01-02,NA,2\n";
    assert_eq!(read_with(frame, &pivot(&["code"], &[])).0, "2024-01-02 | 007: 1 | NA: 2");
}

#[test]
fn a_long_table_names_the_option_that_it_needs() {
    let lone = "year,crop,t\n2023,rye,1\n2023,oats,2\n";
    let (table, notes) = read_with(lone, &Options::default());
    assert_eq!(table, "2023 2023 | t: 1 2");
    assert!(notes.contains("\"2023\" repeat"), "{notes}");
    assert!(read_with(LONG, &Options::default()).1.contains("`Options::pivot`"));
    refuses(format!("{lone}2024,,3\n"), &pivot(&["crop"], &[]), &["line 4", "names no series"]);
    refuses(LONG, &pivot(&["crop"], &["farm"]), &["\"N\"", "not a number"]);
}

#[test]
fn a_long_table_cannot_claim_a_vast_wide_one() {
    let lines: String = (0..5000).map(|n| format!("r{n},s{n},1\n")).collect();
    refuses(format!("id,key,v\n{lines}"), &pivot(&["key"], &[]), &["absent"]);
}

#[test]
fn repeats_are_refused_or_settled_in_every_layout() {
    let wide = "id,a,b,a\nx,0.5,7,20\ny,2,8,\n";
    let rows = "id,x,y\na,0.5,2\nb,7,8\na,20,\n";
    let long = "id,key,v\nx,a,0.5\ny,a,2\nx,b,7\ny,b,8\nx,a,20\ny,a,\n";
    let along_rows = options(|o| o.series = Orientation::Rows);
    for (file, mut options) in
        [(wide, Options::default()), (rows, along_rows), (long, pivot(&["key"], &[]))]
    {
        refuses(file, &options, &["\"a\"", "`Options::repeats`"]);
        for (repeats, a) in
            [(Repeats::First, "0.5 2"), (Repeats::Last, "20 _"), (Repeats::Add, "20.5 _")]
        {
            options.repeats = Some(repeats);
            assert_eq!(read_with(file, &options).0, format!("x y | a: {a} | b: 7 8"));
        }
    }
}

#[test]
fn chosen_columns_are_the_only_ones_read() {
    let file = "id,a,b,c\nx,1,oops,2\ny,3,4,5\n";
    assert_eq!(read_with(file, &pivot(&[], &["a", "c"])).0, "x y | a: 1 3 | c: 2 5");
}

#[test]
fn names_in_two_spellings_and_totals_get_a_note() {
    let read =
        |line: &str| read_with(format!("day,crop,t\nmon,rye,1\n{line}\n"), &pivot(&["crop"], &[]));
    for crop in ["Rye", "rye.", "ｒｙｅ"] {
        let (table, notes) = read(&format!("tue,{crop},2"));
        assert_eq!(table, format!("mon tue | rye: 1 _ | {crop}: _ 2"));
        assert!(notes.contains(&format!("kept \"rye\" and \"{crop}\" apart")), "{notes}");
    }
    assert!(read("Mon,rye,2").1.contains("kept \"mon\" and \"Mon\" apart"));
    let (table, notes) = read("Total,,1");
    assert_eq!(table, "mon | rye: 1");
    assert_eq!(notes, "left out line 3, as a total of no one series");
}
