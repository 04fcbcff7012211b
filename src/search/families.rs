//! A rough model of the satellite population: for drawing trial orbits, and as a prior to rank orbits that fit equally.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use crate::astro::constants::{EARTH_RADIUS, MU_EARTH, SHORT_LIVED_HEIGHT};
use crate::astro::{Coordinates, State};
use crate::observe::Noise;

/// The ranges from which one family of trial orbits is drawn, log-uniformly. Each family gets a fixed share of the
/// starts, because costs at random starts cannot be compared between families.
pub(super) struct Shapes {
    /// In km.
    perigee_height: (f64, f64),
    /// Apogee radius less perigee radius, as a fraction of the latter.
    rise: (f64, f64),
}

/// Low orbits.
pub(super) const LOW_SHAPE: Shapes = Shapes { perigee_height: (200.0, 2000.0), rise: (1.5e-4, 0.15) };
/// Geosynchronous orbits, transfer orbits, and any others.
pub(super) const HIGH_SHAPES: [Shapes; 3] = [
    Shapes { perigee_height: (29_500.0, 40_000.0), rise: (2.5e-4, 0.25) },
    Shapes { perigee_height: (150.0, 4000.0), rise: (0.4, 9.0) },
    Shapes { perigee_height: (1500.0, 100_000.0), rise: (0.01, 6.0) },
];

impl Shapes {
    pub fn draw(&self, noise: &mut Noise) -> TrialOrbit {
        let mut between = |(low, high): (f64, f64)| low * (high / low).powf(noise.uniform());
        let perigee = EARTH_RADIUS + between(self.perigee_height);
        let apogee = perigee * (1.0 + between(self.rise));
        let eccentricity = (apogee - perigee) / (apogee + perigee);
        let (sin, cos) = (TAU * noise.uniform()).sin_cos();
        let anomaly = (sin * (1.0 - eccentricity * eccentricity).sqrt()).atan2(cos - eccentricity);
        let radius = (perigee + apogee) / 2.0 * (1.0 - eccentricity * cos);
        TrialOrbit { radius, eccentricity, anomaly, heading: TAU * noise.uniform() }
    }
}

/// A point on an orbit of given size and shape, whose orientation is still free.
pub(super) struct TrialOrbit {
    pub radius: f64,
    eccentricity: f64,
    /// The true anomaly.
    anomaly: f64,
    /// Azimuth of the velocity, rad, from an arbitrary horizontal axis.
    heading: f64,
}

impl TrialOrbit {
    /// An orbit of this shape, somewhere above a station's horizon.
    pub fn above(&self, station: &Vector3<f64>, noise: &mut Noise) -> State {
        let (up, reach) = (station.normalize(), (EARTH_RADIUS / self.radius).acos());
        let aside = up.cross(&Vector3::from_fn(|_, _| noise.gaussian())).normalize();
        let (sin, cos) = (reach * noise.uniform()).sin_cos();
        self.through((up * cos + aside * sin) * self.radius, None)
    }

    /// An orbit of this shape through `position`. Its plane holds `later` if that is given, and is random otherwise.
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
enum Eccentricities {
    /// Nearly circular, with this half-width in eccentricity.
    Round(f64),
    /// With a low perigee, whose height has this half-width about zero, km.
    Skimming(f64),
    Any,
}

/// One family of the catalogue, in round numbers.
struct Family {
    /// Its fraction of all objects.
    share: f64,
    /// The median semi-major axis, km, and the half-width in `ln a`.
    axis: (f64, f64),
    shape: Eccentricities,
    /// Nearly all of the family is less inclined than this, deg.
    inclination: f64,
}

/// Low, geosynchronous, navigation and transfer orbits, and all the rest.
const FAMILIES: [Family; 5] = [
    Family { share: 0.70, axis: (7200.0, 0.04), shape: Eccentricities::Round(0.01), inclination: 110.0 },
    Family { share: 0.10, axis: (42_164.0, 0.015), shape: Eccentricities::Round(0.01), inclination: 20.0 },
    Family { share: 0.02, axis: (26_600.0, 0.05), shape: Eccentricities::Round(0.01), inclination: 70.0 },
    Family { share: 0.15, axis: (24_000.0, 0.15), shape: Eccentricities::Skimming(1000.0), inclination: 70.0 },
    Family { share: 0.03, axis: (30_000.0, 0.6), shape: Eccentricities::Any, inclination: 110.0 },
];

/// The population prior, in units of chi-squared: -2 ln of the density of real satellites in `ln a`, the eccentricity
/// vector and the plane's normal. Only differences are meaningful. The tails are Cauchy's, so that no possible orbit is
/// ruled out.
pub(super) fn oddness(state: &State) -> f64 {
    /// A skimming family's density is divided by the eccentricity, which counts as at least this.
    const LEAST_ECCENTRICITY: f64 = 0.1;
    /// Floor on the perigee's height, km, in the penalty for short-lived orbits.
    const LEAST_HEIGHT: f64 = 50.0;
    /// Density of a family's normals beyond its limit of inclination.
    const BEYOND_INCLINATION: f64 = 0.02;
    let cauchy = |x: f64, width: f64| width / (PI * (x * x + width * width));
    let [axis, e, inclination, ..] = Coordinates::Keplerian.of(state);
    let density = |family: &Family| {
        let of_shape = match family.shape {
            Eccentricities::Round(width) => width / (TAU * (e * e + width * width).powf(1.5)),
            Eccentricities::Skimming(width) => {
                2.0 * axis * cauchy(axis * (1.0 - e) - EARTH_RADIUS, width) / (TAU * e.max(LEAST_ECCENTRICITY))
            }
            Eccentricities::Any => 1.0 / PI,
        };
        let limit = family.inclination.to_radians();
        let of_plane = if inclination < limit { 1.0 / (1.0 - limit.cos()) } else { BEYOND_INCLINATION };
        family.share * cauchy((axis / family.axis.0).ln(), family.axis.1) * of_shape * of_plane
    };
    let lasting = 1.0 / (1.0 + (SHORT_LIVED_HEIGHT / (axis * (1.0 - e) - EARTH_RADIUS).max(LEAST_HEIGHT)).powi(6));
    // An unbound orbit's density is NaN, which `max` replaces with the floor.
    -2.0 * (lasting * FAMILIES.iter().map(density).sum::<f64>()).max(f64::MIN_POSITIVE).ln()
}
