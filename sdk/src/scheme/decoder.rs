//! Turns the replicas' answers for one window into the results of its functions.

use std::fmt;

use blindsum_core::{Kernel, Window, internal::secret::any_bits};
use zeroize::Zeroizing;

use super::{
    Scheme, Setting, Shape,
    draft::{RowId, Step},
    threshold::Corrector,
};
use crate::{Error, Result};

/// The reader's half of a [`Plan`](super::Plan).
pub struct Decoder {
    scheme: Scheme,
    setting: Setting,
    shape: Shape,
    /// The sums in the answer to a row: 1, or for a split row the number of groups.
    sums: usize,
    /// For each function, by layer. The threshold scheme has none.
    steps: Vec<Zeroizing<Vec<Step>>>,
}

/// The results for one window.
#[non_exhaustive]
pub struct Decoded {
    /// The window of each function's result.
    pub results: Vec<Zeroizing<Vec<u8>>>,
    /// The replicas whose wrong answers were corrected, by their place in
    /// [`Plan::shares`](super::Plan::shares).
    pub liars: Vec<usize>,
    /// Whether the layers were zero past the window's end, as honest answers make them.
    ///
    /// Either verify every symbol of the results and this too, or verify nothing: a check of some
    /// symbols can fail for some functions only.
    pub zero_past_end: bool,
}

impl Decoder {
    /// A decoder of no functions yet.
    pub(super) fn new(scheme: Scheme, setting: Setting, shape: Shape, sums: usize) -> Self {
        Self { scheme, setting, shape, sums, steps: Vec::new() }
    }

    /// Notes how to decode the function whose rows come next in each share.
    pub(super) fn add_function(&mut self, mut steps: Zeroizing<Vec<Step>>) {
        steps.sort_unstable_by_key(|step| step.layer);
        self.steps.push(steps);
    }

    /// How many replicas must answer.
    pub fn answers_needed(&self) -> usize {
        self.setting.replicas - self.setting.trust.spare
    }

    /// The size of each replica's answer for `window`.
    pub fn answer_bytes(&self, window: Window) -> usize {
        self.steps.len() * self.function_bytes(window)
    }

    /// Whether `answer` has the right size for `window`, and only symbols of the field.
    pub fn accepts(&self, window: Window, answer: &[u8]) -> bool {
        answer.len() == self.answer_bytes(window) && self.setting.field.holds(answer)
    }

    /// Decodes `answers`: for each replica, its rows end to end, or `None` if it gave none. An
    /// answer that [`accepts`](Self::accepts) refuses counts as none.
    pub fn decode(&self, window: Window, answers: &[Option<&[u8]>]) -> Result<Decoded> {
        let answered = self.answered(window, answers)?;
        let mut corrector = match self.scheme {
            Scheme::Threshold => Some(Corrector::new(&self.setting, answered)),
            Scheme::Masked | Scheme::Binary | Scheme::General | Scheme::Dpf => None,
        };
        let row_bytes = self.row_bytes(window);

        let mut results = Vec::new();
        let mut bits_past_end = 0;
        for (function, steps) in self.steps.iter().enumerate() {
            let parts = self.parts_for(function, window, answers);
            let mut result = Zeroizing::new(vec![0; row_bytes * self.shape.layers as usize]);
            match &mut corrector {
                Some(corrector) => corrector.decode(&parts, row_bytes, &mut result)?,
                None => self.follow(steps, &parts, row_bytes, &mut result),
            }
            let (result, past_end) = self.join_layers(result, window);
            bits_past_end |= past_end;
            results.push(result);
        }
        let liars = corrector.map(Corrector::into_liars).unwrap_or_default();
        Ok(Decoded { results, liars, zero_past_end: bits_past_end == 0 })
    }

    /// Turns `layers`, each with every sum, into sums that each have the whole window. With them
    /// comes the OR of all the bytes that lay past the window's end.
    fn join_layers(&self, layers: Zeroizing<Vec<u8>>, window: Window) -> (Zeroizing<Vec<u8>>, u8) {
        if self.shape.layers == 1 || layers.is_empty() {
            return (layers, 0);
        }
        let row_bytes = self.row_bytes(window);
        let sum_bytes = row_bytes / self.sums;
        let window_bytes = window.length as usize * self.setting.field.answer_bytes();
        let mut joined = Zeroizing::new(Vec::with_capacity(self.sums * window_bytes));
        let mut past_end = 0;
        for sum in 0..self.sums {
            let mut left = window_bytes;
            for layer in layers.chunks(row_bytes) {
                let part = &layer[sum * sum_bytes..][..sum_bytes];
                let (within, beyond) = part.split_at(left.min(sum_bytes));
                joined.extend_from_slice(within);
                left -= within.len();
                past_end |= any_bits(beyond);
            }
        }
        (joined, past_end)
    }

    /// The replicas whose answers are well formed, if they are enough.
    fn answered(&self, window: Window, answers: &[Option<&[u8]>]) -> Result<Vec<usize>> {
        let mut answered = Vec::new();
        for (replica, answer) in answers.iter().enumerate() {
            if answer.is_some_and(|answer| self.accepts(window, answer)) {
                answered.push(replica);
            }
        }
        if answers.len() != self.setting.replicas || answered.len() < self.answers_needed() {
            return Err(Error::usage(format!(
                "decoding needs a place for each of {} replicas, and well-formed answers from {}",
                self.setting.replicas,
                self.answers_needed()
            )));
        }
        Ok(answered)
    }

    /// The part of each replica's answer that belongs to `function`. It is empty if there is none.
    fn parts_for<'a>(
        &self,
        function: usize,
        window: Window,
        answers: &[Option<&'a [u8]>],
    ) -> Vec<&'a [u8]> {
        let start = function * self.function_bytes(window);
        let end = start + self.function_bytes(window);
        let part_of = |answer: &Option<&'a [u8]>| {
            let bytes = answer.unwrap_or_default();
            bytes.get(start..end).unwrap_or_default()
        };
        answers.iter().map(part_of).collect()
    }

    /// Fills each layer of `result` with the combination of rows that its steps name.
    fn follow(&self, steps: &[Step], parts: &[&[u8]], row_bytes: usize, result: &mut [u8]) {
        let term_of = |step: &Step| {
            let RowId { replica, row } = step.source;
            let symbols = &parts[replica][row * row_bytes..][..row_bytes];
            (step.coefficient, symbols)
        };
        for layer_steps in steps.chunk_by(|a, b| a.layer == b.layer) {
            let start = layer_steps[0].layer as usize * row_bytes;
            let layer = &mut result[start..][..row_bytes];
            let terms: Vec<_> = layer_steps.iter().map(term_of).collect();
            Kernel::best().combine(self.setting.field, &terms, layer);
        }
    }

    /// The size of one replica's answer to one function.
    fn function_bytes(&self, window: Window) -> usize {
        self.shape.rows_per_replica(&self.setting) as usize * self.row_bytes(window)
    }

    /// The size of the answer to one row: one layer of each of its sums.
    fn row_bytes(&self, window: Window) -> usize {
        let symbols = window.layer_length(self.shape.layers as u32);
        self.sums * symbols as usize * self.setting.field.answer_bytes()
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Decoder({} secret functions, {})", self.steps.len(), self.scheme)
    }
}

impl fmt::Debug for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoded").field("liars", &self.liars).finish_non_exhaustive()
    }
}
