// The grammar of domain names, whose tables are large. It is built into one file with all that it
// needs, which lies beside the main one and is loaded only for records of that key type.

export { domain } from "./rules/domain.js";
