//! End-to-end tests, in one binary because linking is slow: a module for each topic.

mod attach;
mod blocks;
mod builds;
mod check;
mod command_line;
mod config;
mod cores;
mod crates;
mod damage;
mod debuggers;
mod formats;
mod csv;
mod damage;
mod database;
mod harness;
mod launch;
mod manual;
mod leaks;
mod memory;
mod model;
mod packaging;
mod places;
mod roots;
mod shell;
mod snapshots;
mod warnings;
