//! The Earth's gravity field.

use std::array::from_fn;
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

/// One step up in degree, for the orders of a block; zero past the field's degree.
///
/// The derived Legendre function of order `m` and degree `m + k` is taken as a monic polynomial `A(k, m)` in the sine of the
/// latitude, `u`, with its normalisation in the weights. Its derivative is then `k A(k - 1, m + 1)`, so one pair of weights serves
/// every component of the pull. That matters: from degree 36 on, the time goes into reading this table.
#[derive(Default)]
struct Terms {
    /// `A(k) = u A(k - 1) - fall A(k - 2)`
    fall: [f64; LANES],
    /// C and S, first for the order below the block.
    weights: [[f64; LANES + 1]; 2],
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
        let weights = |m: usize, k: usize| {
            let diagonal = (1..=m).map(|j| if j == 1 { 3.0 } else { 1.0 + 0.5 / j as f64 });
            let rises = (m + 1..=m + k).map(|n| (4 * n * n - 1) as f64 / (n * n - m * m) as f64);
            let scale = diagonal.chain(rises).product::<f64>().sqrt();
            if m + k <= degree { harmonic(m + k, m).map(|weight| weight * scale) } else { [0.0; 2] }
        };
        let fall = |m: usize, k: usize| {
            let (below, m) = ((m + k) as f64 - 1.0, m as f64);
            (below * below - m * m) / (4.0 * below * below - 1.0)
        };
        let row = |first: usize, k: usize| {
            let own: [_; LANES + 1] = from_fn(|lane| (first + lane).checked_sub(1).map_or([0.0; 2], |m| weights(m, k)));
            Terms {
                fall: from_fn(|lane| fall(first + lane, k)),
                weights: [0, 1].map(|part| own.map(|both| both[part])),
            }
        };
        // The order below a block goes one row further than the block's own.
        (0..=degree).step_by(LANES).flat_map(|first| (0..degree + 2 - first).map(move |k| row(first, k))).collect()
    }

    /// The acceleration at a place, both in the ITRF. It takes `W` orders at a time.
    #[inline(always)]
    fn field<T: Real, const W: usize>(&self, fixed: &Vector3<T>) -> Vector3<T> {
        let inverse_radius = root_power(&dot(fixed, fixed), -1);
        let (unit, ratio) = (scaled(fixed, &inverse_radius), inverse_radius * GRAVITY_RADIUS);
        let [x, y, rising] = scaled(&unit, &ratio).into();
        let falling = ratio * ratio;

        // With `w = x + i y`, each lane has `power = w^m` and `lower = w^(m - 1)`; the steps are `w^W` and `w^(W - 1)`.
        // So `w` carries `ratio^m`, and each `A(k, m)` the other `ratio^k`.
        let mut powers = [[[T::one()], [T::zero()]]; LANES + 1];
        powers[1] = [[x], [y]];
        // By halves, so that few products wait on each other.
        (2..=W).for_each(|k| powers[k] = turned(&powers[k / 2], &powers[k - k / 2]));
        let (step, short_step) = (powers[W], powers[W - 1]);
        let mut power: [[T; W]; 2] = [from_fn(|k| powers[k][0][0]), from_fn(|k| powers[k][1][0])];
        let mut lower = power.map(|own| from_fn(|k| if k == 0 { T::zero() } else { own[k - 1] }));
        let (mut totals, mut terms, mut orders) = ([[T::zero(); W]; 4], self.terms, from_fn::<_, W, _>(|k| k as f64));
        let degree = felt_degree(ratio.value()).min(self.degree);
        for first in (0..degree / W + 1).map(|block| block * W) {
            let (lane, block) = (if W == LANES { 0 } else { first % LANES }, &terms[..degree + 2 - first]);
            if lane + W == LANES {
                terms = &terms[self.degree + 2 + lane - first..];
            }
            let [mut c, mut s, mut radial_c, mut radial_s, slope_c, slope_s] =
                column_sums::<T, W>(block, lane, &rising, &falling);
            // The derivatives by x and y have the factor `m`, and the radial one `k + 1 + 2 m`.
            for k in 0..W {
                (c[k], s[k], orders[k]) = (c[k] * orders[k], s[k] * orders[k], orders[k] + W as f64);
                radial_c[k].add_scaled(&c[k], 2.0);
                radial_s[k].add_scaled(&s[k], 2.0);
            }
            let ([cos, sin], [lower_cos, lower_sin]) = (&power, &lower);
            add_products(&mut totals[0], [(&c, lower_cos), (&s, lower_sin)], 1.0);
            add_products(&mut totals[1], [(&s, lower_cos), (&c, lower_sin)], -1.0);
            add_products(&mut totals[2], [(&slope_c, lower_cos), (&slope_s, lower_sin)], 1.0);
            add_products(&mut totals[3], [(&radial_c, cos), (&radial_s, sin)], 1.0);
            (lower, power) = (if W == 1 { power } else { turned(&power, &short_step) }, turned(&power, &step));
        }
        // The optimiser makes vectors of the lanes only if it sees them stored side by side.
        let totals = std::hint::black_box(totals);
        let total = |k: usize| sum_by_halves(totals[k]);
        let mut gradient = scaled(&Vector3::new(total(0), total(1), total(2)), &ratio);
        let radial = -total(3) - unit[2] * gradient[2];
        add_multiple(&mut gradient, &unit, &radial);
        scaled(&gradient, &(inverse_radius * inverse_radius * MU_EARTH))
    }
}

/// The degree beyond which the field is lost in an integration's tolerance, where `R / r` is `ratio`. On the ground each degree
/// from 3 on gives some 1e-5 of the central pull at most, and these give 1e-14.
#[inline(always)]
fn felt_degree(ratio: f64) -> usize {
    /// `ln 1e-9`
    const FADED: f64 = -20.72;
    /// Any nearer than this, that degree is over the highest.
    const NEAR: f64 = 0.745;
    if ratio < NEAR { (FADED / ratio.ln()) as usize + 1 } else { usize::MAX }
}

/// Adds the first product, and `sign` times the second, in each lane.
#[inline(always)]
fn add_products<T: Real, const W: usize>(sums: &mut [T; W], [(a, b), (c, d)]: [(&[T; W], &[T; W]); 2], sign: f64) {
    for k in 0..W {
        sums[k] += a[k] * b[k] + c[k] * d[k] * sign;
    }
}

/// The sum over the lanes, whose number is a power of two.
#[inline(always)]
fn sum_by_halves<T: Real, const W: usize>(mut lanes: [T; W]) -> T {
    for level in (0..W.ilog2()).rev() {
        (0..1 << level).for_each(|k| lanes[k] += lanes[k + (1 << level)]);
    }
    lanes[0]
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

/// Sums over `k`, for `W` orders from `lane` of a block, each with C and with S: of `A(k)`, of `(k + 1) A(k)`, and of the
/// derivative of `A(k)` in the order below.
#[inline(always)]
fn column_sums<T: Real, const W: usize>(block: &[Terms], lane: usize, rising: &T, falling: &T) -> [[T; W]; 6] {
    // In this form the optimiser sees that every lane is within the block.
    let lane = lane / W % (LANES / W) * W;
    let (mut older, mut newer, mut sums, mut count) = ([T::zero(); W], [T::one(); W], [[T::zero(); W]; 6], 1.0);
    for (row, next) in block.iter().zip(&block[1..]) {
        let mut counted = newer;
        (0..W).for_each(|k| counted[k] *= count);
        for part in 0..2 {
            for k in 0..W {
                sums[part][k].add_scaled(&newer[k], row.weights[part][lane + k + 1]);
            }
            for k in 0..W {
                sums[2 + part][k].add_scaled(&counted[k], row.weights[part][lane + k + 1]);
            }
            for k in 0..W {
                sums[4 + part][k].add_scaled(&counted[k], next.weights[part][lane + k]);
            }
        }
        for k in 0..W {
            (older[k], newer[k]) = (newer[k], *rising * newer[k] - *falling * next.fall[lane + k] * older[k]);
        }
        count += 1.0;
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
