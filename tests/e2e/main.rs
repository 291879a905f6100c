//! End-to-end tests, in one binary because linking is slow: a module for each topic.

mod harness;
