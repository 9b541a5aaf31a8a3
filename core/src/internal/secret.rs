//! Work on secrets that shows nothing of them: neither by its time, nor by a copy left behind.

use zeroize::{DefaultIsZeroes, Zeroizing};

/// The bits that are set in any of `bytes`. It reads them all, whatever it finds.
pub fn any_bits(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |any, byte| any | byte)
}

/// Appends without the stray copy that a `Vec` leaves behind when it grows.
pub fn extend_secret<T: DefaultIsZeroes>(secret: &mut Zeroizing<Vec<T>>, more: &[T]) {
    if secret.capacity() - secret.len() < more.len() {
        let mut larger = Vec::with_capacity(2 * secret.len() + more.len());
        larger.extend_from_slice(secret);
        *secret = larger.into();
    }
    secret.extend_from_slice(more);
}

/// Overwrites `secrets` as fast as any other memory, in a way that the compiler cannot leave out.
pub fn wipe<T: Copy + Default>(secrets: &mut [T]) {
    secrets.fill(T::default());
    zeroize::optimization_barrier(secrets);
}
