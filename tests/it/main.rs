//! Tests of the whole product: the real binary, real replicas and real databases.

mod commands;
mod compatibility;
// Only Linux answers at every loopback address.
#[cfg(target_os = "linux")]
mod connections;
mod cors;
mod crowds;
mod dashboard;
mod faults;
mod folders;
mod gateway;
mod help;
mod http;
mod limits;
mod mistakes;
mod operations;
mod overrides;
mod privacy;
mod rates;
mod records;
mod refusals;
mod retrieval;
mod saving;
#[cfg(unix)]
mod scale;
mod shards;
#[cfg(unix)]
mod shutdown;
mod socks;
mod spans;
mod store;
mod support;
mod table_advice;
mod tables;
#[cfg(unix)]
mod terminal;
mod tls;
mod trust;
mod versions;
