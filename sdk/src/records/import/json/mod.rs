//! Lists in JSON and JSON Lines, read one item at a time.
//!
//! An item is a key, an array of cells, or an object of fields. The items are the lines of JSON
//! Lines or the elements of an array. An object that is the whole file maps keys to items, unless
//! the key is given by name: then it is a wrapper, with the items somewhere among its members.
//! With `each`, they are in the arrays of that name instead, which `descent` finds.

mod descent;
mod items;
mod scanner;

use std::io::{BufRead, BufReader, Read};

use serde::de::IgnoredAny;
use serde_json::{Deserializer, Map, Value};

use super::{
    error::{Fault, Result},
    intake::Intake,
    options::{Options, number},
    summary::{Form, Remark},
};
use descent::Place;
use items::Items;
use scanner::Scanner;

/// JSON has no comments, but people put them above it, or the fence of a block of Markdown.
const COMMENT_MARKS: [&[u8]; 4] = [b"#", b"//", b"/*", b"```"];

#[derive(Clone, Copy)]
pub enum Shape<'a> {
    Lines,
    Array,
    Map,
    Wrapper { key: &'a str },
    Nested { each: &'a str },
}

impl<'a> Shape<'a> {
    /// The shape of the text that starts with `head`, if it is JSON.
    ///
    /// Keys such as `[::1]:80` and `{3F2504E0-4F89}` start with brackets too.
    pub fn of(head: &[u8], options: &'a Options) -> Option<Self> {
        if options.lines || options.separator.is_some() {
            return None;
        }
        let skipped = usize::try_from(options.skip_rows).ok()?;
        let mut lines = head.splitn(skipped.saturating_add(1), |&byte| byte == b'\n');
        let mut head = lines.nth(skipped)?.trim_ascii_start();
        while COMMENT_MARKS.iter().any(|mark| head.starts_with(mark)) {
            head = head[memchr::memchr(b'\n', head)?..].trim_ascii_start();
        }
        let (&bracket @ (b'[' | b'{'), inside) = head.split_first()? else { return None };

        let mut values = Deserializer::from_slice(head).into_iter::<IgnoredAny>();
        let first = values.next()?;
        let is_plainly_json = matches!(inside.trim_ascii_start().first(), Some(b'"' | b'{'));
        let is_alone = inside.starts_with(b"\n") || inside.starts_with(b"\r");
        if first.as_ref().is_err_and(|error| !error.is_eof()) && !is_plainly_json && !is_alone {
            return None;
        }
        if let Some(each) = &options.each {
            return Some(Self::Nested { each });
        }
        if first.is_ok() && !head[values.byte_offset()..].trim_ascii().is_empty() {
            return Some(Self::Lines);
        }
        Some(match options.key.as_deref().filter(|key| number(key).is_none()) {
            _ if bracket == b'[' => Self::Array,
            Some(key) if is_one_record(head, key) => Self::Lines,
            Some(key) => Self::Wrapper { key },
            None => Self::Map,
        })
    }
}

/// Whether the text is an object with a key of its own, and no items that have one.
fn is_one_record(text: &[u8], key: &str) -> bool {
    // JSON Lines with one line is short, and a tree of values is many times the size of its text.
    if text.len() > 1 << 20 {
        return false;
    }
    let Ok(object) = serde_json::from_slice::<Map<String, Value>>(text) else { return false };
    let mut items = object.values().filter_map(Value::as_array).flatten();
    let has_own = object.get(key).is_some_and(|own| own.is_string() || own.is_number());
    has_own && items.all(|item| item.get(key).is_none())
}

pub fn read<'o>(
    text: impl Read,
    shape: Shape,
    options: &'o Options,
    intake: &mut Intake<'o>,
) -> Result<Form> {
    let mut scanner = Scanner::new(BufReader::with_capacity(1 << 16, text), options.skip_rows)?;
    while !matches!(scanner.peek()?, Some(b'[' | b'{') | None) {
        intake.tally.count(Remark::Comment, scanner.line);
        scanner.skip_line()?;
    }
    let mut items = Items::new(options, intake);
    match shape {
        Shape::Lines => {
            while scanner.peek()?.is_some() {
                items.add(None, scanner.value()?)?;
            }
        }
        Shape::Array => each_item(&mut scanner, |scanner| items.add(None, scanner.value()?))?,
        Shape::Map => each_member(&mut scanner, |scanner, key| map(scanner, key, &mut items))?,
        Shape::Wrapper { key } => {
            each_member(&mut scanner, |scanner, name| unwrap(scanner, name, key, &mut items))?;
        }
        Shape::Nested { each } => {
            while scanner.peek()?.is_some() {
                descent::walk(&mut scanner, Place::outside(""), &mut items)?;
            }
            if !items.has_met_each {
                let unmet = || Fault::NoSuchArray(each.into());
                return Err(items.intake.tally.only_nested().unwrap_or_else(unmet).into());
            }
        }
    }
    if scanner.peek()?.is_some() {
        return Err(Fault::Json("goes on after its last bracket").at(scanner.line));
    }
    Ok(Form::Json)
}

/// Calls `read` at each element of the array that comes next, or else at whatever does.
fn each_item<R: BufRead>(
    scanner: &mut Scanner<R>,
    mut read: impl FnMut(&mut Scanner<R>) -> Result<()>,
) -> Result<()> {
    if scanner.take(b'[')? { scanner.items(b']', read) } else { read(scanner) }
}

/// Calls `read` at the value of each member of the object that comes next, with its name.
fn each_member<R: BufRead>(
    scanner: &mut Scanner<R>,
    mut read: impl FnMut(&mut Scanner<R>, &str) -> Result<()>,
) -> Result<()> {
    if !scanner.take(b'{')? {
        return Err(scanner.unexpected());
    }
    scanner.items(b'}', |scanner| {
        let name = scanner.name()?;
        read(scanner, &name)
    })
}

/// Reads what a map holds for `key`. An array gives it several values.
fn map(scanner: &mut Scanner<impl BufRead>, key: &str, items: &mut Items) -> Result<()> {
    let mut is_empty = true;
    each_item(scanner, |scanner| {
        is_empty = false;
        items.add(Some(key), scanner.value()?)
    })?;
    if is_empty { items.add_key(key, scanner.line) } else { Ok(()) }
}

/// Reads a member of a wrapper. It holds the keys themselves if it has their name.
fn unwrap(
    scanner: &mut Scanner<impl BufRead>,
    name: &str,
    key: &str,
    items: &mut Items,
) -> Result<()> {
    match scanner.peek()? {
        Some(b'{') if name == key => {
            items.name_first_column(key);
            return each_member(scanner, |scanner, key| map(scanner, key, items));
        }
        Some(b'[') if name == key => {
            items.name_first_column(key);
            return each_item(scanner, |scanner| items.add(None, scanner.value()?));
        }
        _ => {}
    }
    each_item(scanner, |scanner| {
        let (line, item) = scanner.value()?;
        if items::has_field(item, key) {
            return items.add(None, (line, item));
        }
        items.intake.tally.count(Remark::OutsideRecords, line);
        descent::within(item, line, Place::outside(name), items)
    })
}
