// Gives each item a slot of its own, out of the few that it may take.
//
// Items are placed one at a time. A breadth-first search from an item's slots follows each holder
// to its other slots until it meets a free one, and the holders on that path then move up. It tries
// every path, so an item goes without only if no assignment could place them all.

export const EMPTY = -1;

/** For each of the `slots`, the item that holds it. Item i may take any of `choices[i]`. */
export function assign(choices: number[][], slots: number): Int32Array {
  const holders = new Int32Array(slots).fill(EMPTY);
  for (const [item, own] of choices.entries()) {
    // For each slot that was reached, the slot whose holder could move into it. A Map's iterator
    // also visits what is added meanwhile, so this is the queue too.
    const cameFrom = new Map(own.map((slot) => [slot, EMPTY]));
    for (const slot of cameFrom.keys()) {
      if (holders[slot] === EMPTY) {
        moveUp(holders, cameFrom, slot, item);
        break;
      }
      for (const next of choices[holders[slot]]) {
        if (!cameFrom.has(next)) cameFrom.set(next, slot);
      }
    }
  }
  return holders;
}

function moveUp(
  holders: Int32Array,
  cameFrom: Map<number, number>,
  free: number,
  item: number,
): void {
  let slot = free;
  while (slot !== EMPTY) {
    const previous = cameFrom.get(slot) ?? EMPTY;
    holders[slot] = previous === EMPTY ? item : holders[previous];
    slot = previous;
  }
}
