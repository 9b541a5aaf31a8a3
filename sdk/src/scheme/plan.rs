//! A plan for one window: a share for each replica, and the secret that decodes their answers.

use blindsum_core::{Rows, Vector};

use super::{
    Decoder, Scheme, Setting, binary, dpf,
    draft::Sketch,
    general, masked,
    random::{Random, Secure},
    threshold,
};
use crate::Result;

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

    /// Plans the part of some functions that one query covers. That part may be zero, so the scheme
    /// must hide zero unless the query covers all. Each row is answered with this many `sums`.
    pub(crate) fn of_part(
        scheme: Scheme,
        setting: &Setting,
        functions: &[Vector],
        sums: usize,
    ) -> Result<Self> {
        if !scheme.hides_zero() {
            setting.check_functions(functions)?;
        }
        Self::unchecked(scheme, setting, functions, sums, &mut Secure::new()?)
    }

    /// Plans `functions` with the choices of `random`.
    pub(super) fn drawn(
        scheme: Scheme,
        setting: &Setting,
        functions: &[Vector],
        random: &mut dyn Random,
    ) -> Result<Self> {
        scheme.shape(setting)?;
        setting.check_functions(functions)?;
        Self::unchecked(scheme, setting, functions, 1, random)
    }

    pub(super) fn unchecked(
        scheme: Scheme,
        setting: &Setting,
        functions: &[Vector],
        sums: usize,
        random: &mut dyn Random,
    ) -> Result<Self> {
        let shape = scheme.shape(setting)?;
        let mut decoder = Decoder::new(scheme, *setting, shape, sums);
        if scheme == Scheme::Dpf {
            functions.iter().for_each(|_| decoder.add_function(dpf::steps()));
            return Ok(Self { shares: dpf::shares(setting, functions, random)?, decoder });
        }
        let layers = shape.layers as u32;
        let mut shares = vec![Rows::new(setting.field, setting.files, layers); setting.replicas];
        for function in functions {
            let draft = draft(scheme, setting, function, layers, random);
            for (share, rows) in shares.iter_mut().zip(draft.shares) {
                for row in &rows {
                    share.push(row.iter().map(|(layer, vector)| (*layer, vector)));
                }
            }
            decoder.add_function(draft.steps);
        }
        Ok(Self { shares, decoder })
    }
}

/// The rows of one function, as they are sent. The paper's schemes draw no masks: all that hides
/// the function there is the shuffle of the layers.
fn draft(
    scheme: Scheme,
    setting: &Setting,
    function: &Vector,
    layers: u32,
    random: &mut dyn Random,
) -> Sketch {
    let mut draft = match scheme {
        Scheme::Dpf => unreachable!("its shares are keys"),
        Scheme::Masked => masked::draft(setting, function, random),
        Scheme::Threshold => threshold::draft(setting, function, random),
        Scheme::Binary => binary::draft(function),
        Scheme::General => general::draft(setting, function),
    };
    if matches!(scheme, Scheme::Binary | Scheme::General) {
        draft.shuffle(layers, random);
    }
    draft
}
