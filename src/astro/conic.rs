//! Motion on a conic in universal variables, which hold for ellipses, parabolas and hyperbolas
//! (Battin, *An Introduction to the Mathematics and Methods of Astrodynamics*, section 4.5).

use super::vector::{combine, dot};
use super::{State, wrap_near};
use crate::taylor::{Real, lift_root};

/// Up to this |z| the Stumpff functions come from their series, which lose under two digits there.
const SERIES_LIMIT: f64 = 12.0;

/// The Stumpff function `c_k(z) = Σ (-z)^m / (k + 2m)!`, for `k` 2 or 3.
fn stumpff_series<T: Real>(z: T, k: u32) -> T {
    let (z0, k) = (z.value(), f64::from(k));
    z.apply_series(|series| {
        let mut leading = 1.0 / (k * (k - 1.0));
        for (j, coefficient) in series.iter_mut().enumerate() {
            let (j, mut term) = (j as f64, leading);
            *coefficient = term;
            for m in 1..40 {
                let (m, n) = (f64::from(m), k + 2.0 * (f64::from(m) + j));
                term *= -z0 * ((m + j) / (m * n * (n - 1.0)));
                *coefficient += term;
                if term.abs() < 1e-17 * leading.abs() {
                    break;
                }
            }
            leading /= -(k + 2.0 * j + 1.0) * (k + 2.0 * j + 2.0);
        }
    })
}

/// Battin's `U1`, `U2` and `U3` of the universal anomaly `chi`.
fn universal<T: Real>(chi: T, alpha: T) -> [T; 3] {
    let square = chi * chi;
    let z = square * alpha;
    if z.value().abs() <= SERIES_LIMIT {
        let u3 = square * chi * stumpff_series(z, 3);
        return [chi - alpha * u3, square * stumpff_series(z, 2), u3];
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
        let alpha = radius.recip() * 2.0 - speed_squared / mu;
        Self { root_mu: mu.sqrt(), radius, sigma: r_dot_v / mu.sqrt(), alpha, beta: -(radius * alpha) + 1.0 }
    }

    fn value(&self) -> Conic<f64> {
        let [radius, sigma, alpha, beta] = [&self.radius, &self.sigma, &self.alpha, &self.beta].map(T::value);
        Conic { root_mu: self.root_mu, radius, sigma, alpha, beta }
    }

    /// Kepler's equation: `sqrt(mu)` times the time to reach `chi`, and its derivative, the radius.
    fn time_and_radius(&self, chi: T, [u1, u2, u3]: &[T; 3]) -> (T, T) {
        let (mut time, mut radius) = (self.radius * chi, self.radius);
        time.add_product(&self.sigma, u2);
        time.add_product(&self.beta, u3);
        radius.add_product(&self.sigma, u1);
        radius.add_product(&self.beta, u2);
        (time, radius)
    }

    /// `None` if the conic is not finite.
    pub fn advance(&self, elapsed: f64) -> Option<Progress<T>> {
        let (target, root) = (self.root_mu * elapsed, self.value().solve(elapsed)?);
        let chi = lift_root(root, |chi| {
            let (time, radius) = self.time_and_radius(chi, &universal(chi, self.alpha));
            (time - target) / radius
        });
        let u = universal(chi, self.alpha);
        Some(Progress { chi: root, radius: self.time_and_radius(chi, &u).1, u1: u[0], u2: u[1] })
    }

    /// Lagrange's `f` and `g`.
    fn lagrange(&self, progress: &Progress<T>) -> (T, T) {
        (-(progress.u2 / self.radius) + 1.0, (self.radius * progress.u1 + self.sigma * progress.u2) / self.root_mu)
    }

    /// The state that `start`, the point that defined the conic, has reached.
    pub fn state(&self, start: &State<T>, progress: &Progress<T>) -> State<T> {
        let (f, g) = self.lagrange(progress);
        let f_rate = progress.u1 / (progress.radius * self.radius) * -self.root_mu;
        let g_rate = -(progress.u2 / progress.radius) + 1.0;
        let (r, v) = (&start.position, &start.velocity);
        State { position: combine(&f, r, &g, v), velocity: combine(&f_rate, r, &g_rate, v) }
    }

    pub fn radial_speed(&self, progress: &Progress<T>) -> T {
        let u0 = -(self.alpha * progress.u2) + 1.0;
        (self.sigma * u0 + self.beta * progress.u1) / progress.radius * self.root_mu
    }

    /// The true anomaly that has been swept, whole turns included.
    pub fn swept_angle(&self, progress: &Progress<T>, momentum: T) -> T {
        let (f, g) = self.lagrange(progress);
        let angle = (g * momentum).atan2(f * self.radius * self.radius + g * self.sigma * self.root_mu);
        // Half the swept angle lies within half a turn of half the swept eccentric anomaly.
        let (Conic { root_mu, radius, sigma, alpha, .. }, half) = (self.value(), progress.chi / 2.0);
        let [u1, u2, _] = universal(half, alpha);
        let half_angle = (momentum.value() / root_mu * u1).atan2(radius * (1.0 - alpha * u2) + sigma * u1);
        wrap_near(angle, 2.0 * wrap_near(half_angle, half * alpha.max(0.0).sqrt()))
    }
}

impl Conic<f64> {
    /// The universal anomaly, by Halley's method inside a bracket. Time rises with it everywhere.
    fn solve(&self, elapsed: f64) -> Option<f64> {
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
            let curvature = (self.sigma * (1.0 - self.alpha * u[1]) + self.beta * u[0]) / radius;
            let next = chi - newton / (1.0 - newton * curvature / 2.0).max(0.5);
            if (newton * (curvature.abs() + self.alpha.abs().sqrt())).abs() < 1e-6 && newton.abs() <= 1e-6 * chi.abs() {
                return Some(next);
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
