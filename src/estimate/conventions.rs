//! The significance levels and iteration limits that every method shares.

/// Half-width of reported bounds, in sigmas. An estimate this far from a value differs from it significantly.
pub(crate) const SPAN_SIGMAS: f64 = 3.0;
/// Half-width of a gate, in sigmas. A gate only saves work, so it must almost never drop the truth.
pub(crate) const GATE_SIGMAS: f64 = 5.0;
/// Two orbits within this many sigmas of each other are the same: each one's bounds hold the other.
pub(crate) const SAME_SIGMAS: f64 = 2.0;
/// A residual beyond this many sigmas is gross, even if the sigmas are somewhat too small.
pub(crate) const GROSS_SIGMAS: f64 = 6.0;
/// Probability that sound data fail one test of their residuals.
pub(crate) const FALSE_ALARM: f64 = 1e-3;
/// Probability that a true track or orbit is ruled out. That costs more than a false warning, so it is rarer.
pub(crate) const FALSE_REFUSAL: f64 = 1e-4;
/// Weight of a weak prior that only regularises the directions which no measurement observes.
pub(crate) const FAINT: f64 = 1e-3;
/// Iteration limit, which only catches a failure to converge: convergence takes far fewer.
pub(crate) const MAX_ITERATIONS: usize = 60;
/// Number of instants to which a rough fit thins a pass: enough for its position, rate and curvature, with some to
/// spare.
pub(crate) const ROUGH_INSTANTS: usize = 6;
/// Fewest short passes that both determine an orbit and leave redundancy to check it.
pub(crate) const CHECKING_PASSES: usize = 3;
/// Stated variances are often too small, by up to this factor, in data that are otherwise sound.
pub(crate) const VARIANCE_LEEWAY: f64 = 2.0;
/// Least fall in chi-squared for which a search runs another round.
const WORTHWHILE: LeastGain = LeastGain { relative: 0.01, absolute: 0.1 };

/// A fall in chi-squared: a `relative` part of its value, plus an `absolute` amount.
struct LeastGain {
    relative: f64,
    absolute: f64,
}

/// Whether chi-squared has fallen by more than [`WORTHWHILE`].
pub(crate) fn has_gained(before: f64, after: f64) -> bool {
    after < (1.0 - WORTHWHILE.relative) * before - WORTHWHILE.absolute
}
