//! A layout as a header holds it.

use super::{KeyType, Keying, Layout, Levels, Values};
use crate::{
    FormatError,
    codec::{Reader, put_text},
};

const UNKNOWN: FormatError = FormatError::UnknownFormat("header");

const NO_KEY_TYPE: u8 = 0;

const NO_SEAL: u8 = 0;
const OPRF_SEAL: u8 = 1;

const NO_VALUES: u8 = 0;
const TEXT_VALUES: u8 = 1;
const BYTE_VALUES: u8 = 2;

pub(super) fn put_layout(out: &mut Vec<u8>, layout: &Layout) -> Result<(), FormatError> {
    out.push(layout.depth);
    out.push(layout.keying.ignores_case().into());
    put_text(out, layout.keying.salt())?;
    if !layout.keying.is_plain() {
        put_extension(out, &layout.keying);
    }
    put_values(out, &layout.values)
}

fn put_values(out: &mut Vec<u8>, values: &Values) -> Result<(), FormatError> {
    match values {
        Values::None => out.push(NO_VALUES),
        Values::Bytes => out.push(BYTE_VALUES),
        Values::Text(columns) => {
            out.push(TEXT_VALUES);
            out.extend((columns.len() as u16).to_le_bytes());
            for column in columns {
                put_text(out, column)?;
            }
        }
    }
    Ok(())
}

fn put_extension(out: &mut Vec<u8>, keying: &Keying) {
    out.push(keying.key_type().map_or(NO_KEY_TYPE, |key_type| key_type as u8));
    for levels in keying.levels().map_or(&[][..], Levels::by_tree) {
        out.push(levels.len() as u8);
        out.extend(levels);
    }
    out.push(if keying.seal().is_some() { OPRF_SEAL } else { NO_SEAL });
    out.extend(keying.seal().into_iter().flatten());
}

fn read_extension(
    input: &mut Reader,
    salt: &str,
    ignore_case: bool,
) -> Result<Keying, FormatError> {
    let keying = match read_levels(input)? {
        None => Keying::new(salt, ignore_case),
        Some(levels) if !ignore_case => Keying::with_levels(salt, levels),
        Some(_) => return Err(UNKNOWN),
    };
    match input.u8()? {
        // With neither a key type nor a seal, the header would have the first format.
        NO_SEAL if !keying.is_plain() => Ok(keying),
        OPRF_SEAL => Ok(keying.with_seal(Some(input.array()?))),
        _ => Err(UNKNOWN),
    }
}

fn read_levels(input: &mut Reader) -> Result<Option<Levels>, FormatError> {
    let code = input.u8()?;
    if code == NO_KEY_TYPE {
        return Ok(None);
    }
    let key_type = KeyType::ALL.into_iter().find(|&known| known as u8 == code).ok_or(UNKNOWN)?;
    let mut by_tree = Vec::new();
    for _ in key_type.depths() {
        let count = input.u8()?;
        by_tree.push(input.bytes(count.into())?.to_vec());
    }
    Levels::new(key_type, by_tree).map(Some)
}

pub(super) fn read_layout(input: &mut Reader, is_extended: bool) -> Result<Layout, FormatError> {
    let depth = input.u8()?;
    let ignore_case = match input.u8()? {
        0 => false,
        1 => true,
        _ => return Err(UNKNOWN),
    };
    let salt = input.text()?;
    let keying = if is_extended {
        read_extension(input, salt, ignore_case)?
    } else {
        Keying::new(salt, ignore_case)
    };
    let values = read_values(input)?;
    let layout = Layout { depth, keying, values };
    layout.check()?;
    Ok(layout)
}

fn read_values(input: &mut Reader) -> Result<Values, FormatError> {
    match input.u8()? {
        NO_VALUES => Ok(Values::None),
        BYTE_VALUES => Ok(Values::Bytes),
        TEXT_VALUES => {
            let mut columns = Vec::new();
            for _ in 0..input.u16()? {
                columns.push(input.text()?.to_owned());
            }
            Ok(Values::Text(columns))
        }
        _ => Err(UNKNOWN),
    }
}
