//! The whole square of a polynomial, at twice its order.

use super::layout::Layout;

/// Some coefficients, and their order.
type Factor<'a> = (&'a [f64], usize);

/// Adds the square of a polynomial to `sum`. The layout must reach twice its order.
pub(super) fn add_square(layout: &Layout, sum: &mut [f64], polynomial: Factor, nvars: usize) {
    add_product(layout, sum, 1.0, [polynomial; 2], nvars);
}

/// Adds `scale a b`, as the products of each degree of `a` with each of `b`.
fn add_product(layout: &Layout, mut sum: &mut [f64], scale: f64, [mut a, mut b]: [Factor; 2], mut nvars: usize) {
    let is_square = std::ptr::eq(a.0, b.0);
    // The two highest degrees are left to this loop, so the depth of recursion does not grow with the variables.
    while nvars > 1 && a.1 > 0 && b.1 > 0 {
        let block = |degree| layout.block(degree, nvars);
        for i in 0..=a.1 {
            let first = (&a.0[block(i)], i);
            for j in (if is_square { i } else { 0 }..=b.1).filter(|&j| (i, j) != (a.1, b.1)) {
                let scale = if is_square && i != j { 2.0 * scale } else { scale };
                let (part, second) = (&mut sum[block(i + j)], (&b.0[block(j)], j));
                if i == 0 || j == 0 {
                    convolve(part, scale, first.0, second.0);
                } else {
                    add_product(layout, part, scale, [first, second], nvars - 1);
                }
            }
        }
        (sum, a.0, b.0) = (&mut sum[block(a.1 + b.1)], &a.0[block(a.1)], &b.0[block(b.1)]);
        nvars -= 1;
    }
    convolve(sum, scale, a.0, b.0);
}

/// Adds `scale a b`, where the polynomials have one variable, or one of them is a constant.
#[inline(always)]
fn convolve(sum: &mut [f64], scale: f64, a: &[f64], b: &[f64]) {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    for (k, factor) in short.iter().map(|c| scale * c).enumerate() {
        sum[k..].iter_mut().zip(long).for_each(|(sum, c)| *sum += factor * c);
    }
}
