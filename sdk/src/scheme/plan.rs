//! A plan for one window: a share for each replica, and the secret that decodes their answers.

use std::fmt;

use blindsum_core::{Kernel, Rows, Vector, Window};
use zeroize::Zeroizing;

use super::{
    Scheme, Setting, Shape, binary,
    draft::{Draft, Step},
    general, masked,
    random::{Random, Secure},
    threshold::{self, Corrector},
};
use crate::{Error, Result};

/// The queries for one window of some functions. It prints no secret, and is zeroed on drop.
///
/// ```
/// use blindsum_sdk::{Field, Vector, scheme::{Plan, Scheme, Setting}};
///
/// let second_of_three = Vector::from_elements(Field::GF2, &[0, 1, 0])?;
/// let plan = Plan::new(Scheme::Masked, &Setting::new(Field::GF2, 3, 2), &[second_of_three])?;
/// assert_eq!(plan.shares.len(), 2);
/// # Ok::<(), blindsum_sdk::Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The rows for each replica, in order. Use them for one window only.
    pub shares: Vec<Rows>,
    /// Turns their answers into results.
    pub decoder: Decoder,
}

impl Plan {
    /// Plans `functions`, each with randomness of its own from the operating system.
    pub fn new(scheme: Scheme, setting: &Setting, functions: &[Vector]) -> Result<Self> {
        Self::drawn(scheme, setting, functions, &mut Secure::new()?)
    }

    pub(super) fn drawn(
        scheme: Scheme,
        setting: &Setting,
        functions: &[Vector],
        random: &mut dyn Random,
    ) -> Result<Self> {
        let shape = scheme.shape(setting)?;
        setting.check_functions(functions)?;
        let layers = shape.layers as u32;
        let mut shares = vec![Rows::new(setting.field, setting.files, layers); setting.replicas];
        let mut steps = Vec::new();
        for function in functions {
            let mut draft = match scheme {
                Scheme::Masked => masked::draft(setting, function, random),
                Scheme::Threshold => threshold::draft(setting, function, random),
                Scheme::Binary => binary::draft(function),
                Scheme::General => general::draft(setting, function),
            };
            if matches!(scheme, Scheme::Binary | Scheme::General) {
                draft.shuffle(layers, random);
            }
            let Draft { shares: rows, steps: mut own } = draft;
            for (share, rows) in shares.iter_mut().zip(rows) {
                rows.iter().for_each(|row| share.push(row.iter().map(|(layer, v)| (*layer, v))));
            }
            own.sort_unstable_by_key(|step| step.layer);
            steps.push(own);
        }
        Ok(Self { shares, decoder: Decoder { scheme, setting: *setting, shape, steps } })
    }
}

impl Setting {
    pub(crate) fn check_functions(&self, functions: &[Vector]) -> Result<()> {
        let Self { field, files, .. } = *self;
        if functions.is_empty() {
            Err(Error::usage("there is nothing to retrieve; give at least one file or function"))
        } else if functions.iter().any(|f| (f.field(), f.files()) != (field, files)) {
            Err(Error::usage(format!("give every function {files} coefficients in {field}")))
        } else if functions.iter().any(Vector::is_zero) {
            Err(Error::ZeroFunction)
        } else {
            Ok(())
        }
    }
}

/// The reader's half of a [`Plan`].
pub struct Decoder {
    scheme: Scheme,
    setting: Setting,
    shape: Shape,
    /// For each function, by layer. The threshold scheme has none.
    steps: Vec<Zeroizing<Vec<Step>>>,
}

/// The results for one window.
#[non_exhaustive]
pub struct Decoded {
    /// The window of each function's result.
    pub results: Vec<Zeroizing<Vec<u8>>>,
    /// The replicas whose wrong answers were corrected, by their place in [`Plan::shares`].
    pub liars: Vec<usize>,
    /// Whether the layers were zero past the window's end, as honest answers make them.
    ///
    /// Either verify every symbol of the results and this too, or verify nothing: a check of some
    /// symbols can fail for some functions only.
    pub zero_past_end: bool,
}

impl Decoder {
    /// How many replicas must answer.
    pub fn answers_needed(&self) -> usize {
        self.setting.replicas - self.setting.trust.spare
    }

    /// The size of each replica's answer for `window`.
    pub fn answer_bytes(&self, window: Window) -> usize {
        self.steps.len() * self.shape.share(&self.setting).0 as usize * self.row_bytes(window)
    }

    /// Whether `answer` has the right size for `window`, and only symbols of the field.
    pub fn accepts(&self, window: Window, answer: &[u8]) -> bool {
        answer.len() == self.answer_bytes(window) && self.setting.field.holds(answer)
    }

    fn row_bytes(&self, window: Window) -> usize {
        window.layer_length(self.shape.layers as u32) as usize * self.setting.field.answer_bytes()
    }

    /// Decodes `answers`: for each replica, its rows end to end, or `None` if it gave none. An
    /// answer that [`accepts`](Self::accepts) refuses counts as none.
    pub fn decode(&self, window: Window, answers: &[Option<&[u8]>]) -> Result<Decoded> {
        let usable = |&n: &usize| answers[n].is_some_and(|answer| self.accepts(window, answer));
        let answered: Vec<_> = (0..answers.len()).filter(usable).collect();
        if answers.len() != self.setting.replicas || answered.len() < self.answers_needed() {
            return Err(Error::usage(format!(
                "decoding needs a place for each of {} replicas, and well-formed answers from {}",
                self.setting.replicas,
                self.answers_needed()
            )));
        }
        let (row_bytes, part) =
            (self.row_bytes(window), self.answer_bytes(window) / self.steps.len());
        let mut corrector =
            (self.scheme == Scheme::Threshold).then(|| Corrector::new(&self.setting, answered));

        let (mut results, mut past_end) = (Vec::new(), 0);
        for (function, steps) in self.steps.iter().enumerate() {
            let own = function * part..(function + 1) * part;
            let rows: Vec<_> = answers.iter().map(|a| a.and_then(|a| a.get(own.clone()))).collect();
            let rows: Vec<_> = rows.into_iter().map(Option::unwrap_or_default).collect();
            let mut result = Zeroizing::new(vec![0; row_bytes * self.shape.layers as usize]);
            match &mut corrector {
                Some(corrector) => corrector.decode(&rows, row_bytes, &mut result)?,
                None => self.follow(steps, &rows, row_bytes, &mut result),
            }
            let end = window.length as usize * self.setting.field.answer_bytes();
            past_end = result.drain(end..).fold(past_end, |any, byte| any | byte);
            results.push(result);
        }
        let liars = corrector.map_or_else(Vec::new, |corrector| corrector.liars);
        Ok(Decoded { results, liars, zero_past_end: past_end == 0 })
    }

    fn follow(&self, steps: &[Step], rows: &[&[u8]], row_bytes: usize, result: &mut [u8]) {
        let term = |step: &Step| {
            (
                step.coefficient,
                &rows[step.source.replica][step.source.row * row_bytes..][..row_bytes],
            )
        };
        for steps in steps.chunk_by(|a, b| a.layer == b.layer) {
            let layer = &mut result[steps[0].layer as usize * row_bytes..][..row_bytes];
            let terms: Vec<_> = steps.iter().map(term).collect();
            Kernel::best().combine(self.setting.field, &terms, layer);
        }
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
