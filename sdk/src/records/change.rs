//! Turns an update into a change for each entry, under the layout of the version that it builds on.

use std::collections::BTreeMap;

use blindsum_core::internal::records::{
    Fingerprint, Header, Keying, Layout, MAX_KEY_BYTES, Spelling, Values, join_cells, split_cells,
};

use super::{
    Error as RecordsError, Seal, Update,
    builder::not_of_type,
    check_sizes,
    rules::Rule,
    seal::distinct,
    subject::Subject,
    update::{Addition, cells_in},
};
use crate::{Error, Result, internal::remedy::Remedy, text::Quoted};

pub type ChangeMap = BTreeMap<Fingerprint, Change>;

pub struct Change {
    pub subject: Subject,
    pub spelling: Spelling,
    /// The entry's new values, as they are stored. With none, it is removed.
    pub values: Option<Vec<Vec<u8>>>,
}

pub fn changes_of(update: &Update, header: &Header) -> Result<ChangeMap> {
    let layout = header.layout();
    let keying = &layout.keying;
    check_key_type(update, layout)?;
    let seal = seal_for(update, keying)?;
    let order = column_order(update, &layout.values)?;

    let mut changes = ChangeMap::new();
    for addition in update.added.iter() {
        let value = stored_value(addition, &layout.values, order.as_deref())?;
        let change = change_of(&mut changes, keying, &addition.key, false)?;
        change.values.get_or_insert_default().extend(value);
        if let Some(levels) = keying.levels().filter(|_| seal.is_some()) {
            change.subject.to_rule(levels.key_type()).check_at_level(levels)?;
        }
    }
    for key in update.removed.iter() {
        let is_trimmed = update.trims_removed && header.spelling().spaced == 0;
        let key = if is_trimmed { key.trim() } else { key };
        // No rule starts with `#`, so such a line is a comment. An exact key might.
        if update.trims_removed && keying.key_type().is_some() && key.starts_with('#') {
            continue;
        }
        // A key that is too long to have been published is absent, and cannot be evaluated.
        if seal.is_some() && key.len() > MAX_KEY_BYTES {
            continue;
        }
        if change_of(&mut changes, keying, key, update.covers_removed)?.values.is_some() {
            let key = Quoted(key);
            return Err(Error::usage(format!(
                "{key} is both added and removed; leave it out of one of the two"
            )));
        }
    }
    Ok(match seal {
        Some(seal) => sealed(changes, keying, seal),
        None => changes,
    })
}

/// Whether the update has plain names or numbers, which it does not take to cover all below them.
pub fn has_uncovered_keys(update: &Update, header: &Header) -> bool {
    let key_type = header.layout().keying.key_type();
    let Some(key_type) = key_type.filter(|_| !update.covers_removed) else { return false };
    let is_plain = |key| Rule::parse(key_type, key, true) != Rule::parse(key_type, key, false);
    let added = update.added.iter().map(|addition| addition.key.as_str());
    added.chain(update.removed.iter().map(String::as_str)).any(is_plain)
}

/// The change to a key or a rule, under its fingerprint with no seal. It starts as a removal.
fn change_of<'c>(
    changes: &'c mut ChangeMap,
    keying: &Keying,
    key: &str,
    cover: bool,
) -> Result<&'c mut Change> {
    let ((fingerprint, spelling), subject) = match keying.key_type() {
        None => (keying.hash(key), Subject::of_key(keying, key)),
        Some(key_type) => {
            let rule =
                Rule::parse(key_type, key, cover).map_err(|reason| not_of_type(key, reason))?;
            ((rule.fingerprint(keying), Spelling::default()), Subject::of_rule(&rule))
        }
    };
    Ok(changes.entry(fingerprint).or_insert(Change { subject, spelling, values: None }))
}

/// The `changes` under their sealed fingerprints, each with its ciphertext as its only value.
fn sealed(changes: ChangeMap, keying: &Keying, seal: &Seal) -> ChangeMap {
    let mut entries = Vec::with_capacity(changes.len());
    for Change { subject, values, .. } in changes.values() {
        entries.push((subject, distinct(values.as_deref().unwrap_or_default())));
    }
    let sealed = seal.seal_all(keying.key_type(), &entries);
    let mut moved = ChangeMap::new();
    for (Change { subject, values, .. }, sealed) in changes.into_values().zip(sealed) {
        let values = values.map(|_| sealed.ciphertext.into_iter().collect());
        moved.insert(sealed.fingerprint, Change { subject, spelling: Spelling::default(), values });
    }
    moved
}

/// The seal of the update, if it is the one that the records have.
fn seal_for<'u>(update: &'u Update, keying: &Keying) -> Result<Option<&'u Seal>> {
    match (&update.seal, keying.seal()) {
        (None, None) => Ok(None),
        (Some(seal), Some(public)) if seal.public() == *public => Ok(Some(seal)),
        (None, Some(_)) => Err(Error::advised("the dataset is sealed", Remedy::GiveSeal)),
        (Some(_), Some(_)) => Err(Error::usage(
            "the dataset has another seal; give the seal key that it was published with, or publish \
             the whole list with this one",
        )),
        (Some(_), None) => Err(Error::usage(
            "the dataset is not sealed; leave the seal key out, or publish the whole list with it",
        )),
    }
}

/// Refuses changes that were read as another type of key than the dataset has.
fn check_key_type(update: &Update, layout: &Layout) -> Result<()> {
    let own = layout.keying.key_type();
    let Some(given) = update.key_type.filter(|&given| Some(given) != own) else { return Ok(()) };
    let own = own.map_or("exact keys".into(), |own| format!("the key type {own}"));
    Err(Error::usage(format!(
        "the changes have the key type {given}, but the dataset has {own}; read them as it was read \
         when it was published, or publish the whole list"
    )))
}

/// For each of the dataset's columns, its place among those of the update, if those have names.
fn column_order(update: &Update, wanted: &Values) -> Result<Option<Vec<usize>>> {
    let Some(given) = update.values.as_ref().filter(|&given| given != wanted) else {
        return Ok(None);
    };
    let place = |name| given.columns().iter().position(|other| other == name);
    let order: Option<Vec<_>> = wanted.columns().iter().map(place).collect();
    match order {
        Some(order) if !order.is_empty() && order.len() == given.columns().len() => Ok(Some(order)),
        _ => Err(Error::usage(format!(
            "the keys to add have {}, but the dataset has {}; name the key, the header and the \
             values as you did when you published it",
            describe(given),
            describe(wanted)
        ))),
    }
}

fn describe(values: &Values) -> String {
    let names: Vec<_> = values.columns().iter().map(|name| Quoted(name).to_string()).collect();
    match values {
        Values::None => "no values".into(),
        Values::Bytes => "files as values".into(),
        Values::Text(_) => format!("values in {}", names.join(", ")),
    }
}

/// The value of `addition` as the dataset stores it. In a plain list there is none.
fn stored_value(
    addition: &Addition,
    values: &Values,
    order: Option<&[usize]>,
) -> Result<Option<Vec<u8>>> {
    let Addition { key, value, cells } = addition;
    check_sizes(key, value.len() as u64)?;
    let columns = cells_in(values);
    if *cells != columns {
        return Err(RecordsError::Cells { key: key.clone(), given: *cells, columns }.into());
    }
    let Some(order) = order else { return Ok((columns > 0).then(|| value.clone())) };
    let cells = split_cells(value, columns).collect::<Result<Vec<_>, _>>()?;
    let mut reordered = Vec::new();
    join_cells(&mut reordered, order.iter().map(|&place| cells[place]));
    Ok(Some(reordered))
}
