//! Lists in text.

use super::*;

#[test]
fn keys_that_hold_separators_stay_whole() {
    let lists: [&[&str]; 10] = [
        &["https://a.example/?q=1,2", "https://b.example/#top", "http://c.example:80/a|b;c"],
        &["2001:db8::1", "fe80::2", "::1"],
        &["[::1]:80", "[::2]:443"],
        &["00:1E:10", "00:1E:11"],
        &["New York", "San Luis Obispo", "Apollo 11", "Room #5"],
        &["+1 415 555 0100", "+44 20 7946 0000"],
        &["hunter2", "\"quoted\"", "\"open", "a,b", "#1fan", "!", "; x", "p:w", "#", "//"],
        &["{3F2504E0-4F89}", "{3F2504E0-4F8A}"],
        &["001E10", "+1415", "1e3", "007"],
        &["#rust", "#privacy"],
    ];
    for keys in lists {
        gives_keys(keys.join("\n"), &auto(), keys);
    }
}

#[test]
fn a_separator_that_could_be_part_of_the_key_is_refused() {
    for list in ["Smith, John\nDoe, Jane\n", "a,b\nc,d\nplain\n"] {
        refuses(list.as_bytes(), &auto(), "could part a key from its value");
    }
    gives_pairs("Smith, John\n", &parted_by(','), &[["Smith", "John"]]);
    refuses(&b"a,1\nb,2\nc,d,3\n"[..], &auto(), "line 3: 3 cells where the list has 2");
    refuses(&b"a,1\n\"b,2\nc\",3\n"[..], &auto(), "line 2: a quotation mark makes one key");
    refuses(&b"a,1\nb,\"2\nc,3\n"[..], &parted_by(','), "line 2: a quotation mark opens");
}

#[test]
fn pairs_are_split_where_the_key_ends() {
    let hash = "5BAA61E4C9B93F3F0682250B6CF8331B7EE68FD8";
    gives_pairs(format!("{hash}:007\r\n"), &auto(), &[[hash, "007"]]);
    gives_pairs(format!("{hash}:a\n{hash}:b:c\n"), &auto(), &[[hash, "a"], [hash, "b:c"]]);
    gives_pairs(
        format!("{hash}  my file\n{hash}  b\n"),
        &auto(),
        &[[hash, "my file"], [hash, "b"]],
    );
    gives_pairs("1|A, NJ\n2|B, NY | x\n", &auto(), &[["1", "A, NJ"], ["2", "B, NY | x"]]);
    gives_pairs("a,x|y\nb,z|w\n", &auto(), &[["a", "x|y"], ["b", "z|w"]]);
    gives_pairs("a;1,5\nb;2,5\n", &auto(), &[["a", "1,5"], ["b", "2,5"]]);
    gives_pairs("; Drop\n10.0.0.0/8 ; S1\n", &auto(), &[["10.0.0.0/8", "S1"]]);
    gives_pairs("10.0.0.1\t5\n10.0.0.2\tUS\n", &auto(), &[["10.0.0.1", "5"], ["10.0.0.2", "US"]]);
    gives_pairs("sep=:\na:1\n", &auto(), &[["a", "1"]]);
    gives_pairs("1 A Inc\n2 B\n", &parted_by(' '), &[["1", "A Inc"], ["2", "B"]]);
    let notes = gives_pairs("a\t1\nb\n", &auto(), &[["a", "1"], ["b", ""]]);
    assert!(notes.contains("1 short row with empty cells: line 2"), "{notes}");
}

#[test]
fn quotation_marks_go_only_where_they_enclose_a_cell() {
    gives_keys("name\n\"a, b\"\nc\n", &auto(), &["name", "a, b", "c"]);
    gives_keys("\"a\"\n\"b\"\n", &auto(), &["a", "b"]);
    gives_pairs("\"Al\" Y,1\n\"b\",\"x\n# y\"\n", &auto(), &[["\"Al\" Y", "1"], ["b", "x\n# y"]]);
    gives_pairs("\"a\t1\nb\"\t2\n", &auto(), &[["\"a", "1"], ["b\"", "2"]]);
    gives_pairs("a\t\"1\n2\"\nb\t3\n", &auto(), &[["a", "1\n2"], ["b", "3"]]);
}

#[test]
fn comments_are_skipped_and_counted() {
    let list = "# It's, \"open\n#\n#not a key\na.example # why\n#tag\n\nb.example#c\n";
    let notes = gives_keys(list, &auto(), &["a.example", "#tag", "b.example#c"]);
    assert!(notes.contains("skipped 3 comments: lines 1-3"), "{notes}");
    assert!(notes.contains("cut a comment off 1 line: line 4"), "{notes}");
    gives_keys("// Suffixes\n//\ncom\n!www.ck\n", &auto(), &["com", "!www.ck"]);
    gives_pairs("#hues\n#f00,red\nx,y\n", &auto(), &[["#f00", "red"], ["x", "y"]]);

    let with = |comments| Options { comments, ..auto() };
    gives_keys("# a\nb\n", &with(Comments::None), &["# a", "b"]);
    gives_keys("%a\n# b\n", &with(Comments::Marked("%".into())), &["# b"]);
    gives_keys("# a,b\n\n c \n", &Options { lines: true, ..auto() }, &["# a,b", " c "]);
}

#[test]
fn a_hosts_file_gives_every_name() {
    let hosts = "#0.0.0.0 off.example\n::1\tlocalhost ip6\n0.0.0.0 a.example b.example#x\n\
                 0.0.0.0 c.example # d.example\nbare.example\n";
    let rows = [
        ["localhost", "::1"],
        ["ip6", "::1"],
        ["a.example", "0.0.0.0"],
        ["b.example", "0.0.0.0"],
        ["c.example", "0.0.0.0"],
        ["bare.example", ""],
    ];
    gives_pairs(hosts, &picking("2", &[]), &rows);
    refuses(hosts.as_bytes(), &auto(), "have the same key, \"0.0.0.0\"; pass `Options::key`");
}

#[test]
fn the_first_line_is_a_record_unless_it_is_named() {
    let list = "id,name\n1,Al\n";
    gives_pairs(list, &auto(), &[["id", "name"], ["1", "Al"]]);
    gives(list, &Options { header: Some(true), ..auto() }, &["name"], &[["1", "Al"]]);
    for list in [list, "Staff\n\nid;name\n1;Al\n", "# Staff\n# id\tname\n1\tAl\n", "#id|name\n1|Al"]
    {
        gives(list, &picking("Name", &[]), &["id"], &[["Al", "1"]]);
    }
    gives_keys("full name\nDoe, J\n", &picking("full name", &[]), &["Doe, J"]);
    gives("k,a,a,\n1,2,3,4\n", &picking("k", &[]), &["a", "a (3)", "4"], &[["1", "2", "3", "4"]]);
    refuses(list.as_bytes(), &picking("age", &[]), "no column \"age\", only \"id\", \"name\"");
    refuses(list.as_bytes(), &picking("3", &[]), "no column \"3\"");
}

#[test]
fn rows_with_no_key_are_counted() {
    let options = Options { na: vec!["\\N".into()], ..picking("2", &[]) };
    let notes = gives_pairs("1,a\n2,\\N\n3,\n\\N,NA\n", &options, &[["a", "1"], ["NA", "\\N"]]);
    assert_eq!(notes, "skipped 2 rows with no key: lines 2-3");
    refuses(&b"# nothing\n"[..], &auto(), "found no keys");
}

#[test]
fn rows_past_the_sample_are_read_and_numbered_alike() {
    let rows: Vec<_> = (0..limits::SAMPLE_ROWS + 5).map(|n| [n.to_string(), "v".into()]).collect();
    let list: String = rows.iter().map(|row| row.join(",") + "\n").collect();
    gives(&list, &auto(), &["value"], &rows);
    refuses((list + "a,b,c\n").as_bytes(), &auto(), "line 10006: 3 cells");
}
