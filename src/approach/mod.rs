//! Close approaches.

pub mod screen;
