//! The Earth's gravity field.

use std::fmt;
use std::sync::Arc;

use nalgebra::Vector3;

use super::{Environment, Force};
use crate::astro::State;
use crate::astro::constants::{GRAVITY_RADIUS, MU_EARTH};
use crate::astro::vector::{add_along, add_multiple, lift, norm, rotate, scaled, values};
use crate::dynamics::data::egm96::COEFFICIENTS;
use crate::taylor::{Real, Taylor, widely};

/// Each order's recurrence waits on itself, so this many run side by side.
const LANES: usize = 4;

/// The EGM96 field from degree 2 up, J2 included, by the method of Pines (1973), which is regular
/// at the poles.
#[derive(Clone)]
pub struct Geopotential {
    degree: usize,
    /// By blocks of [`LANES`] orders, and within a block by rising degree, from each order itself.
    terms: Arc<[Terms]>,
}

/// What the normalised derived Legendre functions `A(n, m)` of a block take and give; zero past the field's degree.
#[derive(Default)]
#[repr(align(32))]
struct Terms {
    /// `A(n, m) = a u A(n - 1, m) - b A(n - 2, m)`; on the diagonal, `a A(m - 1, m - 1)`.
    a: [f64; LANES],
    b: [f64; LANES],
    /// Its weights, as C and S pairs, in the potential, in the radial derivative, and in the
    /// derivative by `u` of order `m - 1`.
    weights: [[f64; LANES]; 6],
}

impl Geopotential {
    /// The highest degree that is embedded.
    pub const MAX_DEGREE: usize = 36;

    /// To this degree and order, which is held between 2 and [`MAX_DEGREE`](Self::MAX_DEGREE).
    pub fn new(degree: usize) -> Self {
        let degree = degree.clamp(2, Self::MAX_DEGREE);
        let harmonic = |n: usize, m: usize| {
            if n < 2 { [0.0; 2] } else { COEFFICIENTS[n * (n + 1) / 2 - 3 + m] }
        };
        let term = |(degree, order): (usize, usize)| {
            let (n, m) = (degree as f64, order as f64);
            let (a, b) = match (degree - order, order) {
                (0, 0) => (1.0, 0.0),
                (0, 1) => (3.0, 0.0),
                (0, _) => (1.0 + 0.5 / m, 0.0),
                _ => {
                    let b = (2.0 * n + 1.0) * ((n - 1.0).powi(2) - m * m) / ((2.0 * n - 3.0) * (n * n - m * m));
                    ((4.0 * n * n - 1.0) / (n * n - m * m), b.abs())
                }
            };
            let ([c, s], radial) = (harmonic(degree, order), n + m + 1.0);
            let [lower_c, lower_s] = order.checked_sub(1).map_or([0.0; 2], |lower| harmonic(degree, lower));
            let slope = ((n - m + 1.0) * (n + m) / if order == 1 { 2.0 } else { 1.0 }).sqrt();
            (a.sqrt(), b.sqrt(), [c, s, radial * c, radial * s, slope * lower_c, slope * lower_s])
        };
        let row = |first: usize, above: usize| {
            let mut terms = Terms::default();
            for (lane, order) in (first..=degree - above).take(LANES).enumerate() {
                let weights;
                (terms.a[lane], terms.b[lane], weights) = term((order + above, order));
                terms.weights.iter_mut().zip(weights).for_each(|(all, weight)| all[lane] = weight);
            }
            terms
        };
        let blocks =
            (0..=degree).step_by(LANES).flat_map(|first| (0..=degree - first).map(move |above| row(first, above)));
        Self { degree, terms: blocks.collect() }
    }

    /// The acceleration at a place, both in the ITRF. It takes `W` orders at a time.
    fn field<T: Real, const W: usize>(&self, fixed: &Vector3<T>) -> Vector3<T> {
        let inverse_radius = norm(fixed).recip();
        let (unit, ratio) = (scaled(fixed, &inverse_radius), inverse_radius * GRAVITY_RADIUS);
        let (rising, falling) = (unit[2] * ratio, ratio * ratio);

        // `(cos, sin)` is `(x + i y)^m` of the unit vector, and each `A(n, m)` carries `ratio^n`.
        let (mut cos, mut sin, mut diagonal) = (T::one(), T::zero(), T::one());
        let (mut gradient, mut radial, mut terms) = (Vector3::<T>::zeros(), T::zero(), &self.terms[..]);
        for first in (0..=self.degree).step_by(W) {
            let (lane, block) = (if W == LANES { 0 } else { first % LANES }, &terms[..self.degree + 1 - first]);
            if lane + W == LANES {
                terms = &terms[block.len() + lane..];
            }
            let sums: [[T; W]; 6] = widely(
                #[inline(always)]
                || column_sums(block, (first, lane), &mut diagonal, [&ratio, &rising, &falling]),
            );
            for (k, order) in (first..=self.degree).take(W).enumerate() {
                let [c, s, radial_c, radial_s, slope_c, slope_s] = &sums;
                let (c, s, radial_c, radial_s, slope_c, slope_s) =
                    (c[k], s[k], radial_c[k], radial_s[k], slope_c[k], slope_s[k]);
                if order > 0 {
                    gradient[0].add_scaled(&(c * cos + s * sin), order as f64);
                    gradient[1].add_scaled(&(s * cos - c * sin), order as f64);
                    gradient[2] += slope_c * cos + slope_s * sin;
                    (cos, sin) = (unit[0] * cos - unit[1] * sin, unit[0] * sin + unit[1] * cos);
                }
                radial -= radial_c * cos + radial_s * sin;
            }
        }
        radial -= unit[2] * gradient[2];
        add_multiple(&mut gradient, &unit, &radial);
        scaled(&gradient, &(inverse_radius * inverse_radius * MU_EARTH))
    }
}

/// The six weighted sums over the degrees, for `W` orders from the `first`, which is in `lane` of its block. `diagonal`
/// moves on from the order before them to the last of them.
#[inline(always)]
fn column_sums<T: Real, const W: usize>(
    block: &[Terms],
    (first, lane): (usize, usize),
    diagonal: &mut T,
    [ratio, rising, falling]: [&T; 3],
) -> [[T; W]; 6] {
    let lane = if W == LANES { 0 } else { lane % LANES };
    let (mut older, mut newer, mut sums) = ([T::zero(); W], [T::zero(); W], [[T::zero(); W]; 6]);
    for (k, own) in newer.iter_mut().enumerate() {
        *diagonal = if first + k > 0 { *diagonal * (*ratio * block[0].a[lane + k]) } else { *diagonal };
        *own = *diagonal;
    }
    for (index, row) in block.iter().enumerate() {
        for k in 0..W {
            if index > 0 {
                (older[k], newer[k]) =
                    (newer[k], *rising * row.a[lane + k] * newer[k] - *falling * row.b[lane + k] * older[k]);
            }
        }
        for (sums, weights) in sums.iter_mut().zip(&row.weights) {
            for k in 0..W {
                sums[k].add_scaled(&newer[k], weights[lane + k]);
            }
        }
    }
    sums
}

impl Force for Geopotential {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let fixed = rotate(&environment.earth.to_itrf, &state.position);
        let pull = if const { T::ORDER == 0 } {
            self.field::<T, LANES>(&fixed)
        } else if const { T::ORDER == 1 } {
            // The field has three arguments, however many variables the state has.
            let own = self.field::<_, 1>(&Taylor::<1, 3>::variables(values(&fixed).into()).into());
            let mut pull = lift(&values(&own));
            (0..3).for_each(|k| add_along(&mut pull, &own.map(|part| part.gradient()[k]), &fixed[k].with_value(0.0)));
            pull
        } else {
            self.field::<T, 1>(&fixed)
        };
        rotate(&environment.earth.to_itrf.transpose(), &pull)
    }
}

impl fmt::Debug for Geopotential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Geopotential({})", self.degree)
    }
}
