//! A large table to import.

use std::{
    fs,
    io::{BufWriter, Result, Write},
    path::Path,
};

/// Prices with four decimal places, of which one in a hundred is missing.
pub fn write_csv(path: &Path, columns: u64, lines: u64) -> Result<()> {
    let mut out = BufWriter::new(fs::File::create(path)?);
    write!(out, "label")?;
    (0..columns).try_for_each(|column| write!(out, ",c{column}"))?;
    for line in 0..lines {
        write!(out, "\nl{line}")?;
        for column in 0..columns {
            match (line * columns + column).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40 {
                noise if noise % 100 == 7 => write!(out, ",")?,
                noise => write!(out, ",{}.{:04}", noise / 10_000, noise % 10_000)?,
            }
        }
    }
    out.flush()
}
