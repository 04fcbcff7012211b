//! The EGM96 geopotential (NASA and NIMA), fully normalised and tide-free. `tools/make_gravity.py` makes the table.

/// The highest degree in the table.
pub const DEGREE: usize = 70;

static TABLE: &[u8; 16 * ((DEGREE + 1) * (DEGREE + 2) / 2 - 3)] = include_bytes!("egm96.bin");

/// `[C, S]` of a degree and order. Those of degrees 0 and 1 are left out, as zero.
pub fn harmonic(degree: usize, order: usize) -> [f64; 2] {
    let Some(place) = (degree * (degree + 1) / 2 + order).checked_sub(3) else { return [0.0; 2] };
    [0, 1].map(|k| f64::from_le_bytes(TABLE.as_chunks().0[2 * place + k]))
}
