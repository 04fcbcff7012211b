//! How many steps of straight-line code a degree of the product takes, and which degrees get them.

use crate::taylor::monomials::count_below;

/// The most pairs that one degree has as a rule: beyond it the code outgrows the instruction cache, and a product by
/// blocks is as fast or faster.
const USUAL_STEPS: usize = 1600;
/// The most that it can have. They are worth it where they spare a product by blocks many small ones.
pub(super) const MAX_STEPS: usize = 3072;
pub(super) const MAX_DEGREE: usize = 12;
/// Keeps the compiler's work on a schedule, which grows as the cube of this, under a second.
const MAX_VARIABLES: usize = 16;

pub(super) const fn block_len(degree: usize, nvars: usize) -> usize {
    count_below(degree + 1, nvars) - count_below(degree, nvars)
}

/// How many unordered pairs of non-constant monomials have a product of this degree.
pub(super) const fn pair_count(degree: usize, nvars: usize) -> usize {
    let (mut count, mut low) = (0, 1);
    while 2 * low <= degree {
        let (m, n) = (block_len(low, nvars), block_len(degree - low, nvars));
        count += if 2 * low == degree { m * (m + 1) / 2 } else { m * n };
        low += 1;
    }
    count
}

/// The degree up to which a shape is unrolled; 1 if none is.
pub(super) const fn highest_degree(order: usize, nvars: usize) -> usize {
    highest_within(USUAL_STEPS, order, nvars)
}

/// Whether every degree up to this one has a schedule.
pub(super) const fn can_unroll(degree: usize, nvars: usize) -> bool {
    highest_within(MAX_STEPS, degree, nvars) == degree
}

const fn highest_within(steps: usize, order: usize, nvars: usize) -> usize {
    let mut degree = 1;
    while nvars <= MAX_VARIABLES && degree < order && degree < MAX_DEGREE && pair_count(degree + 1, nvars) <= steps {
        degree += 1;
    }
    degree
}
