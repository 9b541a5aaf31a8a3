//! Sums against big decimals, up to the edge of the field and past it.

use bigdecimal::{BigDecimal, RoundingMode};
use proptest::prelude::*;

use super::*;

fn prices() -> Table {
    let mut table = Table::new("day", ["mon", "tue", "wed"]);
    table.add("rye", ["10.5", "11", "-0.125"]).unwrap();
    table.add_with_gaps("oats", [Some(200), None, Some(3000)]).unwrap();
    table.add("chaff", [0, 0, 0]).unwrap();
    table
}

fn sum(table: &Table, terms: &[(&str, &str)], missing: Missing) -> Result<Vec<String>, Error> {
    let sums = compute(table, &[Weights::new(terms.iter().copied())?], missing)?;
    Ok(sums.rows().map(|row| row.value().map_or(String::new(), |sum| sum.to_string())).collect())
}

#[test]
fn a_row_is_empty_only_where_a_weighted_series_is_missing() {
    let both = [("rye", "0.1"), ("OATS", "-2")];
    assert_eq!(sum(&prices(), &both, Missing::Empty).unwrap(), ["-398.95", "", "-6000.0125"]);
    assert_eq!(sum(&prices(), &both, Missing::Zero).unwrap(), ["-398.95", "1.1", "-6000.0125"]);
    let one = [("rye", "2"), ("oats", "0")];
    assert_eq!(sum(&prices(), &one, Missing::Empty).unwrap(), ["21", "22", "-0.25"]);
}

#[test]
fn a_series_of_zeros_takes_any_weight() {
    let terms = [("rye", "1"), ("chaff", "1e-900")];
    assert_eq!(sum(&prices(), &terms, Missing::Empty).unwrap(), ["10.5", "11", "-0.125"]);
    let manifest = prices().manifest().unwrap();
    let encoding = Encoding::new(manifest, &[Weights::new([("chaff", 5)]).unwrap()]).unwrap();
    assert!(!encoding.vectors()[0].is_zero());
}

#[test]
fn mistakes_are_named_with_their_remedy() {
    for (terms, message) in [
        (&[("ryee", "1")][..], r#"no series "ryee"; did you mean "rye"?"#),
        (&[("rye", "1"), (" RYE", "0")], r#""rye" is named twice"#),
        (&[("rye", "0")], "no weight other than zero"),
        (&[], "no weight other than zero"),
        (&[("rye", "one")], r#"the weight of "rye" is not a number"#),
        (&[("oats", "1"), ("rye", "1e-40")], r#"0 digits of the weight of "rye""#),
    ] {
        let error = sum(&prices(), terms, Missing::Empty).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_table_refuses_series_that_do_not_belong() {
    let mut table = prices();
    assert!(matches!(table.add("rye", [1, 2, 3]), Err(Error::DuplicateSeries { .. })));
    assert!(matches!(table.add("corn", [1, 2]), Err(Error::WrongLength { values: 2, .. })));
    let not_a_number = [1.0, f64::NAN, 2.0];
    assert!(matches!(table.add("corn", not_a_number), Err(Error::InvalidValue { index: 1, .. })));
    assert!(matches!(table.add("", [1, 2, 3]), Err(Error::Format(_))));
    assert_eq!(table.series().len(), 3);
}

#[test]
fn the_largest_sum_in_the_field_is_exact_and_the_next_is_refused() {
    let mut table = Table::new("", ["up", "down"]);
    table.add("x", [1, -1]).unwrap();
    let largest = (i128::MAX / 2).to_string();
    let sums = sum(&table, &[("x", &largest)], Missing::Empty).unwrap();
    assert_eq!(sums, [largest.clone(), format!("-{largest}")]);
    let next = (i128::MAX / 2 + 1).to_string();
    let refusal = sum(&table, &[("x", &next)], Missing::Empty);
    assert_eq!(refusal, Err(Error::Overflow { series: "x".into(), digits: 37 }));
}

#[test]
fn any_symbol_decodes_whatever_the_weights() {
    let manifest = prices().manifest().unwrap();
    let encoding = Encoding::new(manifest, &[Weights::new([("rye", 1)]).unwrap()]).unwrap();
    let forged = [u128::MAX, 1 << 126, (1 << 126) - 1].map(u128::to_le_bytes).concat();
    let sums = encoding.decode(&[forged], Missing::Empty);
    assert_eq!(sums.rows().filter_map(|row| row.value()).count(), 3);
}

#[test]
fn secrets_print_nothing() {
    let functions = [Weights::new([("rye", 777)]).unwrap().named("hedge")];
    let manifest = prices().manifest().unwrap();
    let encoding = Encoding::new(manifest, &functions).unwrap();
    let sums = compute(&prices(), &functions, Missing::Empty).unwrap();
    let printed = format!("{:?}", (&functions, encoding, &sums, sums.rows().next()));
    assert_eq!(
        printed,
        r#"([Weights { .. }], Encoding { .. }, Sums { .. }, Some(Row { label: "mon", .. }))"#
    );
}

/// Asserts that a sum is exact if it is not refused, and returns the refusal.
fn check(series: &[(Vec<String>, String)]) -> Result<Option<Error>, TestCaseError> {
    let mut table = Table::new("", ["a", "b", "c"]);
    let mut expected = vec![BigDecimal::default(); 3];
    for (index, (values, weight)) in series.iter().enumerate() {
        table.add(index.to_string(), values)?;
        for (sum, value) in expected.iter_mut().zip(values) {
            *sum += value.parse::<BigDecimal>()? * weight.parse::<BigDecimal>()?;
        }
    }
    let terms = series.iter().enumerate().map(|(index, (_, weight))| (index.to_string(), weight));
    match compute(&table, &[Weights::new(terms)?], Missing::Empty) {
        Ok(sums) => {
            let sums: Vec<_> = sums.rows().filter_map(|row| row.value().map(big)).collect();
            prop_assert_eq!(sums, expected);
            Ok(None)
        }
        Err(error) => Ok(Some(error)),
    }
}

fn series(
    value: &'static str,
    weight: &'static str,
) -> impl Strategy<Value = (Vec<String>, String)> {
    (prop::collection::vec(value, 3), weight)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn everyday_sums_are_exact(
        series in prop::collection::vec(
            series("-?[0-9]{1,9}\\.[0-9]{0,9}", "-?[1-9]\\.[0-9]{0,12}(e-?[0-2])?"),
            1..8,
        ),
    ) {
        prop_assert_eq!(check(&series)?, None);
    }

    #[test]
    fn long_weights_are_exact_or_say_how_many_digits_fit(
        mut series in prop::collection::vec(
            series("-?[1-9]\\.[0-9]{10,17}", "-?[1-9]\\.[0-9]{15,30}(e-?[0-9])?"),
            1..4,
        ),
    ) {
        // Following the advice ends in an exact sum, after one rounding for each weight at most.
        for _ in 0..series.len() {
            let Some(refusal) = check(&series)? else { break };
            let Error::Overflow { series: name, digits: digits @ 1.. } = refusal else {
                return Err(TestCaseError::fail(refusal.to_string()));
            };
            let weight = &mut series[name.parse::<usize>()?].1;
            let digits = u64::from(digits).try_into()?;
            let rounded = weight.parse::<BigDecimal>()?.with_precision_round(digits, RoundingMode::HalfUp);
            *weight = rounded.to_string();
        }
        prop_assert_eq!(check(&series)?, None);
    }

    #[test]
    fn a_sum_is_refused_exactly_when_it_passes_half_the_field(
        bound in 2_i128..1_000_000_000_000_000_000,
        excess in -2_i128..=2,
        sign in prop::sample::select(vec![-1, 1]),
    ) {
        // The first row's sum is the field's largest plus `excess`, and the second its negative.
        let total = i128::MAX / 2 + excess;
        let weight = (total / bound - 1) / 10 * 10 - 1;
        let term = |value: i128, weight: i128| {
            ([value, -value, 1].map(|value| value.to_string()).to_vec(), (sign * weight).to_string())
        };
        let refusal = check(&[term(bound, weight), term(1, total - weight * bound)])?;
        prop_assert_eq!(matches!(refusal, Some(Error::Overflow { .. })), excess > 0);
        prop_assert_eq!(refusal.is_some(), excess > 0);
    }
}

#[test]
fn the_top_rows_are_the_first_of_a_stable_sort_without_the_gaps() {
    let value = |n: i32| (n % 7 != 3).then_some(n * 37 % 11 * 50 - 200);
    let mut table = Table::new("row", (0..60).map(|n| n.to_string()));
    table.add_with_gaps("a", (0..60).map(value)).unwrap();
    table.add("b", 0..60).unwrap();
    let functions = ["a", "b"].map(|name| Weights::new([(name, "0.1")]).unwrap().named(name));
    let sums = compute(&table, &functions, Missing::Empty).unwrap();
    assert!(sums.has_missing());

    let mut sorted: Vec<_> = sums.rows().filter(|row| row.value().is_some()).collect();
    sorted.sort_by_key(|row| std::cmp::Reverse(row.value()));
    for count in [0, 1, 3, 20, usize::MAX] {
        let top = sums.top(count);
        assert!(top.rows().eq(sorted.iter().copied().take(count)), "{count}");
        assert!(!top.has_missing());
        assert_eq!(top, sums.top(usize::MAX).top(count));
        assert_ne!(top, sums);
    }
}
