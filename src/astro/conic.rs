//! Motion on a conic in universal variables, which hold for ellipses, parabolas and hyperbolas
//! (Battin, *An Introduction to the Mathematics and Methods of Astrodynamics*, section 4.5).

use super::elements::eccentric_root;
use super::vector::{combine, dot};
use super::{State, wrap_near};
use crate::taylor::{Real, Taylor};

/// Up to this |z| the Stumpff functions come from their series, which lose under two digits there.
const SERIES_LIMIT: f64 = 12.0;

/// The most terms that a Stumpff series needs up to there.
const SERIES_TERMS: usize = 16;
/// The series of its derivatives up to this order are worked out at compile time.
const TABULATED_ORDERS: usize = 8;

/// The coefficients of `(-z)^m` in the `j`-th Taylor coefficient of the Stumpff function `c_k`, but for the sign `(-1)^j`.
const fn stumpff_terms(k: usize, j: usize) -> [f64; SERIES_TERMS] {
    let (mut terms, mut term, mut factor, mut m) = ([0.0; SERIES_TERMS], 1.0, 2, 0);
    while m < SERIES_TERMS {
        while factor <= k + 2 * (m + j) {
            term /= factor as f64;
            factor += 1;
        }
        terms[m] = term;
        m += 1;
        term *= (m + j) as f64 / m as f64;
    }
    terms
}

/// The Stumpff function `c_k(z) = Σ (-z)^m / (k + 2m)!`, for `K` 2 or 3.
#[inline]
fn stumpff_series<T: Real, const K: usize>(z: T) -> T {
    let x = -z.value();
    // By Estrin's scheme, whose steps wait less on each other than Horner's.
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let sum = |terms: &[f64; SERIES_TERMS]| {
        let four = |m: usize| (terms[m] + terms[m + 1] * x) + (terms[m + 2] + terms[m + 3] * x) * square;
        let eight = |m: usize| four(m) + four(m + 4) * fourth;
        if x.abs() < 0.2 { eight(0) } else { eight(0) + eight(8) * (fourth * fourth) }
    };
    z.apply_series(|series| {
        let known = &const {
            let (mut known, mut j) = ([[0.0; SERIES_TERMS]; TABULATED_ORDERS + 1], 0);
            while j < known.len() {
                known[j] = stumpff_terms(K, j);
                j += 1;
            }
            known
        };
        for (j, coefficient) in series.iter_mut().enumerate() {
            let own = known.get(j).map_or_else(|| sum(&stumpff_terms(K, j)), sum);
            *coefficient = if j % 2 == 0 { own } else { -own };
        }
    })
}

/// Battin's `U1`, `U2` and `U3` of the universal anomaly `chi`.
fn universal<T: Real>(chi: T, alpha: T) -> [T; 3] {
    let square = chi * chi;
    let z = square * alpha;
    if z.value().abs() <= SERIES_LIMIT {
        let u3 = square * chi * stumpff_series::<T, 3>(z);
        return [chi - alpha * u3, square * stumpff_series::<T, 2>(z), u3];
    }
    let root = alpha.abs().sqrt();
    let (sine, cosine) = if alpha.value() > 0.0 { (chi * root).sin_cos() } else { (chi * root).sinh_cosh() };
    let (u1, axis) = (sine / root, alpha.recip());
    [u1, (-cosine + 1.0) * axis, (chi - u1) * axis]
}

/// The shape of a conic, from a point on it.
#[derive(Clone, Copy)]
pub(crate) struct Conic<T> {
    root_mu: f64,
    radius: T,
    inverse_radius: T,
    /// `r · v / sqrt(mu)`
    sigma: T,
    /// `1 / a`
    alpha: T,
    /// `1 - r / a`
    beta: T,
}

/// Where an object is after some time on a [`Conic`].
pub(crate) struct Progress<T> {
    chi: f64,
    pub radius: T,
    u1: T,
    u2: T,
}

impl<T: Real> Conic<T> {
    pub fn through(state: &State<T>, mu: f64) -> Self {
        let (r, v) = (&state.position, &state.velocity);
        Self::new(mu, dot(r, r).sqrt(), dot(r, v), dot(v, v))
    }

    pub fn new(mu: f64, radius: T, r_dot_v: T, speed_squared: T) -> Self {
        let inverse_radius = radius.recip();
        let mut alpha = inverse_radius * 2.0;
        alpha.add_scaled(&speed_squared, -1.0 / mu);
        Self {
            root_mu: mu.sqrt(),
            radius,
            inverse_radius,
            sigma: r_dot_v / mu.sqrt(),
            alpha,
            beta: -(radius * alpha) + 1.0,
        }
    }

    fn value(&self) -> Conic<f64> {
        let [radius, sigma, alpha, beta] = [&self.radius, &self.sigma, &self.alpha, &self.beta].map(T::value);
        Conic { root_mu: self.root_mu, radius, inverse_radius: self.inverse_radius.value(), sigma, alpha, beta }
    }

    /// Kepler's equation: `sqrt(mu)` times the time to reach `chi`, and its derivative, the radius.
    fn time_and_radius(&self, chi: T, [u1, u2, u3]: &[T; 3]) -> (T, T) {
        let time = T::sum_of_products([(1.0, &self.radius, &chi), (1.0, &self.sigma, u2), (1.0, &self.beta, u3)]);
        (time, self.radius_at(u1, u2))
    }

    fn radius_at(&self, u1: &T, u2: &T) -> T {
        let mut radius = T::sum_of_products([(1.0, &self.sigma, u1), (1.0, &self.beta, u2)]);
        radius += self.radius;
        radius
    }

    /// The derivative of the radius by the anomaly.
    fn radius_slope(&self, u1: &T, u2: &T) -> T {
        self.sigma * (-(self.alpha * *u2) + 1.0) + self.beta * *u1
    }

    /// `None` if the conic is not finite.
    ///
    /// The anomaly is solved in `f64`. Newton steps then double the number of its orders that are
    /// right, and the last, a step of Halley's, moves the functions along without evaluating them.
    #[inline(never)]
    pub fn advance(&self, elapsed: f64) -> Option<Progress<T>> {
        let (target, plain) = (self.root_mu * elapsed, self.value());
        let Progress { chi: root, radius, u1, u2 } =
            plain.solve_on_ellipse(elapsed).or_else(|| plain.solve(elapsed))?;
        if T::ORDER == 0 {
            return Some(Progress { chi: root, radius: radius.into(), u1: u1.into(), u2: u2.into() });
        }
        let (mut chi, mut first_wrong_order) =
            if T::ORDER > 2 { (self.linear_anomaly(root), 2) } else { (root.into(), 1) };
        loop {
            let mut u = universal(chi, self.alpha);
            let (time, radius) = self.time_and_radius(chi, &u);
            let [u1, u2, _] = &mut u;
            let mut step = ((-time + target) / radius).with_value(0.0);
            if 2 * first_wrong_order < T::ORDER {
                chi += step;
                first_wrong_order *= 2;
                continue;
            }
            // The square of the step has only the top order, so its factors are plain numbers.
            let (square, u0, slope) = (step * step, -(self.alpha * *u2) + 1.0, u1.value());
            step.add_scaled(&square, -0.5 * plain.radius_slope(&slope, &u2.value()) / radius.value());
            u2.add_product(u1, &step);
            u2.add_scaled(&square, 0.5 * u0.value());
            u1.add_product(&u0, &step);
            u1.add_scaled(&square, -0.5 * plain.alpha * slope);
            return Some(Progress { chi: root, radius: self.radius_at(u1, u2), u1: *u1, u2: *u2 });
        }
    }

    /// The anomaly to first order, from the derivatives of Kepler's equation at its root.
    fn linear_anomaly(&self, root: f64) -> T {
        let plain = self.value();
        let [u1, u2, u3] = universal(root.into(), Taylor::<1, 1>::affine(plain.alpha, [1.0]));
        let by_alpha = (u2 * plain.sigma + u3 * plain.beta).gradient()[0];
        let scale = -1.0 / plain.radius_at(&u1.value(), &u2.value());
        let mut chi = self.radius * (root * scale);
        for (term, slope) in [(&self.sigma, u2.value()), (&self.beta, u3.value()), (&self.alpha, by_alpha)] {
            chi.add_scaled(term, slope * scale);
        }
        chi.with_value(root)
    }

    /// Lagrange's `f` and `g`.
    fn lagrange(&self, progress: &Progress<T>) -> (T, T) {
        let scale = self.root_mu.recip();
        let g = T::sum_of_products([(scale, &self.radius, &progress.u1), (scale, &self.sigma, &progress.u2)]);
        (-(progress.u2 * self.inverse_radius) + 1.0, g)
    }

    /// The state that `start`, the point that defined the conic, has reached.
    pub fn state(&self, start: &State<T>, progress: &Progress<T>) -> State<T> {
        let (f, g) = self.lagrange(progress);
        let inverse = -progress.radius.recip();
        let f_rate = progress.u1 * inverse * self.inverse_radius * self.root_mu;
        let g_rate = progress.u2 * inverse + 1.0;
        let (r, v) = (&start.position, &start.velocity);
        State { position: combine(&f, r, &g, v), velocity: combine(&f_rate, r, &g_rate, v) }
    }

    pub fn radial_speed(&self, progress: &Progress<T>) -> T {
        self.radius_slope(&progress.u1, &progress.u2) / progress.radius * self.root_mu
    }

    /// The true anomaly that has been swept, whole turns included.
    pub fn swept_angle(&self, progress: &Progress<T>, momentum: T) -> T {
        let (f, g) = self.lagrange(progress);
        let angle = (g * momentum).atan2(f * self.radius * self.radius + g * self.sigma * self.root_mu);
        let (Conic { root_mu, radius, sigma, alpha, beta, .. }, half) = (self.value(), progress.chi / 2.0);
        // Up to `e² = 8 / 9`, the swept angle lies within half a turn of the swept eccentric anomaly.
        if alpha > 0.0 && beta * beta + alpha * sigma * sigma < 0.8 {
            return wrap_near(angle, progress.chi * alpha.sqrt());
        }
        // On any conic, their halves do.
        let [u1, u2, _] = universal(half, alpha);
        let half_angle = (momentum.value() / root_mu * u1).atan2(radius * (1.0 - alpha * u2) + sigma * u1);
        wrap_near(angle, 2.0 * wrap_near(half_angle, half * alpha.max(0.0).sqrt()))
    }
}

impl Conic<f64> {
    /// On an ellipse that is not narrow, by Kepler's equation in the change of the eccentric anomaly, which takes fewer steps.
    /// `None` elsewhere, and on a short arc, where that loses digits.
    fn solve_on_ellipse(&self, elapsed: f64) -> Option<Progress<f64>> {
        /// The least change of the mean anomaly, rad, and the greatest eccentricity.
        const LEAST_ANGLE: f64 = 0.25;
        const NARROW: f64 = 0.8;
        let root = self.alpha.sqrt();
        let (mean, e_cos, e_sin) = (self.root_mu * elapsed * self.alpha * root, self.beta, self.sigma * root);
        (mean.is_finite() && mean.abs() > LEAST_ANGLE && e_cos * e_cos + e_sin * e_sin < NARROW * NARROW)
            .then_some(())?;
        let ((change, (sin, cos)), scale) = (eccentric_root(mean - e_sin, e_cos, -e_sin), root.recip());
        let (u1, u2) = (sin * scale, (1.0 - cos) * scale * scale);
        Some(Progress { chi: change * scale, radius: self.radius_at(&u1, &u2), u1, u2 })
    }

    /// The universal anomaly, by Halley's method inside a bracket. Time rises with it everywhere.
    fn solve(&self, elapsed: f64) -> Option<Progress<f64>> {
        let target = self.root_mu * elapsed;
        let (mut low, mut high) = if elapsed < 0.0 { (f64::NEG_INFINITY, 0.0) } else { (0.0, f64::INFINITY) };
        let mut chi = target / self.radius;
        if self.alpha > 0.0 && self.alpha * chi * chi > 1.0 {
            chi = target * self.alpha;
        } else if self.alpha * chi * chi < -1.0 {
            // Far along a hyperbola, time grows exponentially.
            let root = (-self.alpha).sqrt();
            chi = (chi * root).asinh() / root;
        }
        for _ in 0..200 {
            let u = universal(chi, self.alpha);
            let (time, radius) = self.time_and_radius(chi, &u);
            let newton = (time - target) / radius;
            let curvature = self.radius_slope(&u[0], &u[1]) / radius;
            let next = chi - newton / (1.0 - newton * curvature / 2.0).max(0.5);
            if (newton * (curvature.abs() + self.alpha.abs().sqrt())).abs() < 1e-6 && newton.abs() <= 1e-6 * chi.abs() {
                // So short a step moves the functions along to second order, without evaluating them.
                let (step, u0) = (next - chi, 1.0 - self.alpha * u[1]);
                let (u1, u2) =
                    (u[0] + step * (u0 - 0.5 * step * self.alpha * u[0]), u[1] + step * (u[0] + 0.5 * step * u0));
                return Some(Progress { chi: next, radius: self.radius_at(&u1, &u2), u1, u2 });
            }
            *(if time < target { &mut low } else { &mut high }) = chi;
            chi = if low < next && next < high {
                next
            } else if (high - low).is_finite() {
                (low + high) / 2.0
            } else {
                2.0 * chi
            };
        }
        None
    }
}
