//! Long sums, in an order that vectorises.

/// The sum of a function of two slices' items, kept as eight sums so that no addition waits for the last.
#[inline(always)]
pub(super) fn sum_in_lanes<B: Copy>(a: &[f64], b: &[B], term: impl Fn(f64, B) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>(), [0.0; 8]);
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|k| sums[k] + term(a[k], b[k]));
    }
    let halved: [f64; 4] = std::array::from_fn(|k| sums[k] + sums[k + 4]);
    a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).chain([halved[0] + halved[2], halved[1] + halved[3]]).sum()
}

#[inline(always)]
pub(super) fn are_finite(numbers: &[f64]) -> bool {
    sum_in_lanes(numbers, numbers, |c, _| c * 0.0) == 0.0
}
