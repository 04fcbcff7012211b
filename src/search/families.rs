//! Where satellites are: for drawing trial orbits, and for ordering those that fit equally well.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::{Coordinates, State};
use crate::observe::Noise;

/// Of an orbit whose period is a sidereal day, km.
const GEOSYNCHRONOUS_AXIS: f64 = 42_164.0;
/// Low trial orbits: the span of the perigee's height, and of the apogee's rise above it, km.
const LOW: [Span; 2] = [(200.0, 2000.0), (1.0, 1000.0)];
/// Geosynchronous ones: the perigee as a share of the axis above, and the apogee's rise, km.
const GEOSYNCHRONOUS: [Span; 2] = [(0.85, 1.1), (10.0, 10_000.0)];
/// Transfer orbits: the heights of the perigee and of the apogee, km.
const TRANSFER: [Span; 2] = [(150.0, 4000.0), (4000.0, 60_000.0)];
/// The rest: the perigee's height, km, and the apogee's rise as a share of the perigee's radius.
const ANY: [Span; 2] = [(1500.0, 100_000.0), (0.01, 6.0)];

/// The ends between which a number is drawn, evenly in its logarithm.
type Span = (f64, f64);

/// The broad kinds of orbit. Each gets its own share of a search, because their costs at a random
/// start cannot be compared.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Low,
    Geosynchronous,
    /// Eccentric, with a low perigee.
    Transfer,
    Any,
}

impl Kind {
    /// Low orbits come twice: their planes turn fast, which makes their minima narrow.
    pub const TURNS: [Self; 5] = [Self::Low, Self::Geosynchronous, Self::Low, Self::Transfer, Self::Any];

    pub fn draw(self, noise: &mut Noise) -> Trial {
        let mut between = |(low, high): Span| low * (high / low).powf(noise.uniform());
        let (perigee, apogee) = match self {
            Self::Low => {
                let perigee = EARTH_RADIUS + between(LOW[0]);
                (perigee, perigee + between(LOW[1]))
            }
            Self::Geosynchronous => {
                let perigee = GEOSYNCHRONOUS_AXIS * between(GEOSYNCHRONOUS[0]);
                (perigee, perigee + between(GEOSYNCHRONOUS[1]))
            }
            Self::Transfer => (EARTH_RADIUS + between(TRANSFER[0]), EARTH_RADIUS + between(TRANSFER[1])),
            Self::Any => {
                let perigee = EARTH_RADIUS + between(ANY[0]);
                (perigee, perigee * (1.0 + between(ANY[1])))
            }
        };
        let eccentricity = (apogee - perigee) / (apogee + perigee);
        let (sin, cos) = (TAU * noise.uniform()).sin_cos();
        let anomaly = (sin * (1.0 - eccentricity * eccentricity).sqrt()).atan2(cos - eccentricity);
        let radius = (perigee + apogee) / 2.0 * (1.0 - eccentricity * cos);
        Trial { radius, eccentricity, anomaly, heading: TAU * noise.uniform() }
    }
}

/// A place on an orbit whose orientation is still free.
pub(super) struct Trial {
    pub radius: f64,
    eccentricity: f64,
    /// The true anomaly.
    anomaly: f64,
    heading: f64,
}

impl Trial {
    /// An orbit of this shape, somewhere above a station's horizon.
    pub fn above(&self, station: &Vector3<f64>, noise: &mut Noise) -> State {
        let (up, reach) = (station.normalize(), (EARTH_RADIUS / self.radius).acos());
        let aside = up.cross(&Vector3::from_fn(|_, _| noise.gaussian())).normalize();
        let (sin, cos) = (reach * noise.uniform()).sin_cos();
        self.through((up * cos + aside * sin) * self.radius, None)
    }

    /// An orbit of this shape at a position, in the plane of a later one if that is known.
    pub fn through(&self, position: Vector3<f64>, later: Option<Vector3<f64>>) -> State {
        let up = position.normalize();
        let (across, (sin, cos)) = (up.cross(&Vector3::ith(up.iamin(), 1.0)).normalize(), self.heading.sin_cos());
        let ahead = later.and_then(|later| up.cross(&later).cross(&up).try_normalize(0.0));
        let ahead = ahead.unwrap_or(across * cos + up.cross(&across) * sin);
        let (e_sin, e_cos) = (self.eccentricity * self.anomaly.sin(), self.eccentricity * self.anomaly.cos());
        let speed = (MU_EARTH / (position.norm() * (1.0 + e_cos))).sqrt();
        State { position, velocity: (up * e_sin + ahead * (1.0 + e_cos)) * speed }
    }
}

/// How a family's eccentricities are spread.
enum Shape {
    /// Near zero, with this half-width.
    Round(f64),
    /// So that the perigee is about a thousand kilometres up, or less.
    Skimming,
    Any,
}

/// A part of the catalogue, in round numbers.
struct Family {
    share: f64,
    /// The middle of its semi-major axes, km, and the half-width of their logarithms.
    axis: (f64, f64),
    shape: Shape,
    /// Nearly all of it is less inclined than this, deg.
    inclination: f64,
}

const FAMILIES: [Family; 5] = [
    Family { share: 0.70, axis: (7200.0, 0.04), shape: Shape::Round(0.01), inclination: 110.0 },
    Family { share: 0.10, axis: (GEOSYNCHRONOUS_AXIS, 0.015), shape: Shape::Round(0.01), inclination: 20.0 },
    Family { share: 0.02, axis: (26_600.0, 0.05), shape: Shape::Round(0.01), inclination: 70.0 },
    Family { share: 0.15, axis: (24_000.0, 0.15), shape: Shape::Skimming, inclination: 70.0 },
    Family { share: 0.03, axis: (30_000.0, 0.6), shape: Shape::Any, inclination: 110.0 },
];

/// How unlike real satellites an orbit is, in the unit of chi-squared: -2 times the logarithm of
/// their density in `ln a`, the eccentricity vector and the plane's normal. Only differences mean
/// anything. Every tail is Cauchy's, so that no possible orbit is ruled out.
pub(super) fn oddness(state: &State) -> f64 {
    /// The half-width of the heights of skimming perigees, km.
    const SKIMMING_HEIGHT: f64 = 1000.0;
    /// Their density is divided by the eccentricity, which counts as at least this.
    const LEAST_ECCENTRICITY: f64 = 0.1;
    /// Few orbits are seen with a lower perigee, km, because they do not last.
    const SHORT_LIVED_HEIGHT: f64 = 200.0;
    /// A perigee is no odder for being lower than this, km.
    const LEAST_HEIGHT: f64 = 50.0;
    /// The density of a family's planes beyond its inclination.
    const BEYOND_INCLINATION: f64 = 0.02;
    let cauchy = |x: f64, width: f64| width / (PI * (x * x + width * width));
    let [axis, e, inclination, ..] = Coordinates::Keplerian.of(state);
    let density = |family: &Family| {
        let of_shape = match family.shape {
            Shape::Round(width) => width / (TAU * (e * e + width * width).powf(1.5)),
            Shape::Skimming => {
                2.0 * axis * cauchy(axis * (1.0 - e) - EARTH_RADIUS, SKIMMING_HEIGHT)
                    / (TAU * e.max(LEAST_ECCENTRICITY))
            }
            Shape::Any => 1.0 / PI,
        };
        let limit = family.inclination.to_radians();
        let of_plane = if inclination < limit { 1.0 / (1.0 - limit.cos()) } else { BEYOND_INCLINATION };
        family.share * cauchy((axis / family.axis.0).ln(), family.axis.1) * of_shape * of_plane
    };
    let lasting = 1.0 / (1.0 + (SHORT_LIVED_HEIGHT / (axis * (1.0 - e) - EARTH_RADIUS).max(LEAST_HEIGHT)).powi(6));
    // An unbound orbit has no density, and `max` passes over its NaN.
    -2.0 * (lasting * FAMILIES.iter().map(density).sum::<f64>()).max(f64::MIN_POSITIVE).ln()
}
