//! The Blindsum replica and command line.
