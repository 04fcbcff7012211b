//! Quantiles and tail probabilities.

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};

/// The probability within three sigmas of a Gaussian's mean.
pub(crate) const THREE_SIGMA: f64 = 0.997_300_203_936_74;

/// The probability of a chi-squared at least this large; 1 with no degrees of freedom.
pub(crate) fn chi_squared_tail(value: f64, freedom: f64) -> f64 {
    match ChiSquared::new(freedom) {
        Ok(law) if value.is_finite() => law.sf(value),
        Err(_) if value.is_finite() => 1.0,
        _ => 0.0,
    }
}

pub(crate) fn chi_squared_quantile(probability: f64, freedom: f64) -> f64 {
    ChiSquared::new(freedom).map_or(0.0, |law| law.inverse_cdf(probability))
}

pub(crate) fn f_quantile(probability: f64, numerator_freedom: f64, denominator_freedom: f64) -> f64 {
    FisherSnedecor::new(numerator_freedom, denominator_freedom)
        .map_or(f64::INFINITY, |law| law.inverse_cdf(probability))
}

/// The half-width, in standard errors, of the interval with this confidence: Student's if the
/// error was estimated with some degrees of freedom, else the Gaussian's.
pub(super) fn interval_factor(confidence: f64, freedom: Option<usize>) -> f64 {
    let probability = (1.0 + confidence) / 2.0;
    match freedom {
        None => Normal::standard().inverse_cdf(probability),
        // statrs is wrong in the far tail here, where the law is Cauchy's.
        Some(1) => (confidence * std::f64::consts::FRAC_PI_2).tan(),
        Some(n) => StudentsT::new(0.0, 1.0, n as f64).map_or(f64::INFINITY, |law| law.inverse_cdf(probability)),
    }
}
