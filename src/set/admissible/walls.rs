//! Tests a domain of orbits against the limits on `a`, `e` and perigee.
//!
//! Each limit is a *wall*: a dimensionless function of the state that is not negative for admissible orbits. A domain
//! is excluded if a wall is negative all over it, and is cut if a wall goes far below zero in part of it.

use super::limits::{Admissible, ConicShape};
use crate::astro::State;
use crate::astro::vector::{along, values};
use crate::set::extremes::halve_largest;
use crate::split::{SAFETY, Split};
use crate::taylor::{Interval, Norm, Taylor};

pub(super) type Quadratic = Taylor<2, 6>;

/// A domain on the rim is cut until it passes each wall by no more than this fraction of the wall's scale.
const MAX_OVERHANG: f64 = 0.08;
/// Largest scale of the walls on the perigee, as a fraction of the lowest perigee radius.
const PERIGEE_SCALE: f64 = 0.5;
/// The slope of [`ConicShape::clearance`] by the relative perigee radius is `2 e`, which vanishes at a circle. This is added
/// to it, to stand for the curvature there.
const CIRCULAR_SLOPE: f64 = 0.05;
/// Scale of a wall whose allowed range is a single value.
pub(super) const LEAST_SCALE: f64 = 1e-6;

/// One limit over one domain.
struct Wall {
    /// Bounds on the wall's function, truncation error included.
    range: Interval,
    /// How much each variable contributes to that range.
    sensitivity: [f64; 6],
    /// How much the function varies across all admissible orbits.
    scale: f64,
}

/// The lower and upper limits on `1 / a` and on `e`, two walls for the lowest perigee, and one for the highest.
pub(super) struct Walls([Wall; 7]);

/// For each variable, the sum of bounds on the functions' derivatives by it.
fn sensitivity(functions: &[Quadratic]) -> [f64; 6] {
    let of = |function: &Quadratic, v| function.derivative(v).coefficients().iter().map(|c| c.abs()).sum::<f64>();
    std::array::from_fn(|v| functions.iter().map(|function| of(function, v)).sum())
}

impl Walls {
    /// The walls over a domain whose ranges vary by the fraction `extent` of the geocentric distance. Each order of a
    /// polynomial is then a few times `extent` of the one before, which gives the truncation error.
    pub fn over(limits: &Admissible, state: &State<Quadratic>, extent: f64) -> Self {
        // On a noisy arc the velocity, a range times an angular rate, is nonlinear too.
        let [first, second] =
            [0, 1].map(|order| state.velocity.iter().map(|v| v.order_norms(Norm::Sum)[order]).sum::<f64>());
        let extent = extent.max(second / first);
        let range = |function: &Quadratic| {
            let ([first, second], Interval { lower, upper }) = (function.order_norms(Norm::Sum), function.bounds());
            let margin = SAFETY * extent * (2.0 * second + extent * first);
            Interval { lower: lower - margin, upper: upper + margin }
        };
        let wall =
            |function: Quadratic, scale| Wall { range: range(&function), sensitivity: sensitivity(&[function]), scale };
        let (conic, [axis, eccentricity, perigee]) = (ConicShape::of(state), limits.windows());
        let (radius, centre) = (conic.radius.value(), values(&conic.eccentricity));

        // `e` has no expansion at zero, so bound its vector along and across the central line of apsides.
        let apse = centre.try_normalize(0.0).unwrap_or_default();
        let ahead = along(&conic.eccentricity, &apse);
        let square = |function: Quadratic| range(&function).upper.max(-range(&function).lower).powi(2);
        let aside: f64 = (0..3).map(|k| square(conic.eccentricity[k] - ahead * apse[k])).sum();
        let (least_e, most_e) = (range(&ahead).lower.max(0.0), (square(ahead) + aside).sqrt());
        let of_e = sensitivity(conic.eccentricity.as_slice());
        let shape =
            |lower, upper| Wall { range: Interval { lower, upper }, sensitivity: of_e, scale: eccentricity.width() };

        let axis_scale = (axis.width() * radius).min(1.0);
        let height_scale = (perigee.width() / perigee.lower).min(PERIGEE_SCALE);
        let clearance_scale = height_scale * (2.0 * centre.norm() + CIRCULAR_SLOPE);
        // An object that is itself below the highest allowed perigee meets that limit.
        let is_above = range(&conic.radius).lower > perigee.upper;
        let is_capped = eccentricity.upper < 1.0;
        Self([
            wall((conic.inverse_axis - axis.lower) * radius, axis_scale),
            wall((-conic.inverse_axis + axis.upper) * radius, axis_scale),
            shape(least_e - eccentricity.lower, most_e - eccentricity.lower),
            // An upper limit of 1 is left to the walls on `1 / a`, which are sharper.
            if is_capped { shape(eccentricity.upper - most_e, eccentricity.upper - least_e) } else { shape(0.0, 0.0) },
            wall(conic.radius / perigee.lower - 1.0, height_scale),
            wall(conic.clearance(perigee.lower), clearance_scale),
            wall(if is_above { -conic.clearance(perigee.upper) } else { Quadratic::default() }, clearance_scale),
        ])
    }

    /// Whether every orbit of the domain violates some one limit by more than `slack`.
    pub fn exclude(&self, slack: f64) -> bool {
        self.0.iter().any(|wall| wall.range.upper < -slack)
    }

    /// If the domain reaches too far past a wall, the cut that most reduces the worst overhang.
    pub fn overhang(&self) -> Option<Split> {
        let excess = |wall: &Wall| -wall.range.lower / (MAX_OVERHANG * wall.scale.max(LEAST_SCALE));
        let worst = self.0.iter().max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
        halve_largest(worst.sensitivity, excess(worst)).filter(|split| split.excess > 1.0)
    }
}
