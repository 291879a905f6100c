//! End-to-end tests, in one binary because linking is slow: a module for each topic.

mod attach;
mod blocks;
mod builds;
mod cores;
mod damage;
mod harness;
mod launch;
mod model;
mod places;
mod roots;
mod snapshots;
mod warnings;
