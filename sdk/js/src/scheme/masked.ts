// The masked scheme in gf2.
//
// For N replicas a window is cut into N - 1 layers, with a uniform mask for each. Replica 0 gets the
// masks, and replica n gets them with the function added to mask n - 1. A uniform vector plus the
// function is still uniform. Answer n plus answer 0 is layer n - 1 of the result.

import { anyBits, type Bytes, xorInto } from "../formats/bytes.js";
import { encodeQuery, type Frame, type Term, vectorBytes } from "../formats/query.js";
import { randomBytes } from "./random.js";

/**
 * The query for each of the `replicas`, with a row for each function. A function is given as
 * the files at which it is 1, and those outside the frame are left out, for the same work.
 */
export function share(frame: Frame, functions: Int32Array[], replicas: number): Bytes[] {
  const { files, firstFile = 0 } = frame;
  const layers = replicas - 1;
  const rows = functions.map(() =>
    Array.from({ length: layers }, (_, layer): Term => [layer, mask(files)]),
  );
  const addFunctions = (layer: number): void => {
    for (const [row, ones] of functions.entries()) {
      const [, vector] = rows[row][layer];
      for (const file of ones) {
        // The number of files is a power of two.
        const place = (file - firstFile) & (files - 1);
        vector[place >> 3] ^= Number(place === file - firstFile) << (place & 7);
      }
    }
  };

  const queries = [encodeQuery(frame, layers, rows)];
  for (let layer = 0; layer < layers; layer++) {
    addFunctions(layer);
    queries.push(encodeQuery(frame, layers, rows));
    // In gf2, adding them again takes them away.
    addFunctions(layer);
  }
  for (const [, vector] of rows.flat()) vector.fill(0);
  return queries;
}

function mask(files: number): Uint8Array {
  const vector = randomBytes(vectorBytes(files));
  if (files < 8) vector[0] &= (1 << files) - 1;
  return vector;
}

/**
 * Adds what the `answers` decode to into the `windows`, one for each sum. Says whether all that lay
 * past the windows' ends was zero, as honest answers make it.
 */
export function decodeInto(windows: Uint8Array[], [base, ...shifted]: Uint8Array[]): boolean {
  const layerBytes = base.length / windows.length;
  let pastEnd = 0;
  for (const [layer, answer] of shifted.entries()) {
    xorInto(answer, base);
    for (const [sum, window] of windows.entries()) {
      const decoded = answer.subarray(sum * layerBytes, (sum + 1) * layerBytes);
      const target = window.subarray(layer * layerBytes);
      xorInto(target, decoded.subarray(0, target.length));
      pastEnd |= anyBits(decoded.subarray(target.length));
    }
  }
  return pastEnd === 0;
}
