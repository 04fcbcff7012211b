//! The Earth's gravity field.

use std::fmt;
use std::sync::OnceLock;

use nalgebra::Vector3;

use super::{Environment, Force};
use crate::astro::State;
use crate::astro::constants::{GRAVITY_RADIUS, MU_EARTH};
use crate::astro::vector::{add_along, add_multiple, dot, lift, root_power, rotate, scaled, values};
use crate::dynamics::data::egm96::{self, harmonic};
use crate::taylor::{Real, Taylor, in_eight_lanes, widely};

/// Each order's recurrence waits on itself, so this many run side by side.
const LANES: usize = 8;
/// So many, without AVX-512.
const NARROW_LANES: usize = 4;
/// A gradient fills a vector by itself, and the sums of more than this many overflow the registers.
const GRADIENT_LANES: usize = 2;

/// The EGM96 field from degree 2 up, J2 included, by the method of Pines (1973), which is regular
/// at the poles.
#[derive(Clone)]
pub struct Geopotential {
    degree: usize,
    /// By blocks of [`LANES`] orders, and within a block by rising degree, from each order itself.
    terms: &'static [Terms],
}

/// What the normalised derived Legendre functions `A(n, m)` of a block take and give; zero past the field's degree.
#[derive(Default)]
#[repr(align(64))]
struct Terms {
    /// `A(n, m) = a u A(n - 1, m) - b A(n - 2, m)`. Each order starts from 1, and its `A(m, m)` is in the weights.
    a: [f64; LANES],
    b: [f64; LANES],
    /// Its weights, as C and S pairs, in the derivatives by x and y, in the radial derivative, and in the
    /// derivative by `u` of order `m - 1`.
    weights: [[f64; LANES]; 6],
}

impl Geopotential {
    /// The highest degree that is embedded.
    pub const MAX_DEGREE: usize = egm96::DEGREE;

    /// To this degree and order, which is held between 2 and [`MAX_DEGREE`](Self::MAX_DEGREE).
    pub fn new(degree: usize) -> Self {
        // Fits change the degree at every turn, so each table is made once.
        static TABLES: [OnceLock<Vec<Terms>>; egm96::DEGREE + 1] = [const { OnceLock::new() }; _];
        let degree = degree.clamp(2, Self::MAX_DEGREE);
        Self { degree, terms: TABLES[degree].get_or_init(|| Self::table(degree)) }
    }

    fn table(degree: usize) -> Vec<Terms> {
        let term = |(degree, order): (usize, usize)| {
            let (n, m) = (degree as f64, order as f64);
            let (a, b) = if degree == order {
                (0.0, 0.0)
            } else {
                let b = (2.0 * n + 1.0) * ((n - 1.0).powi(2) - m * m) / ((2.0 * n - 3.0) * (n * n - m * m));
                ((4.0 * n * n - 1.0) / (n * n - m * m), b.abs())
            };
            let growth = |k: usize| if k == 1 { 3.0 } else { 1.0 + 0.5 / k as f64 };
            let diagonal = (1..=order).map(growth).product::<f64>().sqrt();
            let ([c, s], radial) = (harmonic(degree, order), n + m + 1.0);
            let [lower_c, lower_s] = order.checked_sub(1).map_or([0.0; 2], |lower| harmonic(degree, lower));
            let slope = ((n - m + 1.0) * (n + m) / if order == 1 { 2.0 } else { 1.0 }).sqrt();
            (
                a.sqrt(),
                b.sqrt(),
                [m * c, m * s, radial * c, radial * s, slope * lower_c, slope * lower_s]
                    .map(|weight| weight * diagonal),
            )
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
        (0..=degree).step_by(LANES).flat_map(|first| (0..=degree - first).map(move |above| row(first, above))).collect()
    }

    /// The acceleration at a place, both in the ITRF. It takes `W` orders at a time.
    #[inline(always)]
    fn field<T: Real, const W: usize>(&self, fixed: &Vector3<T>) -> Vector3<T> {
        let inverse_radius = root_power(&dot(fixed, fixed), -1);
        let (unit, ratio) = (scaled(fixed, &inverse_radius), inverse_radius * GRAVITY_RADIUS);
        let [x, y, rising] = scaled(&unit, &ratio).into();
        let falling = ratio * ratio;

        // With `w = x + i y`, each lane has `power = w^m` and `lower = w^(m - 1)`; the steps are `w^W` and `w^(W - 1)`.
        // So `w` carries `ratio^m`, and each `A(n, m)` the other `ratio^(n - m)`.
        let (mut power, mut lower) = ([[T::zero(); W]; 2], [[T::zero(); W]; 2]);
        let (mut step, mut short_step) = ([[T::one()], [T::zero()]], [[T::zero()]; 2]);
        for k in 0..W {
            [[lower[0][k]], [lower[1][k]], [power[0][k]], [power[1][k]]] =
                [short_step[0], short_step[1], step[0], step[1]];
            (short_step, step) = (step, turned(&step, &[[x], [y]]));
        }
        let (mut totals, mut terms) = ([[T::zero(); W]; 4], self.terms);
        for first in (0..=self.degree).step_by(W) {
            let (lane, block) = (if W == LANES { 0 } else { first % LANES }, &terms[..self.degree + 1 - first]);
            if lane + W == LANES {
                terms = &terms[block.len() + lane..];
            }
            let [c, s, radial_c, radial_s, slope_c, slope_s] = column_sums::<T, W>(block, lane, &rising, &falling);
            let ([cos, sin], [lower_cos, lower_sin]) = (&power, &lower);
            add_products(&mut totals[0], [(&c, lower_cos), (&s, lower_sin)], 1.0);
            add_products(&mut totals[1], [(&s, lower_cos), (&c, lower_sin)], -1.0);
            add_products(&mut totals[2], [(&slope_c, lower_cos), (&slope_s, lower_sin)], 1.0);
            add_products(&mut totals[3], [(&radial_c, cos), (&radial_s, sin)], 1.0);
            (lower, power) = (if W == 1 { power } else { turned(&power, &short_step) }, turned(&power, &step));
        }
        // The optimiser makes vectors of the lanes only if it sees them stored side by side.
        let totals = std::hint::black_box(totals);
        let total = |k: usize| totals[k][1..].iter().fold(totals[k][0], |sum, &lane| sum + lane);
        let mut gradient = scaled(&Vector3::new(total(0), total(1), total(2)), &ratio);
        let radial = -total(3) - unit[2] * gradient[2];
        add_multiple(&mut gradient, &unit, &radial);
        scaled(&gradient, &(inverse_radius * inverse_radius * MU_EARTH))
    }
}

/// Adds the first product, and `sign` times the second, in each lane.
#[inline(always)]
fn add_products<T: Real, const W: usize>(sums: &mut [T; W], [(a, b), (c, d)]: [(&[T; W], &[T; W]); 2], sign: f64) {
    for k in 0..W {
        sums[k] += a[k] * b[k] + c[k] * d[k] * sign;
    }
}

/// The complex number in each lane, times one more.
#[inline(always)]
fn turned<T: Real, const W: usize>([cos, sin]: &[[T; W]; 2], &[[x], [y]]: &[[T; 1]; 2]) -> [[T; W]; 2] {
    let mut turned = [*cos, *sin];
    for k in 0..W {
        (turned[0][k], turned[1][k]) = (cos[k] * x - sin[k] * y, cos[k] * y + sin[k] * x);
    }
    turned
}

/// The six weighted sums over the degrees, for `W` orders from `lane` of a block.
#[inline(always)]
fn column_sums<T: Real, const W: usize>(block: &[Terms], lane: usize, rising: &T, falling: &T) -> [[T; W]; 6] {
    // In this form the optimiser sees that every lane is within the block.
    let lane = lane / W % (LANES / W) * W;
    let (mut older, mut newer, mut sums) = ([T::zero(); W], [T::one(); W], [[T::zero(); W]; 6]);
    for (sums, weights) in sums.iter_mut().zip(&block[0].weights) {
        for k in 0..W {
            sums[k] = weights[lane + k].into();
        }
    }
    for row in &block[1..] {
        for k in 0..W {
            (older[k], newer[k]) =
                (newer[k], *rising * row.a[lane + k] * newer[k] - *falling * row.b[lane + k] * older[k]);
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
            let narrow = || {
                widely(
                    #[inline(always)]
                    || self.field::<T, NARROW_LANES>(&fixed),
                )
            };
            in_eight_lanes(
                #[inline(always)]
                || self.field::<T, LANES>(&fixed),
            )
            .unwrap_or_else(narrow)
        } else if const { T::ORDER == 1 } {
            // The field has three arguments, however many variables the state has.
            let own = widely(
                #[inline(always)]
                || self.field::<_, GRADIENT_LANES>(&Taylor::<1, 3>::variables(values(&fixed).into()).into()),
            );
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The places and the pulls, in the ITRF, are those of `MakeGravGridPoint` in pyshtools 4.14.1.
    #[test]
    fn the_whole_field_is_that_of_shtools() {
        for (place, pull) in [
            (
                [317.823_424_942_391_5, 5_868.441_390_956_445, 3_111.733_264_832_813],
                [-3.222_801_105_69e-8, 1.072_142_752_38e-6, -1.175_298_788_42e-5],
            ),
            (
                [-29.670_220_694_471_45, -51.390_329_714_606_11, -6_799.741_076_836_365],
                [-6.243_639_999_53e-8, -3.218_027_776_6e-7, -2.468_028_552_2e-5],
            ),
            (
                [-6_577.758_177_983_775, -2_394.108_184_987_182, 36.651_746_819_936_76],
                [1.038_097_188_8e-5, 3.806_696_356_89e-6, -1.811_171_521_68e-7],
            ),
        ] {
            let (whole, place) = (Geopotential::new(70), place.into());
            for own in [whole.field::<f64, LANES>(&place), whole.field::<f64, NARROW_LANES>(&place)] {
                assert!((own - Vector3::from(pull)).norm() < 1e-15, "{own}");
            }
        }
    }
}
