//! Both sides of the OPRF, and the bytes that pass between them.
//!
//! A request is blinded elements end to end. Its reply is their evaluations, and then one proof for all.

use rand_core::{CryptoRngCore, OsRng, RngCore};
use voprf::{
    BlindedElement, EvaluationElement, Group, Proof, Ristretto255, VoprfClient, VoprfServer,
};
use zeroize::Zeroizing;

use super::{NO_RANDOMNESS, SealKey, Secret};
use crate::FormatError;

/// The size of an element, and of a public key.
pub const ELEMENT_BYTES: usize = 32;
const PROOF_BYTES: usize = 64;

/// The most elements in one request, which take a replica about a tenth of a second.
pub const MOST_ELEMENTS: usize = 1024;

/// The longest input. No key that can be published is as long, even after NFC has lengthened it.
pub const MOST_INPUT_BYTES: usize = 16 << 10;

const MALFORMED: FormatError =
    FormatError::Invalid("send 1 to 1,024 elements of ristretto255, each of 32 bytes");

/// The key pair of one dataset.
pub struct DatasetKey(VoprfServer<Ristretto255>);

/// The number of elements in a request, by its size alone.
pub fn count_elements(request: &[u8]) -> Result<usize, FormatError> {
    let (elements, []) = request.as_chunks::<ELEMENT_BYTES>() else { return Err(MALFORMED) };
    (1..=MOST_ELEMENTS).contains(&elements.len()).then_some(elements.len()).ok_or(MALFORMED)
}

impl DatasetKey {
    /// The pair that `seal_key` gives for the dataset of this name.
    pub fn derive(seal_key: &SealKey, dataset: &str) -> Result<Self, FormatError> {
        let server = VoprfServer::new_from_seed(&seal_key.0[..], dataset.as_bytes());
        server
            .map(Self)
            .map_err(|_| FormatError::Invalid("the dataset's name is too long; shorten it"))
    }

    /// The public half, which a header holds.
    pub fn public(&self) -> [u8; ELEMENT_BYTES] {
        Ristretto255::serialize_elem(self.0.get_public_key()).into()
    }

    /// What a reader gets for `input`, which is within the limit.
    pub fn evaluate(&self, input: &[u8]) -> Secret {
        // It fails only if the input hashes to the identity, which nobody can bring about.
        Secret::new(&self.0.evaluate(input).expect("the input is within the limit"))
    }

    /// The reply to a request, if each of its elements is in the group.
    pub fn reply(&self, request: &[u8]) -> Result<Vec<u8>, FormatError> {
        self.reply_with(request, &mut OsRng)
    }

    pub(super) fn reply_with(
        &self,
        request: &[u8],
        random: &mut impl CryptoRngCore,
    ) -> Result<Vec<u8>, FormatError> {
        count_elements(request)?;
        let elements = request.chunks(ELEMENT_BYTES).map(BlindedElement::deserialize);
        let elements: Vec<_> = elements.collect::<Result<_, _>>().map_err(|_| MALFORMED)?;
        let evaluated =
            self.0.batch_blind_evaluate(random, &elements).expect("they are within the limit");
        let mut reply = Vec::with_capacity(request.len() + PROOF_BYTES);
        for message in &evaluated.messages {
            reply.extend(message.serialize());
        }
        reply.extend(evaluated.proof.serialize());
        Ok(reply)
    }
}

/// One request, and what its reader keeps until the reply. Every element is uniform, whatever its input.
pub struct Blinded {
    inputs: Vec<Zeroizing<Vec<u8>>>,
    states: Vec<VoprfClient<Ristretto255>>,
    request: Vec<u8>,
}

impl Blinded {
    /// Blinds inputs that are within the limit. One that is `None` is random, and takes the same work.
    pub fn new<'i>(inputs: impl Iterator<Item = Option<&'i [u8]>>) -> Result<Self, FormatError> {
        let mut filled = Vec::new();
        for input in inputs {
            let mut random = [0; ELEMENT_BYTES];
            OsRng.try_fill_bytes(&mut random).map_err(|_| NO_RANDOMNESS)?;
            filled.push(Zeroizing::new(input.unwrap_or(&random).to_vec()));
        }
        Ok(Self::with(filled, &mut OsRng))
    }

    pub(super) fn with(inputs: Vec<Zeroizing<Vec<u8>>>, random: &mut impl CryptoRngCore) -> Self {
        let mut states = Vec::with_capacity(inputs.len());
        let mut request = Vec::with_capacity(inputs.len() * ELEMENT_BYTES);
        for input in &inputs {
            let blinded = VoprfClient::blind(input, random).expect("the input is within the limit");
            request.extend(blinded.message.serialize());
            states.push(blinded.state);
        }
        Self { inputs, states, request }
    }

    /// What to send.
    pub fn request(&self) -> &[u8] {
        &self.request
    }

    /// The number of elements.
    pub fn count(&self) -> usize {
        self.inputs.len()
    }

    /// The size of an honest reply.
    pub fn reply_bytes(&self) -> usize {
        self.request.len() + PROOF_BYTES
    }

    /// The secret of each input, if `reply` proves that every element was evaluated under `public`.
    pub fn finalize(&self, public: &[u8; ELEMENT_BYTES], reply: &[u8]) -> Option<Vec<Secret>> {
        let (elements, proof) = reply.split_at_checked(self.request.len())?;
        let proof = Proof::deserialize(proof).ok().filter(|_| proof.len() == PROOF_BYTES)?;
        let elements = elements.chunks(ELEMENT_BYTES).map(EvaluationElement::deserialize);
        let elements: Vec<_> = elements.collect::<Result<_, _>>().ok()?;
        let public = Ristretto255::deserialize_elem(public).ok()?;
        let outputs =
            VoprfClient::batch_finalize(&self.inputs, &self.states, &elements, &proof, public)
                .ok()?;
        outputs.map(|output| Some(Secret::new(&output.ok()?))).collect()
    }
}
