// The part of tr46 that is used. The package has no declarations of its own.

declare module "tr46" {
  /** Gives null for a name that is refused. Each option that is left out is off. */
  export function toASCII(
    name: string,
    options: { checkBidi: boolean; checkJoiners: boolean },
  ): string | null;
}
