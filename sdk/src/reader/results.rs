//! Where a retrieval keeps its results until they are checked. The caller provides it.

use blindsum_core::Field;
use zeroize::Zeroizing;

use crate::Result;

/// How much of a long result is looked at in one go.
const PART_BYTES: u64 = 256 << 10;

/// Padded results of one size, which start as zeros.
pub trait Results {
    fn count(&self) -> usize;

    fn result_bytes(&self) -> u64;

    /// Fills `out` from `offset` in a result.
    fn read(&self, result: usize, offset: u64, out: &mut [u8]) -> Result<()>;

    fn write(&self, result: usize, offset: u64, bytes: &[u8]) -> Result<()>;

    /// Adds `symbols` to what a result holds from `offset` on, as one indivisible change.
    fn add(&self, field: Field, result: usize, offset: u64, symbols: &[u8]) -> Result<()>;

    /// One result, in memory.
    fn whole(&self, result: usize) -> Result<Zeroizing<Vec<u8>>> {
        let mut bytes = Zeroizing::new(vec![0; self.result_bytes() as usize]);
        self.read(result, 0, &mut bytes)?;
        Ok(bytes)
    }

    /// Lends `visit` each result in turn, whole and with its index.
    fn for_each_result(&self, mut visit: impl FnMut(usize, &[u8])) -> Result<()> {
        let mut bytes = Zeroizing::new(vec![0; self.result_bytes() as usize]);
        for result in 0..self.count() {
            self.read(result, 0, &mut bytes)?;
            visit(result, &bytes);
        }
        Ok(())
    }

    /// Lends `visit` one result, a part at a time.
    fn for_each_part(&self, result: usize, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let size = self.result_bytes();
        let mut buffer = vec![0; size.min(PART_BYTES) as usize];
        for offset in (0..size).step_by(PART_BYTES as usize) {
            let part = &mut buffer[..(size - offset).min(PART_BYTES) as usize];
            self.read(result, offset, part)?;
            visit(part);
        }
        Ok(())
    }
}
