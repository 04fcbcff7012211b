//! An admissible region at a later time.
//!
//! Its orbits run from those that graze the atmosphere to those that nearly escape, and its rim
//! holds some that do neither. No set of elements and no full force model covers them all, so they
//! are carried in Cartesian coordinates by a theory that holds for every conic, and corrected by the
//! true dynamics wherever those apply.

mod carry;
mod centres;
mod search;
