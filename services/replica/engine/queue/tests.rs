use blindsum_core::{Digest, Field, Kind, Query, Rows, Vector, Window, internal::Dimensions};

use super::*;

/// The tag of a query of `rows` rows in `gf2`, to one of several versions.
fn tag(party: &str, version: u8, rows: usize) -> Tag {
    let mut all = Rows::new(Field::GF2, 1, 1);
    (0..rows).for_each(|_| all.push([(0, &Vector::zero(Field::GF2, 1))]));
    let query = Query::new("d", Digest::of(&[version]), Window::new(0, 1), all);
    Tag::new(Party::of_token(party), &Dimensions::new(Kind::Bytes, vec![1]), &query)
}

/// A queue with one worker, which has started a pass for a lone query with the tag `first`.
fn busy(first: Tag) -> Queue<&'static str> {
    let mut queue = Queue::new(1);
    assert!(queue.push(first, "first").1, "a lone query starts a worker");
    assert_eq!(queue.start_pass(first.class, None).unwrap().jobs, ["first"]);
    queue
}

fn joining(queue: &mut Queue<&'static str>, members: &[Tag]) -> Vec<&'static str> {
    let Tag { class, shape, .. } = members[0];
    queue.join_pass(class, shape, Room::new(shape, members.iter().copied())).jobs
}

#[test]
fn queries_join_in_rounds_of_parties_unless_they_have_hung_up() {
    let first = tag("a", 0, 1);
    let mut queue = busy(first);
    for (party, name) in [("a", "a1"), ("a", "a2"), ("b", "b1"), ("b", "b2")] {
        assert!(!queue.push(tag(party, 0, 1), name).1);
    }
    let (ticket, _) = queue.push(tag("c", 0, 1), "gone");
    assert_eq!(queue.withdraw(first.class, ticket), Some("gone"));
    assert_eq!(joining(&mut queue, &[first]), ["a1", "b1", "a2", "b2"]);

    assert!(queue.start_pass(first.class, Some(first.shape)).is_none());
    let lane = &queue.lanes[&first.class];
    assert_eq!([lane.workers, lane.order.len(), lane.waiting.len(), lane.parties.len()], [0; 4]);
}

#[test]
fn one_party_cannot_crowd_others_out_of_a_pass() {
    let hog = tag("hog", 0, 128);
    let mut queue = busy(hog);
    (0..20).for_each(|_| _ = queue.push(hog, "hog"));
    assert_eq!(joining(&mut queue, &[hog]), ["hog"; 5]);

    queue.push(tag("other", 0, 128), "other");
    assert_eq!(joining(&mut queue, &[hog; 6]), ["other"]);
}

#[test]
fn a_pass_that_could_go_on_for_ever_ends_for_another_version() {
    let old = tag("a", 0, 1);
    let mut queue = busy(old);
    queue.push(tag("b", 1, 1), "new version");
    queue.push(old, "old version");
    assert!(joining(&mut queue, &[old]).is_empty());
    assert_eq!(queue.start_pass(old.class, Some(old.shape)).unwrap().jobs, ["new version"]);
}
