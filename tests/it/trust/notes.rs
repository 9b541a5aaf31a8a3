//! The signature lines of a statement, which follow the rules of a C2SP signed note.

use base64::{Engine, prelude::BASE64_STANDARD};
use blindsum_sdk::{SigningKey, Statement};
use reqwest::Method;
use serde_json::json;

use super::publish;
use crate::support::{Cluster, assert_contains};

const NOTE: &str = include_str!("../../fixtures/format-2/statement.note");
const KEY_ID: [u8; 4] = [0x02, 0x46, 0x2d, 0x49];

/// The stored statement's text, with these signature lines.
fn with_lines(lines: &[&str]) -> String {
    let (text, _) = NOTE.split_once("\n\n").unwrap();
    format!("{text}\n\n{}", lines.concat())
}

fn own_line() -> &'static str {
    NOTE.split_once("\n\n").unwrap().1
}

/// A well-formed line whose signature is `size` bytes of nonsense.
fn line(name: &str, id: [u8; 4], size: usize) -> String {
    format!("— {name} {}\n", BASE64_STANDARD.encode([&id[..], &vec![7; size]].concat()))
}

#[test]
fn the_signatures_of_other_keys_are_ignored_in_any_order() {
    let own = own_line();
    let witness = line("witness.example/é", [1; 4], 5000);
    let shortest = line("w", [1; 4], 1);
    let same_name = line("blindsum", [1; 4], 64);
    let same_id = line("other", KEY_ID, 64);
    let many = shortest.repeat(99);
    let accepted: [&[&str]; 5] = [
        &[own, &witness],
        &[&witness, own],
        &[&same_name, own, &same_id],
        &[own, own],
        &[&many, own],
    ];
    for lines in accepted {
        let statement: Statement = with_lines(lines).parse().unwrap();
        assert_eq!(statement.to_string(), NOTE);
    }
}

#[test]
fn one_malformed_line_spoils_a_note() {
    let too_many = line("w", [1; 4], 1).repeat(100);
    for extra in [
        "—  AQEBAQc=\n",
        "— a b AQEBAQc=\n",
        "— a\u{2003}b AQEBAQc=\n",
        "— a+b AQEBAQc=\n",
        "— a\u{1b}b AQEBAQc=\n",
        "- w AQEBAQc=\n",
        "— w\n",
        "— w AQEBAQ==\n",
        "— w AQEBAQc\n",
        "— w AQEBAQd=\n",
        "— w AQEBAQc=\r\n",
        "— w AQEBAQc=",
        "\n",
        &too_many,
    ] {
        for lines in [[own_line(), extra], [extra, own_line()]] {
            assert!(with_lines(&lines).parse::<Statement>().is_err(), "{lines:?}");
        }
    }
}

#[test]
fn the_publishers_signature_must_be_there_and_every_one_must_verify() {
    let refusal = |lines: &[&str]| with_lines(lines).parse::<Statement>().unwrap_err();
    let renamed = own_line().replace("blindsum", "other");
    assert_contains(refusal(&[&renamed]), "no signature by its publisher");
    let forged = line("blindsum", KEY_ID, 64);
    for lines in [&[&*forged][..], &[own_line(), &forged], &[&forged, own_line()]] {
        assert_contains(refusal(lines), "fails its signature");
    }
    refusal(&[]);
}

/// All three were made with the stored key, by plain arithmetic on the curve with the nonce 7. The
/// second has a point of order 8 added to R, and passes the equation that is multiplied by the
/// cofactor. The third has the group's order added to S.
#[test]
fn a_signature_with_a_torsion_part_or_an_unreduced_scalar_is_refused() {
    let plain = "AkYtSbhiQJ+1xMQSPfKr90YriPBBrTbdaGTOhy/VRyvjY8Wxg1sbCqnhxA8CJW2/sJfGTDj86WU5CBVxADVl2Z6p5Qk=";
    let torsion = "AkYtSemy/pgVh++uZHj0i6H6YM7GEm0OJt3nKgok9kDc14PlTN39WCwcA1ezMoQ9rvSq4FeGABav3EgCTv3S3j1AdgU=";
    let unreduced = "AkYtSbhiQJ+1xMQSPfKr90YriPBBrTbdaGTOhy/VRyvjY8WxcC8RZ8NE12fYwWRij5GlYTj86WU5CBVxADVl2Z6p5Rk=";
    let read = |signature| with_lines(&[&format!("— blindsum {signature}\n")]).parse::<Statement>();
    read(plain).unwrap();
    assert_contains(read(torsion).unwrap_err(), "fails its signature");
    assert_contains(read(unreduced).unwrap_err(), "fails its signature");
}

/// Earlier releases refuse a note that has any other line.
#[tokio::test]
async fn a_replica_serves_only_the_publishers_signature() {
    let cluster = Cluster::start(1);
    let replica = &cluster.replicas[0];
    let version = publish(&cluster, [0], "content").await;
    let key = SigningKey::generate().unwrap();
    let note = Statement::sign(&key, "d", version, 1, None).unwrap().to_string();
    for witness in ["first", "second"] {
        let cosigned = json!(note.clone() + &line(witness, [1; 4], 64)).to_string();
        let reply = replica.call(Method::POST, "/datasets/d/statements", cosigned).await;
        assert_eq!(reply.status, 204, "{}", reply.text());
        assert_eq!(replica.get("/datasets/d/statements").await.json(), json!([note]));
    }
}
