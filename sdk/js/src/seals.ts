// All that only sealed records need. It is built into one file with its libraries, which lies beside
// the main one and is loaded only for such records. It has its own copy of whatever it imports, so
// it never throws an error of the package, whose class would not be the caller's.

export { sealedMatcher } from "./seal/matcher.js";
export { Blinded } from "./seal/oprf.js";
