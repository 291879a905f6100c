//! `ogo explore`, and drawings.

mod answers;
mod browser;
mod server;
