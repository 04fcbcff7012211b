//! The points of a domain at which a polynomial is likely to be worst.

use crate::taylor::Row;

/// Enough probes for both ends of the most nonlinear direction, and a few other points. For a costly function.
pub(crate) const FEW_PROBES: usize = 8;
/// Every probe. In up to six variables these hold all the corners, so a plane that crosses the box has probes on both
/// sides.
pub(crate) const ALL_PROBES: usize = 2 * (CORNER_PAIRS + OTHER_PAIRS);
const CORNER_PAIRS: usize = 32;
const OTHER_PAIRS: usize = 8;
/// 2⁶⁴ over the golden ratio. It is odd, so its multiples run through every pattern of their lowest bits.
const SCRAMBLE: u64 = 0x9E37_79B9_7F4A_7C15;

/// Points of the unit box in opposite pairs, the most telling first: `corner`, the ends of `axis`, and then other
/// corners and scattered points in turn. The scattered ones find errors that vanish at the corners.
pub(crate) fn probes<P: Row<f64>>(corner: P, axis: usize) -> impl Iterator<Item = P> {
    let count = corner.as_ref().len();
    let corner = move |k: usize| {
        let flips = (k as u64).wrapping_mul(SCRAMBLE) << 1;
        let is_new = k.checked_shr(count.saturating_sub(1) as u32).is_none_or(|beyond| beyond == 0);
        is_new.then(|| P::of(count, |v| corner.as_ref()[v] * if flips >> (v % 64) & 1 == 1 { -1.0 } else { 1.0 }))
    };
    let other = move |k: usize| match k {
        OTHER_PAIRS.. => None,
        0 if count > 1 => Some(P::of(count, |v| f64::from(v == axis))),
        _ => Some(scattered(k, count)),
    };
    let halves = (0..CORNER_PAIRS).flat_map(move |k| [corner(k), other(k)]).flatten();
    halves.flat_map(move |point| [point.clone(), P::of(count, |v| -point.as_ref()[v])])
}

/// Point `k` of a Kronecker sequence, whose steps are irrational so that no period can hide between its points. In
/// several variables every second one is pushed out to a face.
fn scattered<P: Row<f64>>(k: usize, count: usize) -> P {
    let along = |v: usize| 2.0 * ((k + 1) as f64 * (4.0 * v as f64 + 2.0).sqrt()).fract() - 1.0;
    let farthest = if count > 1 && k % 2 == 1 { (0..count).fold(0.0, |most, v| along(v).abs().max(most)) } else { 1.0 };
    P::of(count, |v| along(v) / farthest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn corners<const N: usize>() -> usize {
        let all: Vec<_> = probes([1.0; N], 0).collect();
        assert!((FEW_PROBES..=ALL_PROBES).contains(&all.len()) && all.iter().flatten().all(|x| x.abs() <= 1.0));
        assert!((0..all.len()).all(|k| !all[..k].contains(&all[k])));
        all.iter().filter(|point| point.iter().all(|x| x.abs() == 1.0)).count()
    }

    #[test]
    fn probes_are_distinct_and_hold_every_corner_of_up_to_six_variables() {
        assert_eq!(
            [corners::<1>(), corners::<2>(), corners::<3>(), corners::<6>(), corners::<70>()],
            [2, 4, 8, 64, 64]
        );
    }
}
