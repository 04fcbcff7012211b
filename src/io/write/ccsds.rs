//! What the CCSDS messages that are written, in keyword = value notation, have in common.

use std::io::{self, Write};

use crate::astro::Epoch;

/// A name as the printable ASCII on one line that the standards allow.
pub(in crate::io) fn value(name: &str) -> String {
    let plain: String = name
        .trim()
        .chars()
        .take(200)
        .map(|c| if c == ' ' || (c.is_ascii_graphic() && !"[]".contains(c)) { c } else { '_' })
        .collect();
    if plain.is_empty() { "UNKNOWN".into() } else { plain }
}

pub(in crate::io) fn time(epoch: Epoch) -> String {
    epoch.to_string().replace('Z', "")
}

pub(super) fn header(out: &mut dyn Write, version: &str, comments: &[String], created: Epoch) -> io::Result<()> {
    writeln!(out, "{version}")?;
    comments.iter().try_for_each(|comment| writeln!(out, "COMMENT {}", value(comment)))?;
    writeln!(out, "CREATION_DATE = {}\nORIGINATOR = ORBITSET\n", time(created))
}
