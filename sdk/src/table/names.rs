//! Finds the series that a reader means by a name.

use std::{collections::HashMap, fmt};

use super::Error;
use crate::text::fold;

/// An index over the names of a table's series. Building it is the same work for every reader.
pub(crate) struct Names {
    names: Vec<Box<str>>,
    exact: HashMap<Box<str>, usize>,
    folded: HashMap<String, Vec<usize>>,
}

impl Names {
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let names: Vec<Box<str>> = names.into_iter().map(Box::from).collect();
        let exact = names.iter().cloned().zip(0..).collect();
        let mut folded = HashMap::<_, Vec<_>>::new();
        for (index, name) in names.iter().enumerate() {
            folded.entry(fold(name)).or_default().push(index);
        }
        Self { names, exact, folded }
    }

    /// The series spelt exactly so, or else the only one that differs just in case or spacing.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        self.find_folded(name, &fold(name))
    }

    /// Finds a series by a name that has already been folded. It takes a few probes, whatever the outcome.
    pub fn find_folded(&self, name: &str, folded: &str) -> Result<usize, Error> {
        if let Some(&index) = self.exact.get(name).or_else(|| self.exact.get(name.trim())) {
            return Ok(index);
        }
        match self.folded.get(folded).map(Vec::as_slice) {
            Some(&[index]) => Ok(index),
            Some(&[first, second, ..]) => {
                let candidates = [first, second].map(|index| self.names[index].to_string());
                Err(Error::AmbiguousSeries { series: name.into(), candidates })
            }
            _ => Err(Error::UnknownSeries {
                series: name.into(),
                suggestion: None,
                others: Vec::new(),
            }),
        }
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// Each name without its case and spacing, once.
    pub fn folded(&self) -> impl Iterator<Item = &str> {
        self.folded.keys().map(String::as_str)
    }

    pub fn has_folded(&self, folded: &str) -> bool {
        self.folded.contains_key(folded)
    }

    /// The name that is a slip of the fingers away, or else the shortest that contains `name`.
    pub fn closest(&self, name: &str) -> Option<String> {
        let name = fold(name);
        let slips = name.chars().count().div_ceil(3);
        let mut ranked = Vec::new();
        for (other, indices) in &self.folded {
            if let Some(distance) = distance(&name, other, slips) {
                ranked.push((distance, indices[0]));
            }
        }
        let (_, index) = ranked.into_iter().min()?;
        Some(self.names[index].to_string())
    }
}

impl fmt::Debug for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Names({} series)", self.names.len())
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

    fn names() -> Names {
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
