//! The significance levels and iteration limits that every method shares.

/// Bounds span this many sigmas each way, and an estimate this far from a value differs from it.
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
/// Factor of safety on an error that is estimated from a few samples or from the last terms of a series.
pub(crate) const SAFETY: f64 = 2.0;
/// Weight of a prior that only settles the directions which no measurement sees.
pub(crate) const FAINT: f64 = 1e-3;
/// Ends an iteration that has failed to converge. One that converges needs far fewer.
pub(crate) const MAX_ITERATIONS: usize = 60;
/// Instants that stand for a pass in a rough fit: enough for its position, rate and curvature, with some to spare.
pub(crate) const ROUGH_INSTANTS: usize = 6;
/// The fewest short passes that both fix an orbit and check it.
pub(crate) const CHECKING_PASSES: usize = 3;
/// Stated variances are often too small, by up to this factor, in data that are otherwise sound.
pub(crate) const VARIANCE_LEEWAY: f64 = 2.0;
/// A search goes on while a round gains this share of its chi-squared, and this much more.
const WORTHWHILE: (f64, f64) = (0.01, 0.1);

/// Whether a chi-squared has fallen by enough to matter.
pub(crate) fn has_gained(before: f64, after: f64) -> bool {
    after < (1.0 - WORTHWHILE.0) * before - WORTHWHILE.1
}
