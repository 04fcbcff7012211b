//! The library's astrodynamics, against Orekit, the `sgp4` crate, identities and finite differences.

mod admissible;
mod allocation;
mod approach;
mod associate;
mod codes;
mod confidence;
mod driver;
mod dynamics;
mod elements;
mod fit;
mod frames;
mod guesses;
mod hard_cases;
mod honesty;
mod measured;
mod models;
mod predict;
mod reentry;
mod regression;
mod screening;
mod search;
mod sensors;
mod sgp4;
mod statistics;
#[path = "../support/mod.rs"]
mod support;
mod tle_fit;
mod tracklets;
mod turned;
