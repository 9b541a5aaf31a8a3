// What each key type must say about its keys and rules. docs/formats.md has the grammars, on which
// every client must agree for ever.

/** A node in the tree of a key type. */
export interface Path {
  tree: number;
  depth: number;
  /** The name or the digits in ASCII, or the bytes of the address. */
  content: Uint8Array;
}

/** Why some text is no key of a type, with the remedy. It follows "a key", and never quotes one. */
export type Invalid = string;

/** One kind of rule. */
export interface Kind {
  /** The byte that stands for it in a hash. */
  code: number;
  /** Whether it covers its own path, all below that, or both. */
  scope: "exact" | "below" | "cover";
  isException: boolean;
  /** A rule of a higher rank beats even more specific ones, as adblock's exceptions do. */
  rank: number;
  /** What stands before and after its path. */
  before: string;
  after: string;
}

export interface Grammar {
  /** In the order of their codes. */
  kinds: Kind[];
  /** How many rules can cover a key that is as deep as keys get in practice. */
  usualRules: number;
  /** The path of a key that has no white space at its ends. */
  read(key: string): Path | Invalid;
  /** The content of the node on the way to `path` at `depth`. */
  contentAt(path: Path, depth: number): Uint8Array;
  /** The one spelling of a path. */
  spell(path: Path): string;
}

export function kind(
  code: number,
  scope: Kind["scope"],
  before = "",
  after = "",
  rank = 0,
  isException = false,
): Kind {
  return { code, scope, isException, rank, before, after };
}

export function ancestor(grammar: Grammar, path: Path, depth: number): Path {
  return { tree: path.tree, depth, content: grammar.contentAt(path, depth) };
}

/** The bytes of a path after the byte `code`, as they are hashed or blinded. */
export function prefixed(code: number, { tree, depth, content }: Path): Uint8Array {
  const bytes = new Uint8Array(3 + content.length);
  bytes.set([code, tree, depth]);
  bytes.set(content, 3);
  return bytes;
}
