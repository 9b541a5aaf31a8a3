use rand_core::{CryptoRng, RngCore, impls};

use super::*;

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// Gives these scalars in turn. The library reduces 64 bytes to one.
struct Scalars(std::slice::Iter<'static, &'static str>);

impl CryptoRng for Scalars {}

impl RngCore for Scalars {
    fn fill_bytes(&mut self, out: &mut [u8]) {
        out.fill(0);
        out[..32].copy_from_slice(&bytes(self.0.next().unwrap()));
    }

    fn try_fill_bytes(&mut self, out: &mut [u8]) -> Result<(), rand_core::Error> {
        self.fill_bytes(out);
        Ok(())
    }

    fn next_u32(&mut self) -> u32 {
        impls::next_u32_via_fill(self)
    }

    fn next_u64(&mut self) -> u64 {
        impls::next_u64_via_fill(self)
    }
}

fn test_key() -> DatasetKey {
    DatasetKey::derive(&SealKey([0xa3; 32].into()), "test key").unwrap()
}

/// RFC 9497, A.1.2.3: a batch that has the inputs of the two vectors before it.
#[test]
fn both_sides_give_the_vectors_of_the_rfc() {
    let key = test_key();
    assert_eq!(
        key.public()[..],
        bytes("c803e2cc6b05fc15064549b5920659ca4a77b2cca6f04f6b357009335476ad4e")
    );

    let inputs = [vec![0], vec![0x5a; 17]];
    let blinds = &[
        "64d37aed22a27f5191de1c1d69fadb899d8862b58eb4220029e036ec4c1f6706",
        "222a5e897cf59db8145db8d16e597e8facb80ae7d4e26d9881aa6f61d645fc0e",
    ];
    let blinded = Blinded::with(inputs.clone().map(Into::into).into(), &mut Scalars(blinds.iter()));
    let request = "863f330cc1a1259ed5a5998a23acfd37fb4351a793a5b3c090b642ddc439b945\
                   90a0145ea9da29254c3a56be4fe185465ebb3bf2a1801f7124bbbadac751e654";
    assert_eq!(blinded.request(), bytes(request));

    let nonce = &["419c4f4f5052c53c45f3da494d2b67b220d02118e0857cdbcf037f9ea84bbe0c"];
    let reply = key.reply_with(blinded.request(), &mut Scalars(nonce.iter())).unwrap();
    let expected = "aa8fa048764d5623868679402ff6108d2521884fa138cd7f9c7669a9a014267e\
                    cc5ac221950a49ceaa73c8db41b82c20372a4c8d63e5dded2db920b7eee36a2a\
                    cc203910175d786927eeb44ea847328047892ddf8590e723c37205cb74600b0a\
                    5ab5337c8eb4ceae0494c2cf89529dcf94572ed267473d567aeed6ab873dee08";
    assert_eq!(reply, bytes(expected));

    let outputs = [
        "b58cfbe118e0cb94d79b5fd6a6dafb98764dff49c14e1770b566e42402da1a7d",
        "8a9a2f3c7f085b65933594309041fc1898d42d0858e59f90814ae90571a6df60",
    ];
    let secrets = blinded.finalize(&key.public(), &reply).unwrap();
    for (place, output) in outputs.map(bytes).iter().enumerate() {
        assert_eq!(secrets[place].0[..], output[..]);
        assert_eq!(key.evaluate(&inputs[place]).0[..], output[..]);
    }
}

#[test]
fn a_reply_that_is_wrong_anywhere_gives_no_secret_at_all() {
    let key = test_key();
    let blinded = Blinded::new([Some(&b"real"[..]), None].into_iter()).unwrap();
    let reply = key.reply(blinded.request()).unwrap();
    assert!(blinded.finalize(&key.public(), &reply).is_some());
    for place in 0..reply.len() {
        let mut wrong = reply.clone();
        wrong[place] ^= 2;
        assert!(blinded.finalize(&key.public(), &wrong).is_none(), "{place}");
        assert!(blinded.finalize(&key.public(), &reply[..place]).is_none(), "{place}");
    }
    assert!(blinded.finalize(&key.public(), &[&reply[..], &[0]].concat()).is_none());
}

#[test]
fn a_seal_key_is_read_back_and_a_wrong_letter_shows() {
    let key = SealKey([7; 32].into());
    let text = key.to_text();
    assert_eq!(format!("\u{feff}{}\r\n", *text).parse::<SealKey>().unwrap().0, key.0);
    assert!(text.replacen("Bwc", "Bwd", 1).parse::<SealKey>().is_err());
    assert_eq!(format!("{key:?}"), "SealKey(secret)");
}
