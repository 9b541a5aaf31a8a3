//! Holds a kernel against the portable one, in case a processor or an emulator gets an instruction wrong.

use std::sync::Arc;

use super::{Isa, Kernel, Scan, Slab};
use crate::{Digest, Field, Query, Rows, Vector, Window};

const FILES: usize = 75;
const LONGEST: usize = 8 * FILES;

impl Kernel {
    /// Whether it gives the portable kernel's answers in a small case of each of its loops.
    #[doc(hidden)]
    pub fn passes_self_test(self) -> bool {
        let mut noise = blake3::Hasher::new().finalize_xof();
        let mut data = [0; LONGEST + FILES];
        noise.fill(&mut data);
        let files: Vec<_> = (0..FILES).map(|file| &data[file..][..LONGEST - 8 * file]).collect();
        let Ok(slab) = Slab::from_files(&files) else { return false };

        [(Field::GF2, 1), (Field::GF2, 27), (Field::GF256, 3), (Field::P127, 2)].into_iter().all(
            |(field, count)| {
                let query = Arc::new(random_query(field, count, &mut noise));
                let [own, portable] = [self, Self(Isa::Portable)].map(|kernel| {
                    let mut scan = Scan::new(kernel, vec![query.clone()]);
                    scan.add(0, &[(0, &slab)], &|| false);
                    scan.finish()
                });
                own == portable
            },
        )
    }
}

fn random_query(field: Field, count: usize, noise: &mut blake3::OutputReader) -> Query {
    let mut rows = Rows::new(field, FILES, 1);
    for _ in 0..count {
        let mut words = [[0; 16]; FILES];
        noise.fill(words.as_flattened_mut());
        let elements = words.map(|word| u128::from_le_bytes(word) % field.order());
        rows.push([(0, &Vector::from_elements(field, &elements).expect("they are in the field"))]);
    }
    let window = Window::new(0, (LONGEST / field.stored_bytes()) as u64);
    Query::new("d", Digest::of(b""), window, rows)
}
