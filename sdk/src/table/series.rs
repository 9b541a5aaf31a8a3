//! One series in its stored form: 64-bit integers that share a decimal scale.

use super::decimal::{Decimal, POWERS};

/// The digits that always fit a signed 64-bit integer.
pub(super) const STORED_DIGITS: u32 = 18;

/// A series, ready to publish.
#[derive(Clone)]
pub(super) struct Series {
    pub name: Box<str>,
    /// Little-endian integers, 0 where a cell is missing.
    pub file: Box<[u8]>,
    pub scale: i16,
    /// The largest magnitude in `file`.
    pub bound: u64,
    /// One bit a row, lowest first, as far as the last missing cell.
    pub missing: Box<[u8]>,
    pub rounded: bool,
}

impl Series {
    /// What the manifest says of it.
    pub fn description(&self) -> blindsum_core::Series<'_> {
        blindsum_core::Series::new(self.scale, self.bound, &self.missing)
    }

    pub fn values(&self) -> impl Iterator<Item = Option<Decimal>> {
        let description = self.description();
        self.file.as_chunks().0.iter().enumerate().map(move |(row, &bytes)| {
            let value = Decimal::new(i64::from_le_bytes(bytes).into(), self.scale.into());
            (!description.is_missing(row)).then_some(value)
        })
    }
}

/// Collects a series cell by cell, since its scale is known only after the last.
///
/// A cell takes ten bytes here and eight when finished, in the same allocation, so a table under
/// construction is little larger than when stored.
#[derive(Default)]
pub(super) struct SeriesBuilder {
    cells: Vec<u8>,
    /// Nothing while every cell is zero or missing.
    extent: Option<Extent>,
}

/// The largest scale and the largest order of any nonzero cell.
#[derive(Clone, Copy, Default)]
struct Extent {
    finest: i32,
    order: i32,
}

/// A cell under construction: the value is `halves` / 2 / 10^`scale`.
///
/// The half says whether what follows the first 18 digits is at least 0.5, which lets a series be
/// rounded once rather than twice.
struct Unrounded {
    halves: i64,
    scale: i16,
}

impl SeriesBuilder {
    pub fn with_capacity(rows: usize) -> Self {
        Self { cells: Vec::with_capacity(rows * Unrounded::BYTES), extent: None }
    }

    #[inline(always)]
    pub fn push(&mut self, cell: Option<Decimal>) {
        if let Some(value) = cell.filter(|&value| value != Decimal::ZERO) {
            let own = Extent { finest: value.scale(), order: value.order() };
            let extent = self.extent.get_or_insert(own);
            extent.finest = extent.finest.max(own.finest);
            extent.order = extent.order.max(own.order);
        }
        let draft = cell.map_or(Unrounded::MISSING, Unrounded::of);
        self.cells.extend_from_slice(&draft.to_bytes());
    }

    /// Keeps every digit if all fit, and otherwise rounds half away from zero.
    ///
    /// Each draft is rescaled and written back over the start of the same buffer. A value is
    /// shorter than a draft, so none lands on a draft that is yet to be read.
    pub fn finish(self, name: String) -> Series {
        let Extent { finest, order } = self.extent.unwrap_or_default();
        let scale = saturate(finest.min(STORED_DIGITS as i32 - order));
        let rows = self.cells.len() / Unrounded::BYTES;
        let mut file = self.cells;
        let mut bound = 0;
        let mut missing = Vec::new();
        for row in 0..rows {
            let draft = Unrounded::from_bytes(file.as_chunks().0[row]);
            let mut value = 0;
            if draft.halves == Unrounded::MISSING.halves {
                missing.resize(row / 8 + 1, 0);
                missing[row / 8] |= 1 << (row % 8);
            } else {
                value = rescale(draft.halves, i32::from(scale) - i32::from(draft.scale));
            }
            bound = bound.max(value.unsigned_abs());
            file.as_chunks_mut().0[row] = value.to_le_bytes();
        }
        file.truncate(rows * 8);
        let rounded = i32::from(scale) < finest;
        Series {
            name: name.into(),
            file: file.into(),
            scale,
            bound,
            missing: missing.into(),
            rounded,
        }
    }
}

impl Unrounded {
    const BYTES: usize = 10;
    const MISSING: Self = Self { halves: i64::MIN, scale: 0 };

    #[inline]
    fn of(value: Decimal) -> Self {
        let excess = value.digits().saturating_sub(STORED_DIGITS);
        let halves = match excess {
            0 => value.coefficient() * 2,
            _ => value.coefficient() / (POWERS[excess as usize] / 2),
        };
        Self { halves: halves as i64, scale: saturate(value.scale() - excess as i32) }
    }

    #[inline]
    fn to_bytes(&self) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        let (halves, scale) = bytes.split_at_mut(size_of::<i64>());
        halves.copy_from_slice(&self.halves.to_le_bytes());
        scale.copy_from_slice(&self.scale.to_le_bytes());
        bytes
    }

    fn from_bytes([halves @ .., low, high]: [u8; Self::BYTES]) -> Self {
        Self { halves: i64::from_le_bytes(halves), scale: i16::from_le_bytes([low, high]) }
    }
}

/// Only a sum over a table with absurd scales can yield a decimal whose scale is out of range.
fn saturate(scale: i32) -> i16 {
    scale.clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

/// `halves` / 2 × 10^`places`, rounded half away from zero.
fn rescale(halves: i64, places: i32) -> i64 {
    let power = POWERS.get(places.unsigned_abs() as usize);
    match power.and_then(|&power| i64::try_from(power).ok()) {
        // A draft with a half has all 18 digits, so it never gains places.
        Some(power) if places >= 0 => (halves / 2 + halves % 2) * power,
        Some(power) => (halves / power + halves.signum()) / 2,
        None => 0,
    }
}

#[cfg(test)]
mod tests {
    use bigdecimal::{BigDecimal, RoundingMode};
    use proptest::prelude::*;

    use super::*;
    use crate::table::tests::seeded;

    fn series<'a>(cells: impl IntoIterator<Item = &'a str>) -> (Series, Vec<i64>) {
        let mut builder = SeriesBuilder::with_capacity(0);
        for cell in cells {
            builder.push(Decimal::nearest(cell).map(|(value, _)| value));
        }
        let series = builder.finish("x".into());
        let values = series.file.as_chunks().0.iter().map(|&bytes| i64::from_le_bytes(bytes));
        (series.clone(), values.collect())
    }

    #[test]
    fn takes_the_finest_scale_and_marks_missing_cells() {
        let (series, values) = series(["1.5", "", "-20.25", "0"]);
        assert_eq!(values, [150, 0, -2025, 0]);
        assert_eq!((series.scale, series.bound, series.rounded), (2, 2025, false));
        assert_eq!(*series.missing, [0b10]);
    }

    #[test]
    fn rounds_once() {
        let (series, values) = series(["100", "1.00000000000000049999"]);
        assert_eq!((series.scale, series.rounded), (15, true));
        assert_eq!(values[1], 1_000_000_000_000_000);
    }

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn rounds_as_big_decimals_do_and_only_when_it_must(
            cells in prop::collection::vec("-?[0459]{1,12}\\.[0459]{1,30}(e-?[0-9])?", 1..5),
        ) {
            let (series, values) = series(cells.iter().map(String::as_str));
            let mut lost = false;
            for (cell, value) in cells.iter().zip(values) {
                let exact: BigDecimal = cell.parse()?;
                let stored = BigDecimal::new(value.into(), series.scale.into());
                let rounded = exact.with_scale_round(series.scale.into(), RoundingMode::HalfUp);
                prop_assert_eq!(&stored, &rounded);
                lost |= stored != exact;
            }
            prop_assert_eq!(series.rounded, lost);
            prop_assert!(!lost || series.bound >= 10_u64.pow(17));
        }
    }
}
