//! An admissible region at a later time.
//!
//! Its orbits range from those that graze the atmosphere to those that nearly escape, and its rim holds some beyond
//! both limits. No set of elements and no full force model covers them all. So they are propagated in Cartesian
//! coordinates by the stand-in, which holds for every conic, and each patch's centre is corrected by the true dynamics
//! where those apply. A few more integrated orbits measure the error that is left.

mod carry;
mod centres;
mod search;
