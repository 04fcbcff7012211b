//! Taylor coefficients `f⁽ᵏ⁾(x) / k!` of functions of one variable. Each fills a slice from `k = 0`.

/// Whether a function has this series in `scale` times its argument's change. At a singularity it has none.
#[inline(always)]
pub(super) fn exists(scale: f64, series: &[f64]) -> bool {
    scale.is_finite() && series.iter().all(|c| c.is_finite())
}

/// A function whose derivatives repeat: `cycle[k % cycle.len()]` is the k-th.
#[inline]
pub(super) fn cyclic(series: &mut [f64], cycle: &[f64]) {
    let mut inverse_factorial = 1.0;
    for (k, (c, derivative)) in series.iter_mut().zip(cycle.iter().cycle()).enumerate() {
        inverse_factorial /= k.max(1) as f64;
        *c = derivative * inverse_factorial;
    }
}

/// `scale (1 + h)^exponent`.
#[inline]
pub(crate) fn binomial(series: &mut [f64], scale: f64, exponent: f64) {
    series[0] = scale;
    for k in 1..series.len() {
        series[k] = series[k - 1] * ((exponent - (k - 1) as f64) / k as f64);
    }
}

/// `(x + h)^exponent`, which unlike [`binomial`] holds at `x = 0`.
#[inline]
pub(super) fn whole_power(series: &mut [f64], x: f64, exponent: i32) {
    binomial(series, 1.0, exponent.into());
    for (c, power) in series.iter_mut().zip((0..=exponent).rev()) {
        *c *= x.powi(power);
    }
}

/// `value + slope ln(1 + h)`.
pub(super) fn logarithm(series: &mut [f64], value: f64, slope: f64) {
    integral(series, value, |derivative| binomial(derivative, slope, -1.0));
}

/// The solution of `t' = 1 + sign t²` with this value and slope: the tangent, or its hyperbolic twin.
pub(super) fn tangent(series: &mut [f64], value: f64, slope: f64, sign: f64) {
    (series[0], series[1]) = (value, slope);
    for k in 1..series.len() - 1 {
        let square: f64 = (0..=k).map(|j| series[j] * series[k - j]).sum();
        series[k + 1] = sign * square / (k + 1) as f64;
    }
}

/// The function whose derivative is `sign (q[0] + q[1] h + q[2] h²)^exponent`. All the inverse
/// trigonometric and hyperbolic functions have this form, with the exponent -1 or -1/2.
#[inline]
pub(super) fn inverse_function(series: &mut [f64], value: f64, sign: f64, q: [f64; 3], exponent: f64) {
    integral(series, value, |p| {
        // From q p' = exponent q' p.
        p[0] = sign / if exponent == -1.0 { q[0] } else { q[0].sqrt() };
        for k in 1..p.len() {
            let term = |j: usize| (exponent * j as f64 - (k - j) as f64) * q[j] * p[k - j];
            p[k] = (1..=k.min(2)).map(term).sum::<f64>() / (k as f64 * q[0]);
        }
    });
}

/// The function whose derivative is `sign` times the error function's, at `x`.
pub(super) fn erf(series: &mut [f64], x: f64, value: f64, sign: f64) {
    integral(series, value, |g| {
        // From g' = -2 (x + h) g.
        g[0] = sign * std::f64::consts::FRAC_2_SQRT_PI * (-x * x).exp();
        for k in 1..g.len() {
            let older = if k > 1 { g[k - 2] } else { 0.0 };
            g[k] = -2.0 * (x * g[k - 1] + older) / k as f64;
        }
    });
}

#[inline]
fn integral(series: &mut [f64], value: f64, derivative: impl FnOnce(&mut [f64])) {
    series[0] = value;
    if series.len() > 1 {
        derivative(&mut series[1..]);
    }
    for (k, c) in series.iter_mut().enumerate().skip(2) {
        *c /= k as f64;
    }
}
