//! The gamma and Bessel functions, as series in one variable. Equations are those of the NIST
//! *Digital Library of Mathematical Functions*.

/// `B(2j) / (2j)!`, with the Bernoulli numbers.
const BERNOULLI: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 720.0,
    1.0 / 30_240.0,
    -1.0 / 1_209_600.0,
    1.0 / 47_900_160.0,
    -691.0 / 1_307_674_368_000.0,
    1.0 / 74_724_249_600.0,
];

/// The Hurwitz zeta function for `x > 0`, by Euler-Maclaurin summation (25.11.43). At `s = 1`,
/// where it has a pole, this is its finite part: minus the digamma function.
fn hurwitz_zeta(s: i32, x: f64) -> f64 {
    let (summed, power) = (14 + s, f64::from(s));
    let far = x + f64::from(summed);
    let mut sum = far.powi(-s) / 2.0 + if s == 1 { -far.ln() } else { far.powi(1 - s) / (power - 1.0) };
    let (mut term, mut rising) = (power * far.powi(-s - 1), power);
    for bernoulli in BERNOULLI {
        sum += bernoulli * term;
        term *= (rising + 1.0) * (rising + 2.0) / (far * far);
        rising += 2.0;
    }
    (0..summed).rev().fold(sum, |sum, k| sum + (x + f64::from(k)).powi(-s))
}

/// The Taylor coefficient `k` of the digamma function at `x > 0` (25.11.12).
fn digamma_coefficient(k: usize, x: f64) -> f64 {
    hurwitz_zeta(k as i32 + 1, x) * if k.is_multiple_of(2) { -1.0 } else { 1.0 }
}

/// The series of the logarithm of the gamma function at `x > 0`, where it has this value.
pub(super) fn ln_gamma(series: &mut [f64], x: f64, value: f64) {
    series[0] = value;
    (1..series.len()).for_each(|k| series[k] = digamma_coefficient(k - 1, x) / k as f64);
}

/// The series of the digamma function at `x > 0`.
pub(super) fn digamma(series: &mut [f64], x: f64) {
    (0..series.len()).for_each(|k| series[k] = digamma_coefficient(k, x));
}

/// A family of functions whose derivative is `(below f(n - 1) + above f(n + 1)) / 2` (10.6.7, 10.29.5).
pub(super) fn bessel(series: &mut [f64], x: f64, n: i16, [below, above]: [f64; 2], function: fn(i32, f64) -> f64) {
    let mut leading = 1.0;
    for (k, coefficient) in (0..).zip(series) {
        let mut weight = leading;
        *coefficient = 0.0;
        for j in 0..=k {
            *coefficient += weight * function(i32::from(n) - k + 2 * j, x);
            weight *= above * below * f64::from(k - j) / f64::from(j + 1);
        }
        leading *= below / (2.0 * f64::from(k + 1));
    }
}

/// `eˣ K(n, x)` and the same of `n + 1`, for a finite `x > 0`. The trapezoid rule converges
/// geometrically on the integral 10.32.9, and the upward recurrence is stable.
fn scaled_k(n: u32, x: f64) -> [f64; 2] {
    let step = (0.3 / x.sqrt()).min(0.1);
    let nodes = (1..).map(|k| f64::from(k) * step).map(|t| (t, 2.0 * (x * (t / 2.0).sinh().powi(2))));
    let sums = nodes
        .take_while(|(t, decay)| decay - t < 42.0)
        .fold([0.5; 2], |[k0, k1], (t, decay)| [k0 + (-decay).exp(), k1 + (-decay).exp() * t.cosh()]);
    (1..=n).fold(sums.map(|sum| sum * step), |[lower, upper], k| [upper, lower + 2.0 * f64::from(k) / x * upper])
}

pub(super) fn modified_second_kind(n: i32, x: f64) -> f64 {
    match x {
        0.0 => f64::INFINITY,
        f64::INFINITY => 0.0,
        _ if x > 0.0 => scaled_k(n.unsigned_abs(), x)[0] * (-x).exp(),
        _ => f64::NAN,
    }
}

/// From the Wronskian 10.28.2, with the ratio of neighbours as the continued fraction 10.33.1.
pub(super) fn modified_first_kind(n: i32, x: f64) -> f64 {
    let (n, size) = (n.unsigned_abs(), x.abs());
    let sign = if n % 2 == 1 { x.signum() } else { 1.0 };
    if size < 1e-8 {
        return (1..=n).map(|k| x / (2.0 * f64::from(k))).product();
    } else if size > 1e6 || x.is_nan() {
        return sign * size * f64::INFINITY;
    }
    let ratio = (n + 1..n + 20 + (40.0 * size).sqrt() as u32)
        .rev()
        .fold(0.0, |ratio, k| (2.0 * f64::from(k) / size + ratio).recip());
    let ([same, above], half) = (scaled_k(n, size), (size / 2.0).exp());
    sign * half / (size * (above + ratio * same)) * half
}
