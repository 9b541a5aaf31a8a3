//! Blocklists, and the keys of each type. A list that is read names the same levels when they are given.
#![no_main]

use blindsum_sdk::records::{
    Builder, KeyType,
    import::{Options, read_list_from},
};

libfuzzer_sys::fuzz_target!(|input: (u8, &str)| {
    let (choice, text) = input;
    let mut options = Options::default();
    options.records.key_type =
        Some([KeyType::Domain, KeyType::Ip, KeyType::Phone][usize::from(choice % 3)]);
    options.records.cover = choice & 4 != 0;
    options.range_end = (choice & 24 == 24).then(|| "2".into());
    let _ = Builder::list(&options.records)
        .unwrap()
        .add(text, [""; 0])
        .map_err(|error| error.to_string());

    let outcome = read_list_from(text.as_bytes(), &options).map_err(|refusal| refusal.to_string());
    let Ok((records, summary)) = outcome else { return };
    assert!(!summary.to_string().contains(char::is_control));
    options.records.levels = records.levels();
    let (again, _) = read_list_from(text.as_bytes(), &options).unwrap();
    assert_eq!(again.version(), records.version());
});
