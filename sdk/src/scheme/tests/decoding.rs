//! Decoding gives back the function that was planned.

use std::sync::Arc;

use blindsum_core::{Digest, Field, Kernel, Query, Scan, Slab, Vector, Window};
use proptest::{prelude::*, test_runner::RngSeed};

use super::{Seeded, setting};
use crate::{
    Error,
    scheme::{Decoded, Decoder, Plan, Scheme, Setting, Trust, random::Random},
};

/// Two random functions of random files, with honest answers.
pub struct Trial {
    pub window: Window,
    pub decoder: Decoder,
    pub answers: Vec<Option<Vec<u8>>>,
    pub expected: Vec<Vec<u8>>,
}

impl Trial {
    pub fn new(scheme: Scheme, setting: &Setting, length: usize, seed: u64) -> Self {
        let field = setting.field;
        let random = &mut Seeded::new(seed);
        let symbols = if field == Field::GF2 { 256 } else { field.order().min(256) };
        let mut file =
            || (0..length * field.stored_bytes()).map(|_| random.below(symbols) as u8).collect();
        let files: Vec<Vec<u8>> = (0..setting.files).map(|_| file()).collect();
        let nonzero =
            std::iter::repeat_with(|| random.vector(field, setting.files)).filter(|f| !f.is_zero());
        let functions: Vec<_> = nonzero.take(2).collect();

        let Plan { shares, decoder } = Plan::drawn(scheme, setting, &functions, random).unwrap();
        let window = Window::new(0, length as u64);
        let slab = Slab::from_files(&files.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap();
        let answer = |rows| {
            let query = Query::new("d", Digest::of(b""), window, rows);
            let mut scan = Scan::new(Kernel::best(), vec![Arc::new(query)]);
            scan.add(0, &[(0, &slab)], &|| false);
            scan.finish().pop()
        };
        let expected = functions.iter().map(|function| plain(function, &files, length)).collect();
        Self { window, decoder, answers: shares.into_iter().map(answer).collect(), expected }
    }

    pub fn decode(&self) -> Result<Decoded, Error> {
        self.decoder
            .decode(self.window, &self.answers.iter().map(Option::as_deref).collect::<Vec<_>>())
    }

    pub fn is_right(&self, decoded: &Decoded) -> bool {
        decoded.zero_past_end && decoded.results.iter().map(|result| &**result).eq(&self.expected)
    }

    /// Adds 1 to one symbol of one answer.
    fn spoil(&mut self, field: Field, replica: usize, symbol: usize) {
        let answer = self.answers[replica].as_mut().unwrap();
        let width = field.answer_bytes();
        Kernel::best().combine(
            field,
            &[(1, &1_u128.to_le_bytes()[..width])],
            &mut answer[symbol * width..][..width],
        );
    }
}

/// v·W, one element at a time.
fn plain(function: &Vector, files: &[Vec<u8>], length: usize) -> Vec<u8> {
    let field = if function.field() == Field::GF2 { Field::GF256 } else { function.field() };
    let symbol = |file: &[u8], at: usize| match field {
        Field::P127 => {
            i128::from(i64::from_le_bytes(file.as_chunks().0[at])).rem_euclid(i128::MAX) as u128
        }
        _ => file[at].into(),
    };
    let sum = |at| {
        let products =
            function.elements().zip(files).map(|(c, file)| field.mul(c, symbol(file, at)));
        products.fold(0, |sum, product| field.add(sum, product))
    };
    (0..length)
        .flat_map(|at| sum(at).to_le_bytes().into_iter().take(field.answer_bytes()))
        .collect()
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

#[test]
fn every_scheme_decodes_in_every_field() {
    for (field, &scheme) in Field::all().flat_map(|f| Scheme::ALL.iter().map(move |s| (f, s))) {
        let is_small =
            |setting: &Setting| scheme.shape(setting).is_ok_and(|shape| shape.rows < 600);
        let all = (1..=9).flat_map(|k| (2..=5).map(move |n| Setting::new(field, k, n)));
        let settings: Vec<_> = all.filter(is_small).collect();
        if settings.is_empty() {
            let exponential =
                scheme == Scheme::Binary || (scheme, field) == (Scheme::General, Field::P127);
            assert!(exponential || (scheme, field) == (Scheme::Threshold, Field::GF2));
            continue;
        }
        proptest!(seeded(4), |(setting in prop::sample::select(settings), length in 0..300_usize, seed: u64)| {
            let trial = Trial::new(scheme, &setting, length, seed);
            prop_assert!(trial.is_right(&trial.decode().unwrap()), "{scheme}");
        });
    }
}

#[test]
fn a_placement_of_full_rank_exists_for_every_tuple_of_scales() {
    // With one file every round is a parallel one.
    for (q, n) in [
        (2, 3),
        (2, 4),
        (2, 6),
        (2, 8),
        (3, 3),
        (3, 4),
        (3, 6),
        (4, 4),
        (4, 5),
        (5, 5),
        (7, 4),
        (9, 3),
    ] {
        let trial = Trial::new(Scheme::General, &setting(q, 1, n), 40, 1);
        assert!(trial.is_right(&trial.decode().unwrap()), "q = {q}, N = {n}");
    }
}

#[test]
fn one_spoilt_symbol_always_shows_in_the_result_or_past_its_end() {
    for (scheme, setting) in [
        (Scheme::General, setting(2, 2, 3)),
        (Scheme::Binary, setting(2, 2, 2)),
        (Scheme::Masked, setting(5, 2, 4)),
    ] {
        let symbols = Trial::new(scheme, &setting, 5, 1).answers[0].as_ref().unwrap().len();
        for (replica, symbol) in
            (0..setting.replicas).flat_map(|n| (0..symbols).map(move |s| (n, s)))
        {
            let mut trial = Trial::new(scheme, &setting, 5, 1);
            trial.spoil(setting.field, replica, symbol);
            assert!(!trial.is_right(&trial.decode().unwrap()), "{scheme}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn up_to_b_liars_are_corrected_and_named_while_s_are_silent(
        field in prop::sample::select(vec![Field::GF256, Field::P127, Field::gf(13).unwrap(), Field::gf(27).unwrap()]),
        (collude, liars, spare, extra) in (1..3_usize, 1..3_usize, 0..3_usize, 0..3_usize),
        order in Just((0..11).collect::<Vec<usize>>()).prop_shuffle(),
        same_spot: bool,
        seed: u64,
    ) {
        let trust = Trust { collude, liars, spare };
        let setting = Setting::new(field, 3, trust.replicas_needed() + extra).with_trust(trust);
        let order: Vec<_> = order.into_iter().filter(|&n| n < setting.replicas).collect();
        let mut trial = Trial::new(Scheme::Threshold, &setting, 20, seed);
        order[..spare].iter().for_each(|&n| trial.answers[n] = None);
        let mut lying = order[spare..][..liars].to_vec();
        lying.iter().for_each(|&n| trial.spoil(field, n, if same_spot { 3 } else { n }));
        let mut decoded = trial.decode().unwrap();
        prop_assert!(trial.is_right(&decoded));
        decoded.liars.sort();
        lying.sort();
        prop_assert_eq!(decoded.liars, lying);

        trial.spoil(field, order[spare + liars], 12);
        prop_assert!(matches!(trial.decode(), Err(Error::TooManyLiars { .. })), "one liar too many");
    }
}

#[test]
fn missing_and_malformed_answers_are_refused() {
    for answer in [None, Some(vec![]), Some(vec![9; 20]), Some(vec![0; 21])] {
        let mut trial = Trial::new(Scheme::Masked, &setting(5, 2, 2), 10, 1);
        trial.answers[1] = answer;
        assert!(matches!(trial.decode(), Err(Error::Usage { .. })));
    }
}
