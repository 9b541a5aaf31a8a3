//! Functions, plans and tokens are zeroed before their memory is freed.
//!
//! This is a program of its own, since it replaces the allocator.

mod allocator;

use allocator::freed_by;
use blindsum_sdk::{
    Client, Field, Replica, Rows, Scheme, Vector, Window,
    scheme::{Plan, Setting},
    table::Weights,
};

const SECRET: &str = "a secret that no other memory holds";

fn holds(blocks: &[Vec<u8>], secret: &[u8]) -> bool {
    blocks.iter().any(|block| block.windows(secret.len()).any(|part| part == secret))
}

/// Expects that `work` frees some memory, and that `secret` is nowhere in it.
#[track_caller]
fn assert_leaves_no_copy(secret: impl AsRef<[u8]>, work: impl FnOnce()) {
    let freed = freed_by(work);
    assert!(!freed.is_empty(), "nothing was freed");
    assert!(!holds(&freed, secret.as_ref()), "the secret is in freed memory");
}

fn secret_function() -> Vector {
    Vector::from_packed(Field::GF256, SECRET.len(), SECRET.into()).unwrap()
}

#[test]
fn the_allocator_sees_what_is_not_zeroed() {
    let mut text = String::from(SECRET);
    assert!(holds(&freed_by(|| text.reserve(1_000)), SECRET.as_bytes()));
    assert!(holds(&freed_by(|| drop(text)), SECRET.as_bytes()));
}

#[test]
fn a_function_is_zeroed() {
    assert_leaves_no_copy(SECRET, || drop(secret_function()));
}

#[test]
fn rows_are_zeroed_as_they_grow_and_when_dropped() {
    let layer: u32 = 0x5ec2_e71a;
    let function = secret_function();
    let fill_and_drop = || {
        let mut rows = Rows::new(Field::GF256, SECRET.len(), u32::MAX);
        for _ in 0..50 {
            rows.push([(layer, &function)]);
        }
    };
    assert_leaves_no_copy(SECRET, fill_and_drop);
    assert_leaves_no_copy(layer.to_ne_bytes(), fill_and_drop);
}

#[test]
fn the_shares_of_a_plan_are_zeroed() {
    let setting = Setting::new(Field::GF256, SECRET.len(), 2);
    for scheme in [Scheme::Masked, Scheme::Threshold] {
        let plan = Plan::new(scheme, &setting, &[secret_function()]).unwrap();
        let (_, share) = plan.shares[1].row(0).next().unwrap();
        let share = share.to_vec();
        assert_leaves_no_copy(share, || drop(plan));
    }
}

#[test]
fn the_steps_of_a_decoder_are_zeroed() {
    let function = Vector::from_elements(Field::P127, &[1]).unwrap();
    let plan = Plan::new(Scheme::Masked, &Setting::new(Field::P127, 1, 2), &[function]).unwrap();
    let decoder = plan.decoder;
    // One step subtracts an answer, and in this field -1 is 16 bytes that are easy to find.
    assert_leaves_no_copy(Field::P127.neg(1).to_ne_bytes(), || drop(decoder));
}

#[test]
fn a_decoded_window_is_zeroed() {
    let setting = Setting::new(Field::GF2, 1, 2);
    let function = Vector::from_elements(Field::GF2, &[1]).unwrap();
    let plan = Plan::new(Scheme::Masked, &setting, &[function]).unwrap();
    let answers = [Some(SECRET.as_bytes()), Some(&[0; SECRET.len()][..])];
    let decoded = plan.decoder.decode(Window::new(0, SECRET.len() as u64), &answers).unwrap();
    assert_eq!(*decoded.results[0], SECRET.as_bytes());
    assert_leaves_no_copy(SECRET, || drop(decoded));
}

#[test]
fn weights_are_zeroed_as_they_grow_and_when_dropped() {
    let weight: i64 = 0x05ec_2e71_a5ec_2e71;
    let fill_and_drop = || drop(Weights::new([(SECRET, weight); 50]).unwrap().named(SECRET));
    assert_leaves_no_copy(SECRET, fill_and_drop);
    assert_leaves_no_copy(weight.to_ne_bytes(), fill_and_drop);
}

#[test]
fn a_token_is_zeroed_in_the_settings_and_in_the_client() {
    // Building a client connects to nothing.
    let replica = Replica::new("http://127.0.0.1:1").token(SECRET);
    let client = Client::new([replica.clone()]).unwrap();
    assert_leaves_no_copy(SECRET, || drop(replica));
    assert_leaves_no_copy(SECRET, || drop(client));
}
