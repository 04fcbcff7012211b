//! Where a domain of orbits stands against the limits.

use super::limits::{Admissible, Figure};
use crate::astro::State;
use crate::astro::vector::{along, values};
use crate::split::Split;
use crate::taylor::{Interval, Norm, Taylor};

pub(super) type Quadratic = Taylor<2, 6>;

/// A domain on the rim is cut until it passes each limit by no more than this share of its scale.
const OVERHANG: f64 = 0.08;
/// The perigee's scale, as a share of its radius.
const PERIGEE_SCALE: f64 = 0.5;
/// Added to twice the eccentricity, which is the slope of the clearance by the perigee, to stand
/// for its curvature at a circle.
const ROUND_SLOPE: f64 = 0.05;
/// A range of one value still has this scale.
pub(super) const LEAST_SCALE: f64 = 1e-6;
/// The factor of safety on the estimate of the dropped orders.
const TAIL_SAFETY: f64 = 2.0;

/// A function of order one that is not negative for admissible orbits.
struct Wall {
    range: Interval,
    /// How much of the range each variable is to blame for.
    blame: [f64; 6],
    /// How far the function changes across the admissible orbits.
    scale: f64,
}

pub(super) struct Walls([Wall; 7]);

fn blame(functions: &[Quadratic]) -> [f64; 6] {
    let of =
        |function: &Quadratic, v: usize| function.derivative(v).coefficients().iter().map(|c| c.abs()).sum::<f64>();
    std::array::from_fn(|v| functions.iter().map(|function| of(function, v)).sum())
}

impl Walls {
    /// Over a domain in which distances change by the share `bend`, so that each order of a
    /// polynomial is a few times that share of the one before.
    pub fn over(limits: &Admissible, state: &State<Quadratic>, bend: f64) -> Self {
        // On a noisy arc the velocity is bent too, as a distance times an angular rate.
        let [first, second] =
            [0, 1].map(|order| state.velocity.iter().map(|v| v.order_norms(Norm::Sum)[order]).sum::<f64>());
        let bend = bend.max(second / first);
        let range = |function: &Quadratic| {
            let ([first, second], Interval { lower, upper }) = (function.order_norms(Norm::Sum), function.bounds());
            let margin = TAIL_SAFETY * bend * (2.0 * second + bend * first);
            Interval { lower: lower - margin, upper: upper + margin }
        };
        let wall = |function: Quadratic, scale| Wall { range: range(&function), blame: blame(&[function]), scale };
        let (figure, [axis, eccentricity, perigee]) = (Figure::of(state), limits.windows());
        let (radius, centre) = (figure.radius.value(), values(&figure.eccentricity));

        let apse = centre.try_normalize(0.0).unwrap_or_default();
        let ahead = along(&figure.eccentricity, &apse);
        let square = |function: Quadratic| range(&function).upper.max(-range(&function).lower).powi(2);
        let aside: f64 = (0..3).map(|k| square(figure.eccentricity[k] - ahead * apse[k])).sum();
        let (roundest, flattest) = (range(&ahead).lower.max(0.0), (square(ahead) + aside).sqrt());
        let shape_blame = blame(figure.eccentricity.as_slice());
        let shape =
            |lower, upper| Wall { range: Interval { lower, upper }, blame: shape_blame, scale: eccentricity.width() };

        let axis_scale = (axis.width() * radius).min(1.0);
        let height_scale = (perigee.width() / perigee.lower).min(PERIGEE_SCALE);
        let clearance_scale = height_scale * (2.0 * centre.norm() + ROUND_SLOPE);
        // An object that is itself under the highest perigee has its perigee there too.
        let is_above = range(&figure.radius).lower > perigee.upper;
        Self([
            wall((figure.inverse_axis - axis.lower) * radius, axis_scale),
            wall((-figure.inverse_axis + axis.upper) * radius, axis_scale),
            shape(roundest - eccentricity.lower, flattest - eccentricity.lower),
            // The other walls keep an orbit bound, and are sharper.
            if eccentricity.upper < 1.0 {
                shape(eccentricity.upper - flattest, eccentricity.upper - roundest)
            } else {
                shape(0.0, 0.0)
            },
            wall(figure.radius / perigee.lower - 1.0, height_scale),
            wall(figure.clearance(perigee.lower), clearance_scale),
            wall(if is_above { -figure.clearance(perigee.upper) } else { Quadratic::default() }, clearance_scale),
        ])
    }

    /// Whether every orbit of the domain passes one limit by more than `slack`.
    pub fn exclude(&self, slack: f64) -> bool {
        self.0.iter().any(|wall| wall.range.upper < -slack)
    }

    /// The cut that does most for a domain that reaches too far past a limit.
    pub fn overhang(&self) -> Option<Split> {
        let excess = |wall: &Wall| -wall.range.lower / (OVERHANG * wall.scale.max(LEAST_SCALE));
        let worst = self.0.iter().max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
        let variable = (0..6).max_by(|&a, &b| worst.blame[a].total_cmp(&worst.blame[b]))?;
        (excess(worst) > 1.0).then(|| Split::new(variable, 2, excess(worst)))
    }
}
