//! What correcting a liar costs the reader.

use blindsum_core::{Digest, Field, Kernel, Query, Scan, Slab, Vector, Window};
use blindsum_sdk::{
    Scheme, Trust,
    scheme::{Plan, Setting},
};
use tokio::runtime::Runtime;

use crate::{
    common::{MIB, noise},
    race, ratio, row,
};

pub fn run(_: &Runtime) {
    let content = noise(1, 4 * MIB);
    let window = Window::new(0, 4 * MIB as u64);
    let setting = Setting::new(Field::GF256, 1, 5).with_trust(Trust::default().liars(1));
    let function = Vector::from_elements(Field::GF256, &[1]).unwrap();
    let Plan { shares, decoder, .. } = Plan::new(Scheme::Threshold, &setting, &[function]).unwrap();
    let slab = Slab::from_files(&[&content]).unwrap();
    let answer = |rows| {
        let mut scan =
            Scan::new(Kernel::best(), vec![Query::new("d", Digest::of(b""), window, rows).into()]);
        scan.add(0, &[(0, &slab)], &|| false);
        scan.finish().remove(0)
    };
    let honest: Vec<_> = shares.into_iter().map(answer).collect();
    let garbage = noise(2, honest[0].len());
    let mut flipped = honest[0].clone();
    *flipped.last_mut().unwrap() ^= 1;

    let decode = |first: &[u8]| {
        let answers: Vec<_> =
            [first].into_iter().chain(honest[1..].iter().map(Vec::as_slice)).map(Some).collect();
        decoder.decode(window, &answers).unwrap()
    };
    assert!([&garbage, &flipped].iter().all(|lie| *decode(lie).results[0] == content));
    let [none, early, late] = race(
        50,
        [&|| drop(decode(&honest[0])), &|| drop(decode(&garbage)), &|| drop(decode(&flipped))],
    );
    row(
        "Decoding 4 MiB from five replicas: time with one liar, at worst / with none",
        "<= 2",
        ratio(early.max(late), none),
    );
}
