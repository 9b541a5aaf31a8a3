//! Tests of the whole product: the real binary, real replicas and real databases.

mod retrieval;
mod support;
mod tables;
