use blindsum_core::internal::records::{KeyType, Keying, Levels};
use serde_json::Value;

use super::{Path, Rule};
use crate::records::{Builder, Options};

/// The cases that every client is held to.
fn cases(section: &str) -> Vec<Value> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/keys/spellings.json");
    let all: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    all[section].as_array().unwrap().clone()
}

#[test]
fn each_key_has_the_spelling_of_the_shared_cases() {
    for key_type in [KeyType::Domain, KeyType::Ip, KeyType::Phone] {
        for case in cases(&key_type.to_string()) {
            let spelt =
                Path::of_key(key_type, case[0].as_str().unwrap()).ok().map(|path| path.to_string());
            assert_eq!(spelt.as_deref(), case[1].as_str(), "{case}");
        }
    }
}

#[test]
fn a_rule_is_read_back_from_its_spelling() {
    let names = [
        "a.b",
        "*.a.b",
        "||a.b^",
        "~a.b",
        "~*.a.b",
        "~||a.b^",
        "@@||a.b^",
        "@@|a.b^",
        "||a^$important",
    ];
    let others = [(KeyType::Ip, "10.0.0.0/8"), (KeyType::Ip, "::/0"), (KeyType::Phone, "+12*")];
    for (key_type, text) in names.map(|name| (KeyType::Domain, name)).into_iter().chain(others) {
        let rule = Rule::parse(key_type, text, false).unwrap();
        assert_eq!(Rule::from_bytes(key_type, &rule.to_bytes()).to_string(), text);
    }
}

#[test]
#[cfg(feature = "import")]
fn a_range_is_cut_into_the_fewest_networks() {
    let cut = |first, last| {
        let (rules, _) = Rule::parse_all(KeyType::Ip, &super::range_between(first, last)?, false)?;
        Ok::<_, &str>(rules.iter().map(Rule::to_string).collect::<Vec<_>>().join(" "))
    };
    assert_eq!(cut("10.0.0.1", "167772166").unwrap(), "10.0.0.1 10.0.0.2/31 10.0.0.4/31 10.0.0.6");
    assert_eq!(cut("0", "4294967295").unwrap(), "0.0.0.0/0");
    assert_eq!(cut("281470698520576", "281470698520831").unwrap(), "1.0.0.0/24");
    assert_eq!(cut("::", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff").unwrap(), "::/0");
    assert_eq!(cut("10.0.0.0", "255.0.0.0").unwrap(), "10.0.0.0/8");
    assert_eq!(cut("10.0.0.9", "255.255.255.255").unwrap(), "10.0.0.9");
    assert_eq!(cut("045.148.010.000", "045.148.010.255").unwrap(), "45.148.10.0/24");
    assert!(cut("10.0.0.2", "10.0.0.1").is_err() && cut("10.0.0.1", "2001:db8::").is_err());
}

#[test]
fn rules_with_one_anchor_share_their_first_bits_and_no_others() {
    let keying = Keying::with_levels("", Levels::parse(KeyType::Domain, "1,2").unwrap());
    let hash =
        |text| Rule::parse(KeyType::Domain, text, false).unwrap().fingerprint(&keying).to_bytes();
    let [name, below, other] = ["ads.example", "*.x.ads.example", "news.example"].map(hash);
    assert!(name[..3] == below[..3] && name[3..] != below[3..] && name[..3] != other[..3]);
}

#[test]
fn levels_part_a_crowded_anchor_and_are_the_same_in_any_order() {
    let built = |names: &mut dyn Iterator<Item = String>| {
        let options = Options { key_type: Some(KeyType::Domain), ..Options::default() };
        let mut builder = Builder::list(&options).unwrap();
        names.for_each(|name| builder.add(&name, [""; 0]).unwrap());
        builder.finish().unwrap()
    };
    let names =
        (0..3000).flat_map(|n| [format!("site{n}.example"), format!("u{n}.pages.host.example")]);
    let records = built(&mut names.clone());
    assert_eq!(records.levels().unwrap(), "1,2,4");
    assert_eq!(built(&mut names.clone().rev().chain(names.take(9))).version(), records.version());
}
