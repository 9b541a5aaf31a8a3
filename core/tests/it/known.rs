//! Known answers, which another program worked out from the words of docs/formats.md. A reader and a
//! replica of different releases agree only while these hold.

use std::array;

use blindsum_core::{
    Digest, Query, Rows, Window,
    internal::{Split, dpf::Key},
    protocol::Limits,
};

#[test]
fn a_key_expands_to_its_known_vector() {
    const FILES: usize = 389;
    const VECTOR: &str = "e46061a8f3d6bb12761207fe919fbda596b6e980ae13db572821ec10f42bce96\
                          0e3c6c8a136b394bdf7ddb3105e213b805";
    let mut key: [u8; 66] = array::from_fn(|i| (37 * i + 11) as u8);
    // The control bits of the two right corrections.
    key[32] = 1;
    key[49] = 0;

    // A query ends with its last key.
    let rows = Rows::from_keys(FILES, Key::pair(FILES, None, &[0; 32]).into());
    let mut bytes = Query::new("d", Digest::of(b""), Window::new(0, 1), rows).encode().unwrap();
    *bytes.last_chunk_mut().unwrap() = key;
    let query = Query::decode(&bytes, &Limits::default()).unwrap();

    let (_, packed) = query.rows.row(1).next().unwrap();
    assert_eq!(crate::queries::hex(packed), VECTOR);
}

#[test]
fn a_split_deals_files_into_their_known_groups() {
    let seed = array::from_fn(|i| i as u8);
    let deals = [
        (556, 0, 0, [532, 128, 458, 275]),
        (556, 2, 510, [455, 498, 305, 22]),
        (u32::MAX, 258, (1 << 21) - 4, [1_360_924_998, 2_498_850_880, 3_975_720_214, 391_652_791]),
    ];
    for (groups, row, first_file, known) in deals {
        let split = Split::new(seed, groups);
        let mut dealt = [0; 4];
        split.deal(row, first_file, &mut dealt);
        assert_eq!(dealt, known);
        assert_eq!(array::from_fn(|i| split.group(row, first_file + i)), known);
    }
}
