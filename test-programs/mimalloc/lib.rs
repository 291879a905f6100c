//! Cargo needs a target in each package.
