//! Roots of a function of one variable, bracketed on a grid.

use crate::estimate::MAX_ITERATIONS;

/// Relative step at which the iteration for a first guess has converged.
pub(super) const CONVERGED: f64 = 1e-9;

/// The roots of a continuous function, one for each change of sign between neighbouring points of `grid`, in the
/// grid's order. Each is refined until a step is under `tolerance` relative to the root. NaN marks a gap in the
/// function's domain.
pub(crate) fn roots_on_grid(
    grid: impl IntoIterator<Item = f64>,
    tolerance: f64,
    function: impl Fn(f64) -> f64,
) -> impl Iterator<Item = f64> {
    let mut previous = (f64::NAN, f64::NAN);
    grid.into_iter().filter_map(move |x| {
        let mut b = (x, function(x));
        let mut a = Some(std::mem::replace(&mut previous, b)).filter(|a| a.1 * b.1 <= 0.0 && a.1 != b.1)?;
        // The Illinois form of false position: an end that is kept has its value halved.
        for _ in 0..MAX_ITERATIONS {
            let x = b.0 - b.1 * (b.0 - a.0) / (b.1 - a.1);
            let (new, step) = ((x, function(x)), (x - b.0).abs());
            (a, b) = (if new.1 * b.1 < 0.0 { b } else { (a.0, a.1 / 2.0) }, new);
            if step.is_nan() || step <= tolerance * x.abs() || new.1 == 0.0 {
                break;
            }
        }
        b.1.is_finite().then_some(b.0)
    })
}

/// A geometric progression of `count` points from `low` to `high`.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub low: f64,
    pub high: f64,
    pub count: usize,
}

impl Grid {
    pub fn points(self) -> impl Iterator<Item = f64> {
        let ratio = (self.high / self.low).powf(1.0 / (self.count - 1) as f64);
        std::iter::successors(Some(self.low), move |x| Some(x * ratio)).take(self.count)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn each_change_of_sign_gives_one_root_in_the_order_of_the_grid() {
        let grid = || (1..=10).map(f64::from);
        let rising: Vec<_> = roots_on_grid(grid(), 1e-13, f64::sin).collect();
        let falling: Vec<_> = roots_on_grid(grid().rev(), 1e-13, f64::sin).collect();
        assert_eq!((rising.len(), falling.len()), (3, 3));
        for k in 0..3 {
            let root = PI * (k + 1) as f64;
            assert!((rising[k] - root).abs() < 1e-12 && (falling[2 - k] - root).abs() < 1e-12);
        }
    }

    #[test]
    fn a_convex_function_does_not_stall_it() {
        // Plain false position would keep the upper end for thousands of steps.
        let root = roots_on_grid([0.0, 3.0], CONVERGED, |x| x.powi(8) - 1.0).next().unwrap();
        assert!((root - 1.0).abs() < 1e-9, "{root}");
    }

    #[test]
    fn no_root_is_reported_in_a_gap_of_the_domain() {
        let holed = |x: f64| if x.abs() < 0.5 { f64::NAN } else { x };
        assert_eq!(roots_on_grid([-1.0, 0.0, 1.0], CONVERGED, holed).count(), 0);
        assert_eq!(roots_on_grid([-1.0, 1.0], CONVERGED, holed).count(), 0);
    }

    #[test]
    fn a_grid_is_geometric_and_includes_both_ends() {
        let points: Vec<_> = Grid { low: 2.0, high: 2000.0, count: 4 }.points().map(f64::round).collect();
        assert_eq!(points, [2.0, 20.0, 200.0, 2000.0]);
    }
}
