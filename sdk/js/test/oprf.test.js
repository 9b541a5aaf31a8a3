// The OPRF as it is shipped, on the vectors of RFC 9497, A.1.2.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Blinded } from "../dist/seals.js";

const bytes = (...parts) => Buffer.from(parts.join(""), "hex");
const hex = (array) => Buffer.from(array).toString("hex");

const PUBLIC_KEY = bytes("c803e2cc6b05fc15064549b5920659ca4a77b2cca6f04f6b357009335476ad4e");

const SHORT = {
  input: "00",
  blind: "64d37aed22a27f5191de1c1d69fadb899d8862b58eb4220029e036ec4c1f6706",
  blinded: "863f330cc1a1259ed5a5998a23acfd37fb4351a793a5b3c090b642ddc439b945",
  evaluated: "aa8fa048764d5623868679402ff6108d2521884fa138cd7f9c7669a9a014267e",
  output:
    "b58cfbe118e0cb94d79b5fd6a6dafb98764dff49c14e1770b566e42402da1a7d" +
    "a4d8527693914139caee5bd03903af43a491351d23b430948dd50cde10d32b3c",
};
const LONG = {
  input: "5a".repeat(17),
  blind: SHORT.blind,
  blinded: "cc0b2a350101881d8a4cba4c80241d74fb7dcbfde4a61fde2f91443c2bf9ef0c",
  evaluated: "60a59a57208d48aca71e9e850d22674b611f752bed48b36f7a91b372bd7ad468",
  output:
    "8a9a2f3c7f085b65933594309041fc1898d42d0858e59f90814ae90571a6df60" +
    "356f4610bf816f27afdd84f47719e480906d27ecd994985890e5f539e7ea74b6",
};
const SECOND_OF_BATCH = {
  ...LONG,
  blind: "222a5e897cf59db8145db8d16e597e8facb80ae7d4e26d9881aa6f61d645fc0e",
  blinded: "90a0145ea9da29254c3a56be4fe185465ebb3bf2a1801f7124bbbadac751e654",
  evaluated: "cc5ac221950a49ceaa73c8db41b82c20372a4c8d63e5dded2db920b7eee36a2a",
};
const VECTORS = [
  [
    [SHORT],
    "ddef93772692e535d1a53903db24367355cc2cc78de93b3be5a8ffcc6985dd06" +
      "6d4346421d17bf5117a2a1ff0fcb2a759f58a539dfbe857a40bce4cf49ec600d",
  ],
  [
    [LONG],
    "401a0da6264f8cf45bb2f5264bc31e109155600babb3cd4e5af7d181a2c9dc0a" +
      "67154fabf031fd936051dec80b0b6ae29c9503493dde7393b722eafdf5a50b02",
  ],
  [
    [SHORT, SECOND_OF_BATCH],
    "cc203910175d786927eeb44ea847328047892ddf8590e723c37205cb74600b0a" +
      "5ab5337c8eb4ceae0494c2cf89529dcf94572ed267473d567aeed6ab873dee08",
  ],
];

/** Blinds as the vector does, and gives its reply too. The library adds 1 to the number that it draws. */
function prepare(t, [items, proof]) {
  const blinds = items.map(({ blind }) => bytes(blind));
  const { getRandomValues } = crypto;
  const random = t.mock.method(crypto, "getRandomValues", (array) => {
    if (array.length !== 48) return getRandomValues.call(crypto, array);
    array.set(blinds.shift());
    array[0]--;
    return array;
  });
  const blinded = new Blinded(items.map(({ input }) => bytes(input)));
  random.mock.restore();
  return [blinded, bytes(...items.map(({ evaluated }) => evaluated), proof)];
}

test("blinding and finalising give the vectors of the RFC", (t) => {
  for (const vector of VECTORS) {
    const [items] = vector;
    const [blinded, reply] = prepare(t, vector);
    assert.equal(hex(blinded.request), items.map((item) => item.blinded).join(""));
    assert.equal(blinded.replyBytes, reply.length);
    assert.deepEqual(
      blinded.finalize(PUBLIC_KEY, reply).map(hex),
      items.map(({ output }) => output),
    );
  }
});

test("a reply that is wrong anywhere, or is under another key, gives no output", (t) => {
  const [blinded, reply] = prepare(t, VECTORS[2]);
  for (let place = 0; place < reply.length; place++) {
    const wrong = Buffer.from(reply);
    wrong[place] ^= 2;
    assert.equal(blinded.finalize(PUBLIC_KEY, wrong), undefined, `byte ${place}`);
  }
  assert.equal(blinded.finalize(PUBLIC_KEY, Buffer.from(reply).fill(0, 0, 32)), undefined);
  for (const key of [bytes(SHORT.blinded), Buffer.alloc(32), Buffer.alloc(32, 255)]) {
    assert.equal(blinded.finalize(key, reply), undefined);
  }
});
