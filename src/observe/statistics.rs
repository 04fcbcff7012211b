//! Quantiles and tail probabilities.

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};

/// The probability within three sigmas of a Gaussian's mean.
pub(crate) const THREE_SIGMA: f64 = 0.997_300_203_936_74;
/// A smaller probability counts as zero, and more degrees of freedom as this many. Beyond these,
/// statrs's inverse of the beta function overflows and may never return.
const LEAST_PROBABILITY: f64 = 1e-100;
const MAX_FREEDOM: f64 = 1e7;

/// The probability of a chi-squared at least this large; 1 with no degrees of freedom.
pub(crate) fn chi_squared_tail(value: f64, freedom: f64) -> f64 {
    match ChiSquared::new(freedom) {
        Ok(law) if value.is_finite() => law.sf(value),
        Err(_) if value.is_finite() => 1.0,
        _ => 0.0,
    }
}

/// A chi-squared whose tail is at most this, in closed form (Laurent and Massart 2000, Lemma 1).
pub(crate) fn chi_squared_ceiling(tail: f64, freedom: f64) -> f64 {
    freedom + 2.0 * (-freedom * tail.ln()).sqrt() - 2.0 * tail.ln()
}

/// A law's quantile; NaN for a probability that is not one, on which statrs would panic.
fn quantile(probability: f64, inverse_cdf: impl FnOnce(f64) -> f64) -> f64 {
    if !(0.0..=1.0).contains(&probability) {
        return f64::NAN;
    }
    inverse_cdf(if probability < LEAST_PROBABILITY { 0.0 } else { probability })
}

/// Zero with no degrees of freedom.
pub(crate) fn chi_squared_quantile(probability: f64, freedom: f64) -> f64 {
    quantile(probability, |p| ChiSquared::new(freedom).map_or(0.0, |law| law.inverse_cdf(p)))
}

/// Infinite with no degrees of freedom.
pub(crate) fn f_quantile(probability: f64, numerator_freedom: f64, denominator_freedom: f64) -> f64 {
    let law = FisherSnedecor::new(numerator_freedom, denominator_freedom.clamp(0.0, MAX_FREEDOM));
    quantile(probability, |p| law.map_or(f64::INFINITY, |law| law.inverse_cdf(p)))
}

/// The half-width, in standard errors, of the interval with this confidence: Student's if the
/// error was estimated with some degrees of freedom, else the Gaussian's.
pub(crate) fn interval_factor(confidence: f64, freedom: Option<f64>) -> f64 {
    let probability = (1.0 + confidence) / 2.0;
    quantile(confidence, |confidence| match freedom {
        None => Normal::standard().inverse_cdf(probability),
        // statrs is wrong in the far tail here, where the law is Cauchy's.
        Some(..=1.0) => (confidence * std::f64::consts::FRAC_PI_2).tan(),
        Some(n) => {
            StudentsT::new(0.0, 1.0, n.min(MAX_FREEDOM)).map_or(f64::INFINITY, |law| law.inverse_cdf(probability))
        }
    })
}
