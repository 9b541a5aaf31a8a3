//! Finds the series that a reader means by a name.

use std::collections::HashMap;

use super::Error;
use crate::text::fold;

/// An index over the names of a table's series.
pub(super) struct Names<'a> {
    names: Vec<&'a str>,
    exact: HashMap<&'a str, usize>,
    /// Built whether needed or not, lest the delay tell a replica how the names were spelt.
    folded: HashMap<String, Vec<usize>>,
}

impl<'a> Names<'a> {
    pub fn new(names: impl IntoIterator<Item = &'a str>) -> Self {
        let names: Vec<_> = names.into_iter().collect();
        let exact = names.iter().copied().zip(0..).collect();
        let mut folded = HashMap::<_, Vec<_>>::new();
        for (index, name) in names.iter().enumerate() {
            folded.entry(fold(name)).or_default().push(index);
        }
        Self { names, exact, folded }
    }

    /// The series spelt exactly so, or else the only one that differs just in case or spacing.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        if let Some(&index) = self.exact.get(name).or_else(|| self.exact.get(name.trim())) {
            return Ok(index);
        }
        let series = name.to_owned();
        match self.folded.get(&fold(name)).map(Vec::as_slice) {
            Some(&[index]) => Ok(index),
            Some(&[first, second, ..]) => {
                let candidates = [first, second].map(|index| self.names[index].to_owned());
                Err(Error::AmbiguousSeries { series, candidates })
            }
            _ => Err(Error::UnknownSeries { series, suggestion: self.closest(name) }),
        }
    }

    /// The name that is a slip of the fingers away, or else the shortest that contains `name`.
    fn closest(&self, name: &str) -> Option<String> {
        let name = fold(name);
        let slips = name.chars().count().div_ceil(3);
        let mut ranked = Vec::new();
        for (other, indices) in &self.folded {
            if let Some(distance) = distance(&name, other, slips) {
                ranked.push((distance, indices[0]));
            }
        }
        let (_, index) = ranked.into_iter().min()?;
        Some(self.names[index].to_owned())
    }
}

/// The edits from `name` to `other` if there are at most `slips`, or else the length of `other` if
/// it contains `name`.
fn distance(name: &str, other: &str, slips: usize) -> Option<usize> {
    // Edit distance is quadratic, and nobody types a name this long.
    const LONGEST: usize = 200;
    if name.len() <= LONGEST && name.len().abs_diff(other.len()) <= slips {
        let edits = strsim::osa_distance(name, other);
        if edits <= slips {
            return Some(edits);
        }
    }
    (name.len() > 1 && other.contains(name)).then_some(other.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names() -> Names<'static> {
        Names::new(["AAPL", "Großhandel, 2021=100", "co", "Co", "Café d'Or"])
    }

    #[test]
    fn ignores_case_spacing_and_typography() {
        let names = names();
        assert_eq!(names.find(" aapl\t"), Ok(0));
        assert_eq!(names.find("GROSSHANDEL,\u{a0}2021=100"), Ok(1));
        assert_eq!(names.find("cafe\u{301} d\u{2019}or"), Ok(4));
    }

    #[test]
    fn names_that_differ_only_in_case_must_be_exact() {
        assert_eq!(names().find("Co "), Ok(3));
        assert!(matches!(names().find("CO"), Err(Error::AmbiguousSeries { .. })));
    }

    #[test]
    fn suggests_only_what_is_close() {
        assert_eq!(names().closest("APPL").as_deref(), Some("AAPL"));
        assert_eq!(names().closest("handel").as_deref(), Some("Großhandel, 2021=100"));
        assert_eq!(names().closest("XYZW"), None);
    }
}
