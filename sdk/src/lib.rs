//! The Blindsum client.
