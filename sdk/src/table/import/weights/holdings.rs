//! The numbers of a weights file as they are laid out, and what their sums say of that layout.

use zeroize::{DefaultIsZeroes, Zeroizing};

use crate::table::{
    Decimal,
    import::{
        error::Result,
        survey::Survey,
        wording::{mentions_total, names_functions, names_series},
    },
};

/// How far a total may be from the sum of its rounded parts, as a share of it.
const TOLERANCE: f64 = 0.01;

pub struct Holdings {
    pub lines: Vec<u64>,
    pub labels: Zeroizing<Vec<String>>,
    /// For each column, whether a number in it has a percent sign.
    pub has_percent_sign: Vec<bool>,
    /// Row by row.
    cells: Zeroizing<Vec<Secret>>,
}

#[derive(Clone, Copy, Default)]
struct Secret(Option<Decimal>);

impl DefaultIsZeroes for Secret {}

impl Holdings {
    pub fn read(survey: &mut Survey) -> Result<Self> {
        let columns: Vec<_> = survey.numeric.iter().map(|column| column.index).collect();
        let mut holdings = Self {
            lines: Vec::new(),
            labels: Zeroizing::default(),
            has_percent_sign: vec![false; columns.len()],
            // All room at once, since growing would free weights without zeroing them.
            cells: Zeroizing::new(Vec::with_capacity(survey.rows * columns.len())),
        };
        survey.read(|row, label, values| {
            holdings.lines.push(row.line);
            holdings.labels.push(label);
            holdings.cells.extend(values.iter().copied().map(Secret));
            for (has_sign, &column) in holdings.has_percent_sign.iter_mut().zip(&columns) {
                *has_sign |= row.get(column).contains('%');
            }
            Ok(())
        })?;
        Ok(holdings)
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    pub fn columns(&self) -> usize {
        self.has_percent_sign.len()
    }

    pub fn get(&self, row: usize, column: usize) -> Option<Decimal> {
        self.cells[row * self.columns() + column].0
    }

    /// The cell, near enough, with 0 for a missing one.
    pub fn size(&self, row: usize, column: usize) -> f64 {
        self.get(row, column).map_or(0.0, Decimal::to_f64)
    }

    /// For each row, whether it is named as a total, and is one: it has no numbers, or in some
    /// column the sum of all holdings, or of those since the last total.
    pub fn totals(&self) -> Vec<bool> {
        let is_named: Vec<_> = self.labels.iter().map(|label| mentions_total(label)).collect();
        if !is_named.contains(&true) {
            return is_named;
        }
        let is_blank = |row| (0..self.columns()).all(|column| self.get(row, column).is_none());
        let mut totals: Vec<_> =
            (0..self.rows()).map(|row| is_named[row] && is_blank(row)).collect();
        for column in 0..self.columns() {
            let holdings = (0..self.rows()).filter(|&row| !is_named[row]);
            let all: f64 = holdings.map(|row| self.size(row, column)).sum();
            let mut section = 0.0;
            for (row, is_total) in totals.iter_mut().enumerate() {
                let size = self.size(row, column);
                if is_named[row] {
                    *is_total |= size != 0.0 && (is_near(size, all) || is_near(size, section));
                    section = 0.0;
                } else {
                    section += size;
                }
            }
        }
        totals
    }

    /// Whether each row is a portfolio, under a header of series. Two of three signs must say so:
    /// the word in the `corner`, rows that each add up to a whole, and `names` that look like tickers.
    pub fn has_functions_in_rows(&self, corner: &str, names: &[String]) -> bool {
        let is_whole = |sum: f64| is_near(sum, 1.0) || is_near(sum, 100.0);
        let row_sum = |row| (0..self.columns()).map(|column| self.size(row, column)).sum();
        let column_sum = |column| (0..self.rows()).map(|row| self.size(row, column)).sum();
        if names.len() < 2
            || names_series(corner)
            || (0..self.columns()).map(column_sum).all(is_whole)
        {
            return false;
        }
        let has_lower_case = |text: &String| text.contains(char::is_lowercase);
        // `portfolio,A,B` above `bold,0.7,0.3` shows all three.
        let signs = [
            names_functions(corner),
            (0..self.rows()).map(row_sum).all(is_whole),
            !names.iter().any(has_lower_case) && self.labels.iter().all(has_lower_case),
        ];
        signs.into_iter().filter(|&sign| sign).count() >= 2
    }
}

fn is_near(number: f64, target: f64) -> bool {
    (number - target).abs() <= TOLERANCE * target.abs()
}
