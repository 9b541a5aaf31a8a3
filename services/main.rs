//! The `blindsum` command.

fn main() {}
