//! Walks JSON to any depth. It takes the items of the arrays that `each` names, and counts the other
//! objects that have the key, so that none is left out in silence.

use std::io::BufRead;

use serde_json::value::RawValue;

use super::{each_item, each_member, items::Items, scanner::Scanner};
use crate::{
    records::import::{
        error::{Fault, Result},
        limits,
    },
    text::fold,
};

/// Where a value stands.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    /// The name of the nearest member that holds it.
    holder: &'a str,
    depth: usize,
    /// Whether an object here could be a record. Within a record, only one in an array could:
    /// `{"id": 1, "author": {"id": 2}}` is one record, and not two.
    is_item: bool,
    is_in_record: bool,
}

impl<'a> Place<'a> {
    /// Outside every record, in the member `holder`.
    pub fn outside(holder: &'a str) -> Self {
        Self { holder, depth: 0, is_item: true, is_in_record: false }
    }

    /// The place of a record itself.
    pub fn record(depth: usize) -> Self {
        Self { holder: "", depth, is_item: false, is_in_record: true }
    }
}

/// Walks a value that has been read whole, and that starts on this `line`.
pub fn within(value: &RawValue, line: u64, place: Place, items: &mut Items) -> Result<()> {
    walk(&mut Scanner::on_line(value.get().as_bytes(), line), place, items)
}

/// Walks the value that comes next.
pub fn walk(scanner: &mut Scanner<impl BufRead>, place: Place, items: &mut Items) -> Result<()> {
    let depth = place.depth + 1;
    match scanner.peek()? {
        Some(b'[' | b'{') if depth > limits::DEPTH && items.each().is_some() => {
            Err(Fault::Json("is nested too deeply").at(scanner.line))
        }
        Some(b'[') if depth <= limits::DEPTH => {
            let inside = Place { depth, is_item: true, ..place };
            each_item(scanner, |scanner| walk(scanner, inside, items))
        }
        Some(b'{') if depth <= limits::DEPTH => object(scanner, Place { depth, ..place }, items),
        _ => scanner.value().map(drop),
    }
}

fn object(scanner: &mut Scanner<impl BufRead>, place: Place, items: &mut Items) -> Result<()> {
    let line = scanner.line;
    let key = items.key_name().filter(|_| place.is_item).map(fold);
    each_member(scanner, |scanner, name| {
        // A converter from XML writes an array of one object as that object.
        if items.each() == Some(name) && matches!(scanner.peek()?, Some(b'[' | b'{')) {
            items.has_met_each = true;
            return each_item(scanner, |scanner| items.add_nested(scanner.value()?, place.depth));
        }
        if key.as_ref().is_some_and(|key| *key == fold(name)) && scanner.peek()? != Some(b'{') {
            items.intake.tally.count_left_out(place.holder, line);
        }
        walk(scanner, Place { holder: name, is_item: !place.is_in_record, ..place }, items)
    })
}
