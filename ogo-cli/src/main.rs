//! The `ogo` command.

fn main() {}
