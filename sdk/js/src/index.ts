// Private, verified lookups in Blindsum records. All that is exported here is kept for ever.

export { Client } from "./client.js";
export { BlindsumError, type ErrorCode } from "./error.js";
export type {
  ClientOptions,
  KeyType,
  Lookup,
  Outcome,
  Records,
  RecordsOptions,
  Replica,
  StatementStorage,
  Value,
} from "./types.js";
