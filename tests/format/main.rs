//! Holds the library to `docs/format.md`, by way of a second decoder written from that page alone.

#[path = "../common/mod.rs"]
mod common;

mod additions;
mod agreement;
mod bases;
mod decoder;
mod golden;
mod recipes;
mod refusals;
mod writer;
