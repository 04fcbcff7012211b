//! Roots of functions of one variable, found on a grid.

/// A root is refined until a step is under this share of it, or for this many steps.
const CONVERGED: f64 = 1e-9;
const MAX_STEPS: usize = 60;

/// The roots of a continuous function between the points of a grid, to about nine digits.
pub(super) fn roots_on_grid(grid: impl Iterator<Item = f64>, function: impl Fn(f64) -> f64) -> Vec<f64> {
    let (mut roots, mut previous) = (Vec::new(), (f64::NAN, f64::NAN));
    for x in grid {
        let next = (x, function(x));
        if previous.1 * next.1 <= 0.0 && next.1 != previous.1 {
            // The Illinois form of false position.
            let (mut a, mut b) = (previous, next);
            for _ in 0..MAX_STEPS {
                let x = b.0 - b.1 * (b.0 - a.0) / (b.1 - a.1);
                let (new, step) = ((x, function(x)), (x - b.0).abs());
                a = if new.1 * b.1 < 0.0 { b } else { (a.0, a.1 / 2.0) };
                b = new;
                if step.is_nan() || step <= CONVERGED * x.abs() || new.1 == 0.0 {
                    break;
                }
            }
            roots.extend(b.1.is_finite().then_some(b.0));
        }
        previous = next;
    }
    roots
}

/// `count` numbers from `low` to `high`, each a fixed multiple of the last.
pub(super) fn geometric(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    let ratio = (high / low).powf(1.0 / (count - 1) as f64);
    std::iter::successors(Some(low), move |x| Some(x * ratio)).take(count)
}
