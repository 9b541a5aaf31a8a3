//! From an output of the OPRF to the fingerprints and the ciphers of its entries.

use aws_lc_rs::aead::{AES_256_GCM_SIV, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use zeroize::Zeroizing;

use crate::internal::records::{Fingerprint, SEALED_BLOCK_BYTES};

/// What opens the entries of one key, or of the rules at one path. It is zeroed on drop.
#[derive(Clone)]
pub struct Secret(pub(super) Zeroizing<[u8; 32]>);

impl Secret {
    pub(super) fn new(output: &[u8]) -> Self {
        Self(Zeroizing::new(*output.first_chunk().expect("an output has 64 bytes")))
    }

    /// A fingerprint's 16 bytes and then a cipher's key, for a kind of rule, or for 0 an exact key.
    fn expand(&self, kind: u8) -> Zeroizing<[u8; Fingerprint::BYTES + 32]> {
        let mut bytes = Zeroizing::new([0; _]);
        blake3::Hasher::new_keyed(&self.0).update(&[kind]).finalize_xof().fill(&mut bytes[..]);
        bytes
    }

    /// The fingerprint of the entry of this `kind`. Those of all kinds are in one bucket.
    pub fn fingerprint(&self, kind: u8) -> Fingerprint {
        let of =
            |kind| Fingerprint::from_bytes(*self.expand(kind).first_chunk().expect("it is longer"));
        of(kind).under(of(0))
    }

    /// The nonce is always zero, so that equal records give equal versions. AES-GCM-SIV then shows only
    /// whether two values of one key are equal.
    fn cipher(&self, kind: u8) -> (LessSafeKey, Nonce) {
        let key = UnboundKey::new(&AES_256_GCM_SIV, &self.expand(kind)[Fingerprint::BYTES..]);
        (
            LessSafeKey::new(key.expect("it has 32 bytes")),
            Nonce::assume_unique_for_key([0; NONCE_LEN]),
        )
    }

    /// Pads `text` with zeros to whole blocks, and encrypts it.
    pub fn seal(&self, kind: u8, mut text: Vec<u8>) -> Vec<u8> {
        text.resize(text.len().next_multiple_of(SEALED_BLOCK_BYTES), 0);
        let (key, nonce) = self.cipher(kind);
        key.seal_in_place_append_tag(nonce, Aad::empty(), &mut text)
            .expect("it is far within the limit");
        text
    }

    /// The padded text, unless `sealed` fails its check.
    pub fn open(&self, kind: u8, sealed: &[u8]) -> Option<Vec<u8>> {
        let mut text = sealed.to_vec();
        let (key, nonce) = self.cipher(kind);
        let length = key.open_in_place(nonce, Aad::empty(), &mut text).ok()?.len();
        text.truncate(length);
        Some(text)
    }
}
