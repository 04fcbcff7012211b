//! The orbits that may link two attributables, from the integrals of two-body motion.
//!
//! The range and range rate at each end must give the same angular momentum and eccentricity vector (Gronchi, Dimare
//! and Milani 2010). This is solved by least squares, which stays regular where their polynomial degenerates, as for an
//! object seen in the same place each night. The phase then gives the count of revolutions.

use std::f64::consts::TAU;

use nalgebra::{Matrix4, Rotation3, Vector3, Vector4};

use crate::associate::tracklet::{Geometric, Tracklet};
use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::vector::{cross, dot, norm, rotate, scaled};
use crate::astro::{Coordinates, State, equation_of_centre, local_axes, wrap_near};
use crate::dynamics::StandIn;
use crate::estimate::GATE_SIGMAS;
use crate::taylor::{Real, Taylor};

/// The semi-latus recta p from which the search starts, km.
const RINGS: Geometric = Geometric { first: 6500.0, ratio: 1.4, count: 12 };
/// A start is tried only if p / r is in this range, as it is for eccentricities up to 0.85.
const SHAPES: std::ops::Range<f64> = 0.15..1.85;
/// Most Gauss-Newton steps.
const STEPS: usize = 8;
/// Longest step in the logarithm of a range, and in a range rate as a fraction of the speed.
const LONGEST_STEP: f64 = 0.4;
/// Least relative mismatch allowed in the integrals, since they are osculating and the steps are few.
const TOLERANCE: f64 = 5e-3;
/// Relative error of the mean motion for each unit of relative error in the speed: `δn / n = -3 δv / v`.
const OF_MOTION: f64 = 3.0;
/// Counts of revolutions that are tried on each side of the nearest.
const MAX_TURNS: i32 = 4;
/// Solutions whose variables all differ by less than this are the same. A shorter step counts as converged.
const SAME: f64 = 0.05;
/// Least perigee radius, km. It is well inside the Earth, as a margin for noise.
const LOWEST: f64 = 0.8 * EARTH_RADIUS;

/// The unknowns: the logarithm of the range in km, and the range rate, km/s, at each end in turn.
type Point = Vector4<f64>;
type WithSlopes = Taylor<1, 4>;

/// For each semi-latus rectum of [`RINGS`], the logarithm of the range and the range rate that give a tracklet that
/// angular momentum with no radial velocity.
pub(super) struct Starts {
    rings: [Option<[f64; 2]>; RINGS.count],
    /// The circular orbit through the tracklet: its direction, the one a quarter of a turn ahead, and its normal.
    axes: [Vector3<f64>; 3],
    /// Its mean motion, rad/s.
    motion: f64,
}

impl Starts {
    pub fn of(tracklet: &Tracklet) -> Self {
        struct Bisection {
            km: [f64; 2],
            halvings: usize,
        }
        /// The interval of ranges that is bisected, and the number of steps.
        const RANGES: Bisection = Bisection { km: [100.0, 1e6], halvings: 14 };
        let level = |log_range: f64| {
            let still = tracklet.state(log_range.exp(), 0.0);
            let rate = -still.position.dot(&still.velocity) / still.position.dot(&tracklet.direction);
            ([log_range, rate], tracklet.state(log_range.exp(), rate))
        };
        // The state whose semi-latus rectum is what is `wanted` of it.
        let solve = |wanted: &dyn Fn(&State) -> f64| {
            let mut ends = RANGES.km.map(f64::ln);
            for _ in 0..RANGES.halvings {
                let middle = ends[0].midpoint(ends[1]);
                let (_, state) = level(middle);
                ends[usize::from(state.momentum().norm_squared() > wanted(&state) * MU_EARTH)] = middle;
            }
            level(ends[0])
        };
        let rings = std::array::from_fn(|ring| {
            let wanted = RINGS.first * RINGS.ratio.powi(ring as i32);
            let (point, state) = solve(&|_| wanted);
            SHAPES.contains(&(wanted / state.position.norm())).then_some(point)
        });
        let (_, round) = solve(&|state| state.position.norm());
        Self { rings, axes: local_axes(&round), motion: round.velocity.norm() / round.position.norm() }
    }

    /// How unlike the circular orbit of another tracklet, `seconds` later, is to its own. Each term is about the square of
    /// the eccentricity or the tilt that would explain it.
    pub fn unlikeness(&self, other: &Self, seconds: f64) -> f64 {
        let (motion, [outward, ahead, normal]) = (self.motion.midpoint(other.motion), &self.axes);
        let (sin, cos) = (motion * seconds).sin_cos();
        let lead = (outward * cos + ahead * sin - other.axes[0]).norm() / (1.0 + (motion * seconds).abs());
        (normal - other.axes[2]).norm_squared() + (((self.motion - other.motion) / motion).powi(2) + lead * lead) / 4.0
    }
}

/// The two-body integrals of one tracklet, for a given range and range rate.
struct Integrals<T: Real> {
    state: State<T>,
    radial: Vector3<T>,
    momentum: Vector3<T>,
    eccentricity: Vector3<T>,
}

impl<T: Real> Integrals<T> {
    fn of(tracklet: &Tracklet, log_range: T, range_rate: T) -> Self {
        let state = tracklet.state(log_range.exp(), range_rate);
        let (radial, momentum) = (scaled(&state.position, &norm(&state.position).recip()), state.momentum());
        let eccentricity = scaled(&cross(&state.velocity, &momentum), &MU_EARTH.recip().into()) - radial;
        Self { state, radial, momentum, eccentricity }
    }

    fn motion(&self) -> T {
        (self.state.inverse_axis().powi(3) * MU_EARTH).sqrt()
    }

    /// The equation of the centre: the true anomaly less the mean one.
    fn centre(&self) -> T {
        let e_sin = dot(&self.radial, &self.state.velocity) * norm(&self.momentum) / MU_EARTH;
        let eta = (-dot(&self.eccentricity, &self.eccentricity) + 1.0).sqrt();
        equation_of_centre(dot(&self.eccentricity, &self.radial), e_sin, eta)
    }
}

/// Two tracklets, `seconds` apart.
struct Pair<'a> {
    stand_in: StandIn,
    ends: [&'a Tracklet; 2],
    seconds: f64,
}

/// The residuals of a [`Point`], and the phase of its orbit, with derivatives.
struct PairMisses {
    /// The mismatch of the angular momentum, relative to its size, and then of the eccentricity vector.
    integrals: [WithSlopes; 6],
    /// The mean anomaly swept between the ends, modulo a revolution, and the mean motion. NaN if unbound.
    phase: [WithSlopes; 2],
    speeds: [f64; 2],
}

impl Pair<'_> {
    /// The stand-in's secular changes between the ends, rad: of the node, the perigee, and the mean anomaly beyond
    /// `n t`.
    fn drift(&self, state: &State) -> [f64; 3] {
        let (momentum, inverse_axis) = (state.momentum(), state.inverse_axis().max(0.0));
        let (semi_latus, cos) = ((momentum.norm_squared() / MU_EARTH).max(EARTH_RADIUS), momentum.z / momentum.norm());
        let motion = (inverse_axis.min(EARTH_RADIUS.recip()).powi(3) * MU_EARTH).sqrt();
        let rates = self.stand_in.secular_rates(semi_latus, (semi_latus * inverse_axis).sqrt(), cos);
        [rates.node, rates.perigee, rates.anomaly].map(|rate| rate * motion * self.seconds)
    }

    fn misses(&self, point: &Point, with_phase: bool) -> PairMisses {
        let x = WithSlopes::variables((*point).into());
        let [from, to] = [0, 1].map(|k| Integrals::of(self.ends[k], x[2 * k], x[2 * k + 1]));
        let (state, size) = (from.state.value(), (norm(&from.momentum) * norm(&to.momentum)).sqrt().recip());
        let [node, perigee, anomaly] = self.drift(&state);
        let turn =
            (Rotation3::new(Vector3::z() * node) * Rotation3::new(state.momentum().normalize() * perigee)).into_inner();
        let (momentum, eccentricity) = (
            scaled(&(rotate(&turn, &from.momentum) - to.momentum), &size),
            rotate(&turn, &from.eccentricity) - to.eccentricity,
        );
        let phase = with_phase.then(|| {
            let before = rotate(&turn, &from.radial);
            let sine = dot(&cross(&before, &to.radial), &to.momentum) / norm(&to.momentum);
            [
                sine.atan2(dot(&before, &to.radial)) - to.centre() + from.centre() - anomaly,
                (from.motion() + to.motion()) / 2.0,
            ]
        });
        PairMisses {
            integrals: std::array::from_fn(|k| if k < 3 { momentum[k] } else { eccentricity[k - 3] }),
            phase: phase.unwrap_or_default(),
            speeds: [state.velocity.norm(), to.state.value().velocity.norm()],
        }
    }

    /// The gate on the norm of the residuals: what noise and neglected forces may leave.
    fn gate(&self, point: &Point, speeds: [f64; 2]) -> f64 {
        let [a, b] = [0, 1].map(|k| self.ends[k].sigmas[1] * point[2 * k].exp() / speeds[k]);
        let neglected = self.stand_in.neglected(&self.ends[0].state(point[0].exp(), point[1]));
        // A relative error in the speed counts twice in the eccentricity.
        TOLERANCE + 2.0 * GATE_SIGMAS * (a.hypot(b) + neglected.shape(self.seconds).min(TOLERANCE))
    }

    /// Takes Gauss-Newton steps until the point is within the gate, or clearly will not be. With `swept`, the mean
    /// anomaly must also advance by about that angle, rad, which fixes the count of revolutions.
    fn solve(&self, mut point: Point, swept: Option<f64>) -> Option<Point> {
        for taken in 0..STEPS {
            let PairMisses { integrals, phase: [angle, motion], speeds } = self.misses(&point, swept.is_some());
            let lag = swept
                .map(|swept| (wrap_near(angle, swept) - motion * self.seconds) / (OF_MOTION * (1.0 + swept.abs())));
            let (mut normal, mut gradient, mut cost) = (Matrix4::zeros(), Vector4::zeros(), 0.0);
            let (scales, gate) = (Vector4::new(1.0, speeds[0], 1.0, speeds[1]), self.gate(&point, speeds));
            for row in integrals.iter().chain(&lag) {
                let slopes = Vector4::from(row.gradient()).component_mul(&scales);
                (normal, gradient) = (normal + slopes * slopes.transpose(), gradient + slopes * row.value());
                cost += row.value().powi(2);
            }
            // Damping by the gate keeps the point from moving along directions that noise leaves undetermined.
            let step = -(normal + Matrix4::identity() * gate * gate).cholesky()?.solve(&gradient);
            let (left, is_short) = (cost + step.dot(&gradient), step.amax() < SAME);
            point += step.component_mul(&scales) * (LONGEST_STEP / step.amax()).min(1.0);
            if is_short && left < gate * gate {
                return Some(point);
            }
            if !cost.is_finite() || (taken > 1 && is_short && left > cost / 2.0) {
                return None;
            }
        }
        None
    }

    /// The state at the first end. If `swept` is over a radian, its mean motion is set to sweep the phase nearest to
    /// that.
    fn state(&self, point: &Point, swept: f64) -> Option<State> {
        let state = self.ends[0].state(point[0].exp(), point[1]);
        let coordinates = Coordinates::alternate_equinoctial(&state);
        let mut elements = coordinates.of(&state);
        if swept.abs() > 1.0 {
            elements[0] = wrap_near(self.misses(point, true).phase[0].value(), swept) / self.seconds;
        }
        Some(coordinates.state(&elements)).filter(|state| state.is_finite() && state.perigee_radius() > LOWEST)
    }
}

/// Rough states at the first tracklet that may explain the second.
pub(super) fn states(stand_in: StandIn, ends: [&Tracklet; 2], starts: [&Starts; 2]) -> Vec<State> {
    let (pair, mut points) = (Pair { stand_in, ends, seconds: ends[1].epoch - ends[0].epoch }, Vec::<Point>::new());
    let momentum = |k: usize, [log_range, rate]: [f64; 2]| ends[k].state(log_range.exp(), rate).momentum();
    for (a, b) in starts[0].rings.iter().zip(starts[1].rings).filter_map(|(a, b)| a.zip(b)) {
        /// Parallax and J2 turn a start's plane by less than this, rad.
        const MAX_TILT: f64 = 1.0;
        if momentum(0, a).angle(&momentum(1, b)) < MAX_TILT {
            let found = pair.solve(Point::new(a[0], a[1], b[0], b[1]), None);
            points.extend(found.filter(|new| points.iter().all(|old| (old - new).amax() > SAME)));
        }
    }
    let mut found = Vec::<(f64, Point)>::new();
    for point in points {
        let [angle, motion] = pair.misses(&point, true).phase.map(|x| x.value());
        let nearest = wrap_near(angle, motion * pair.seconds);
        let sweep = |turns: i32| Some(nearest + TAU * f64::from(turns)).filter(|swept| swept * pair.seconds > -1.0);
        let solved = |turns| sweep(turns).and_then(|swept| Some((swept, pair.solve(point, Some(swept))?)));
        let sides =
            [-1, 1].into_iter().flat_map(|side| (1..=MAX_TURNS).map(move |turns| side * turns).map_while(solved));
        for (swept, new) in solved(0).into_iter().chain(sides) {
            if found.iter().all(|(other, old)| (other - swept).abs() > 1.0 || (old - new).amax() > SAME) {
                found.push((swept, new));
            }
        }
    }
    found.iter().filter_map(|(swept, point)| pair.state(point, *swept)).collect()
}
