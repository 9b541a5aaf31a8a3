//! The arithmetic of every field.

use blindsum_core::{Field, Vector};
use proptest::prelude::*;

use crate::{naive::Naive, seeded};

#[test]
fn every_prime_power_has_a_field_and_a_name() {
    // 54 primes and 16 higher powers up to 256, and p127.
    assert_eq!(Field::all().count(), 71);
    for field in Field::all() {
        assert_eq!(field.to_string().parse(), Ok(field));
    }
    for name in ["gf0", "gf1", "gf6", "gf255", "gf257", "gf512", "gf", "5", "p61"] {
        assert!(name.parse::<Field>().is_err(), "{name}");
    }
}

#[test]
fn gf256_is_the_field_of_aes() {
    assert_eq!(Field::GF256.mul(0x80, 2), 0x1b);
}

#[test]
fn p127_is_exact_on_awkward_values() {
    let field = Field::P127;
    let naive = Naive::new(Field::P127);
    let p = field.order();
    let values = [0, 1, 2, (1 << 63) - 1, 1 << 63, (1 << 64) - 1, 1 << 64, 1 << 126, p - 2, p - 1];
    for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
        assert_eq!(field.mul(a, b), naive.mul_add(0, a, b));
        assert_eq!(field.add(a, b), naive.mul_add(a, b, 1));
        assert_eq!(field.add(field.sub(a, b), b), a);
    }
}

#[test]
fn every_field_obeys_the_axioms_and_agrees_with_schoolbook_arithmetic() {
    for f in Field::all() {
        let naive = Naive::new(f);
        proptest!(seeded(200), |(a in 0..f.order(), b in 0..f.order(), c in 0..f.order())| {
            prop_assert_eq!(f.add(c, f.mul(a, b)), naive.mul_add(c, a, b));
            prop_assert_eq!((f.add(a, b), f.mul(a, b)), (f.add(b, a), f.mul(b, a)));
            prop_assert_eq!(f.add(f.add(a, b), c), f.add(a, f.add(b, c)));
            prop_assert_eq!(f.mul(f.mul(a, b), c), f.mul(a, f.mul(b, c)));
            prop_assert_eq!(f.mul(a, f.add(b, c)), f.add(f.mul(a, b), f.mul(a, c)));
            prop_assert_eq!((f.add(a, 0), f.mul(a, 1), f.add(a, f.neg(a))), (a, a, 0));
            prop_assert_eq!(f.inv(a).map(|inverse| f.mul(a, inverse)), (a != 0).then_some(1));
        });
    }
}

#[test]
fn vectors_hold_only_elements_and_print_none() {
    for field in Field::all() {
        let elements = [1, 0, field.order() - 1, 0, 0, 0, 0, 0, 1];
        let vector = Vector::from_elements(field, &elements).unwrap();
        assert!(vector.elements().eq(elements));
        assert_eq!(format!("{vector:?}"), format!("Vector(9 secret coefficients in {field})"));
        assert!(Vector::from_elements(field, &[field.order()]).is_err());
    }
}
