//! Series that are held at half their stored width, alone and among others.

use blindsum_core::{
    Digest, Field, ManifestBuilder, Query, Rows, Series, Vector, Window,
    internal::{Shard, Width},
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::kernels::{check_at_widths, random_query};

fn stored(values: impl IntoIterator<Item = i64>) -> Vec<u8> {
    values.into_iter().flat_map(i64::to_le_bytes).collect()
}

fn random_series(rng: &mut StdRng, widths: &[Width], rows: u64) -> Vec<Vec<u8>> {
    let mut value = |width| match width {
        Width::Full => rng.random::<i64>(),
        Width::Half => rng.random::<i32>().into(),
    };
    widths.iter().map(|&width| stored((0..rows).map(|_| value(width)))).collect()
}

#[test]
fn any_mix_of_widths_is_exact_in_any_window() {
    let mut rng = StdRng::seed_from_u64(1);
    for share_of_halves in [0.3, 0.7, 1.0] {
        let width = |_| if rng.random_bool(share_of_halves) { Width::Half } else { Width::Full };
        let widths: Vec<_> = (0..22).map(width).collect();
        let files = random_series(&mut rng, &widths, 70);
        for (offset, length, layers) in [(0, 70, 1), (3, 65, 2), (39, 2, 1), (41, 29, 3)] {
            for shard in [None, Some(Shard::new(4, 4))] {
                let count = shard.map_or(files.len(), |shard| shard.files);
                let window = Window::new(offset, length);
                let mut query = random_query(&mut rng, Field::P127, count, window, layers);
                query.shard = shard;
                check_at_widths(&files, &widths, vec![query], 40 * 8);
            }
        }
    }
}

#[test]
fn a_narrow_series_longer_than_a_tile_is_exact() {
    let mut rng = StdRng::seed_from_u64(2);
    let files = random_series(&mut rng, &[Width::Half], 5_000);
    let query = random_query(&mut rng, Field::P127, 1, Window::new(1, 4_999), 1);
    check_at_widths(&files, &[Width::Half], vec![query], 1 << 20);
}

#[test]
fn the_largest_narrow_products_do_not_overflow_between_reductions() {
    const FILES: usize = 2_500;
    let files = vec![stored([i32::MAX, i32::MIN, i32::MIN, -1].map(i64::from)); FILES];
    let largest = Vector::from_elements(Field::P127, &[Field::P127.order() - 1; FILES]).unwrap();
    let mut rows = Rows::new(Field::P127, FILES, 1);
    rows.push([(0, &largest)]);
    let query = Query::new("d", Digest::of(b""), Window::new(0, 4), rows);
    check_at_widths(&files, &[Width::Half; FILES], vec![query], 64);
}

#[test]
fn a_series_is_narrow_only_if_its_bound_fits() {
    for (bound, width) in [((1 << 31) - 1, Width::Half), (1 << 31, Width::Full)] {
        let mut builder = ManifestBuilder::table("day", ["mon"].into_iter()).unwrap();
        builder.series("rye", Digest::of(b""), Series::new(0, bound, &[])).unwrap();
        assert_eq!(Width::of(&builder.finish().unwrap().file(0)), width);
    }
}

#[test]
fn a_value_that_does_not_fit_is_reported() {
    for value in [1 << 31, -(1 << 31) - 1, 1 << 32, i64::MIN] {
        assert!(!Width::Half.fill(&mut [0; 8], &stored([value, 0])), "{value}");
    }
}
