//! Tells a publisher what a new version adds, changes and removes.

use blindsum_sdk::{Kind, internal::Changes};

use crate::show::{Show, count};

/// The lines on `changes` to `dataset`.
pub fn describe(dataset: &str, changes: &Changes) -> Vec<String> {
    let &Changes { old_kind, new_kind, before, removed, .. } = changes;
    let old = count(before, old_kind);
    if old_kind != new_kind {
        let (new, _) = noun_and_remedy(new_kind);
        let (_, remedy) = noun_and_remedy(old_kind);
        return vec![format!(
            "warning: this {new} replaces the {old} of {dataset}, which is of another kind; \
             to go back, {remedy}"
        )];
    }
    let mut lines = vec![counts(changes)];
    if removed > before / 2 {
        lines.push(format!(
            "warning: most of the {old} of {dataset} go, since a version replaces the whole \
             dataset; to keep them, publish them along with the new ones"
        ));
    }
    lines
}

/// The line on how much `changes` add, change and remove.
pub fn counts(changes: &Changes) -> String {
    let about = if changes.is_estimate { "about " } else { "" };
    format!(
        "this version adds {about}{}, changes {about}{} and removes {about}{}",
        count(changes.added, changes.new_kind),
        changes.changed.grouped(),
        changes.removed.grouped()
    )
}

/// What a publisher brings for a dataset of `kind`, and how to bring it again.
fn noun_and_remedy(kind: Kind) -> (&'static str, &'static str) {
    match kind {
        Kind::Table => ("table", "publish their table again"),
        Kind::Records => ("list", "publish their list with --records"),
        _ => ("folder", "publish their folder again"),
    }
}
