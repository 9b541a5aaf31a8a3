//! No input makes a reader panic or print a control code, and no clean one loses a number.

use proptest::{
    prelude::*,
    sample::{Index, select},
};

use super::{
    formats::{array, cells, gzip, workbook},
    reading::{options, read},
    seeded,
};
use crate::table::import::{Label, Options, Orientation, parse_table, parse_weight, parse_weights};

const PIECES: [&str; 32] = [
    ",", ",", ",", ";", "\t", " ", "\n", "\n", "\n", "\r", "\"", "#", "0", "1", "2024", "1.5",
    "1,234", "-", "e999", "%", "a", "b", "date", "NA", "é", "\u{1b}", "{", "}", "[", ":", "sep=",
    "=",
];

fn any_options() -> impl Strategy<Value = Options> {
    let label = select(vec![Label::Auto, Label::Auto, Label::Numbered, Label::Column("2".into())]);
    let series = select(vec![Orientation::Columns, Orientation::Rows]);
    (label, series, any::<Option<bool>>()).prop_map(|(label, series, header)| {
        options(|o| {
            o.label = label;
            o.series = series;
            o.header = header;
        })
    })
}

fn survives(file: &[u8], options: &Options) -> Result<(), TestCaseError> {
    let table = match parse_table(file, options) {
        Ok((table, summary)) => {
            prop_assert_eq!(table.manifest()?.file_count(), summary.series);
            format!("{summary}{}", summary.notes.concat())
        }
        Err(error) => error.to_string(),
    };
    let weights = parse_weights(file, options).map_or_else(|e| e.to_string(), |(_, n)| n.concat());
    prop_assert!(!(table + &weights).contains(char::is_control));
    Ok(())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn text_of_likely_pieces(
        pieces in prop::collection::vec(select(&PIECES[..]), 0..40),
        options in any_options(),
    ) {
        survives(pieces.concat().as_bytes(), &options)?;
    }

    #[test]
    fn numbers_of_likely_characters(text in "[-+0-9.,eE%$() '€１]{0,12}") {
        if let Ok(weight) = parse_weight("x", &text, &Options::default()) {
            prop_assert_eq!(weight.to_string().parse(), Ok(weight));
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn files_with_bytes_changed(
        kind in 0..4,
        changes in prop::collection::vec(any::<(Index, u8)>(), 1..4),
        options in any_options(),
    ) {
        let change = |mut file: Vec<u8>| {
            changes.iter().for_each(|(index, byte)| *index.get_mut(&mut file) = *byte);
            file
        };
        let sheet = cells("A1=id B1=a A2=@45292 B2=1.5 A3=y B3=2");
        let file = match kind {
            0 => change(gzip(b"id,a\nx,1\n")),
            1 => change(array("<f4", "False", "2, 2", &[1; 16])),
            2 => change(workbook(&[("S", &sheet)])),
            _ => workbook(&[("S", &String::from_utf8_lossy(&change(sheet.into_bytes())))]),
        };
        survives(&file, &options)?;
    }

    #[test]
    fn a_clean_table_comes_back_whole(
        rows in prop::collection::vec(
            ("[A-Z][a-z]?[0-9]", prop::collection::vec("|-?[1-9][0-9]{0,4}(\\.[0-9]?[1-9])?", 3)),
            1..6,
        ),
        separator in select(vec![",", ";", "\t", "|"]),
    ) {
        prop_assume!(rows.iter().any(|(_, cells)| !cells.concat().is_empty()));
        let line = |(label, cells): &(String, Vec<String>)| format!("\n{label},{}", cells.join(","));
        let file = format!("who,a,b,c{}", rows.iter().map(line).collect::<String>());

        let mut expected = rows.iter().map(|(label, _)| &**label).collect::<Vec<_>>().join(" ");
        for (column, name) in ["a", "b", "c"].into_iter().enumerate() {
            expected += &format!(" | {name}:");
            for (_, cells) in &rows {
                expected += &format!(" {}", if cells[column].is_empty() { "_" } else { &cells[column] });
            }
        }
        prop_assert_eq!(read(file.replace(',', separator)), expected);
    }
}
