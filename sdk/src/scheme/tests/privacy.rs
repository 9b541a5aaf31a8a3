//! A replica's view of a plan is the same for every function.

use std::collections::BTreeSet;

use blindsum_core::{Field, Rows, Vector};

use super::{
    checker::{distribution, private_by_enumeration, private_by_structure},
    functions, leaky, setting,
};
use crate::{
    Error,
    scheme::{
        Plan, Scheme, Setting, Trust,
        draft::permutation,
        random::{Random, Secure},
    },
};

fn shipped(scheme: Scheme, setting: Setting) -> impl Fn(&Vector, &mut dyn Random) -> Vec<Rows> {
    move |function, random| {
        Plan::drawn(scheme, &setting, std::slice::from_ref(function), random).unwrap().shares
    }
}

#[test]
fn no_replica_learns_anything_over_all_randomness() {
    let masked = [(2, 3, 2), (2, 2, 4), (3, 2, 3), (4, 2, 2), (5, 2, 2), (9, 1, 3)];
    let masked = masked.map(|(q, k, n)| (Scheme::Masked, setting(q, k, n)));
    let general =
        [(2, 2, 2), (3, 1, 2), (4, 1, 2)].map(|(q, k, n)| (Scheme::General, setting(q, k, n)));
    for (scheme, setting) in masked.into_iter().chain(general) {
        assert!(
            private_by_enumeration(&setting, 1, &shipped(scheme, setting)),
            "{scheme} {setting:?}"
        );
    }
}

#[test]
fn binary_hides_the_function_over_all_40320_permutations() {
    let setting = setting(2, 2, 2);
    assert!(private_by_enumeration(&setting, 1, &shipped(Scheme::Binary, setting)));
}

#[test]
fn each_replica_gets_the_same_rows_for_every_function() {
    let general =
        [(2, 3, 2), (3, 2, 2), (2, 2, 3), (3, 2, 3), (4, 2, 3), (5, 2, 3), (2, 2, 4), (2, 2, 5)];
    let general = general.map(|(q, k, n)| (Scheme::General, setting(q, k, n)));
    for (scheme, setting) in (1..=5).map(|k| (Scheme::Binary, setting(2, k, 2))).chain(general) {
        assert!(private_by_structure(&setting, &shipped(scheme, setting)), "{scheme} {setting:?}");
    }
}

#[test]
fn the_permutation_is_uniform() {
    let outcomes = distribution(|random| permutation(6, random).to_vec());
    assert_eq!(outcomes.len(), 720);
    assert!(outcomes.values().all(|&count| count == 1));
}

#[test]
fn t_replicas_together_learn_nothing_and_one_more_does() {
    // (q, K, N, T, B, S)
    let cases = [
        (4, 2, 3, 2, 0, 0),
        (5, 1, 4, 2, 0, 0),
        (5, 2, 4, 1, 1, 0),
        (7, 1, 5, 3, 0, 1),
        (4, 1, 3, 1, 0, 0),
    ];
    for (q, k, n, collude, liars, spare) in cases {
        let setting = setting(q, k, n).with_trust(Trust { collude, liars, spare });
        let planner = shipped(Scheme::Threshold, setting);
        assert!(private_by_enumeration(&setting, collude as u32, &planner), "{setting:?}");
        assert!(!private_by_enumeration(&setting, collude as u32 + 1, &planner), "{setting:?}");
    }
}

#[test]
fn functions_in_one_plan_share_no_randomness() {
    let setting = setting(3, 2, 2);
    let fixed = functions(&setting).next().unwrap();
    assert!(private_by_enumeration(&setting, 1, &|function, random| {
        Plan::drawn(Scheme::Masked, &setting, &[fixed.clone(), function.clone()], random)
            .unwrap()
            .shares
    }));
}

#[test]
fn the_checker_rejects_the_scheme_as_printed_for_three_replicas_only() {
    for (q, n) in [(3, 2), (5, 2), (3, 3), (5, 3)] {
        let setting = setting(q, 2, n);
        let private =
            private_by_structure(&setting, &|f, random| leaky::as_printed(&setting, f, random));
        assert_eq!(private, n == 2, "{setting:?}");
    }
}

#[test]
fn the_checker_rejects_a_reused_mask() {
    let setting = setting(3, 2, 3);
    assert!(!private_by_enumeration(&setting, 1, &|f, random| leaky::reused_mask(
        &setting, f, random
    )));
}

#[test]
fn the_zero_function_is_refused_in_every_scheme() {
    for &scheme in Scheme::ALL.iter().chain(&[Scheme::Dpf]) {
        let setting = setting(if scheme == Scheme::Threshold { 3 } else { 2 }, 2, 2);
        let refusal = Plan::new(scheme, &setting, &[Vector::zero(setting.field, 2)]);
        assert!(matches!(refusal, Err(Error::ZeroFunction)), "{scheme}");
    }
}

#[test]
fn real_masks_are_fresh_and_unbiased() {
    let draw = |field, files| Secure::new().unwrap().vector(field, files);
    let masks: BTreeSet<_> = (0..100).map(|_| draw(Field::GF2, 131).as_packed().to_vec()).collect();
    assert_eq!(masks.len(), 100);

    // Taking a byte modulo 171 or so would double some counts. Chance strays 8 deviations less than
    // once in 10^12 runs.
    for field in [2, 3, 173, 256].map(|q| Field::gf(q).unwrap()) {
        let mut counts = vec![0_i32; field.order() as usize];
        draw(field, 400 * counts.len()).elements().for_each(|e| counts[e as usize] += 1);
        assert!(counts.iter().all(|count| (count - 400).abs() < 160), "{field}");
    }
    let top_bits = draw(Field::P127, 800).elements().filter(|e| e >> 126 == 1).count();
    assert!(top_bits.abs_diff(400) < 120);
}

#[test]
fn a_plan_prints_the_same_for_every_function() {
    for &scheme in Scheme::ALL {
        let setting = setting(if scheme == Scheme::Binary { 2 } else { 3 }, 2, 2);
        let print = |function: Vector| {
            let plan = Plan::new(scheme, &setting, std::slice::from_ref(&function)).unwrap();
            format!("{function:?} {plan:?}")
        };
        let printed: BTreeSet<_> = functions(&setting).map(print).collect();
        assert_eq!(printed.len(), 1, "{printed:#?}");
    }
}

#[test]
fn a_plan_of_dpf_keys_prints_the_same_for_every_file() {
    let print = |file| {
        let mut function = Vector::zero(Field::GF2, 300);
        function.set(file, 1).unwrap();
        format!("{:?}", Plan::new(Scheme::Dpf, &setting(2, 300, 2), &[function]).unwrap())
    };
    assert_eq!(print(0), print(299));
}
