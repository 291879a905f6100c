//! End-to-end tests, in one binary because linking is slow: a module for each topic.

mod attach;
mod blocks;
mod builds;
mod check;
mod command_line;
mod config;
mod cores;
mod crates;
mod csv;
mod damage;
mod database;
mod debuggers;
mod embed;
mod formats;
mod harness;
mod launch;
mod leaks;
mod manual;
mod memory;
mod model;
mod packaging;
mod places;
mod roots;
mod shell;
mod snapshots;
mod warnings;
