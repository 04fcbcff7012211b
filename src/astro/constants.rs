//! Physical constants, in km, s and rad.

/// The Earth's gravitational parameter (EGM96), km³/s².
pub const MU_EARTH: f64 = 398_600.441_5;
/// The Earth's equatorial radius (WGS84), km.
pub const EARTH_RADIUS: f64 = 6378.137;
/// The Earth's flattening (WGS84).
pub const EARTH_FLATTENING: f64 = 1.0 / 298.257_223_563;
/// The Earth's rate of rotation, rad/s.
pub const EARTH_SPIN: f64 = 7.292_115_146_706_979e-5;
/// The radius to which the EGM96 coefficients and [`J2`] refer, km.
pub const GRAVITY_RADIUS: f64 = 6378.1363;
/// The Earth's oblateness coefficient (EGM96).
pub const J2: f64 = 1.082_626_683_553_151_3e-3;
/// The Sun's gravitational parameter (DE440), km³/s².
pub const MU_SUN: f64 = 1.327_124_400_412_794_6e11;
/// The Moon's gravitational parameter (DE440), km³/s².
pub const MU_MOON: f64 = 4_902.800_118_457_551;
/// The astronomical unit, km.
pub const AU: f64 = 149_597_870.7;
/// The speed of light, km/s.
pub const LIGHT_SPEED: f64 = 299_792.458;
/// One second of arc, rad.
pub const ARCSEC: f64 = std::f64::consts::PI / 648_000.0;
/// One day, s.
pub const DAY: f64 = 86_400.0;

/// A Julian year, s.
pub(crate) const YEAR: f64 = 365.25 * DAY;
/// The square of the eccentricity of the WGS84 ellipsoid.
pub(crate) const EARTH_ECCENTRICITY_SQUARED: f64 = EARTH_FLATTENING * (2.0 - EARTH_FLATTENING);
/// The period of the lowest orbit, s.
pub(crate) const SHORTEST_PERIOD: f64 = 5200.0;
/// The lowest perigee radius that a satellite survives, km.
pub(crate) const LOWEST_PERIGEE: f64 = EARTH_RADIUS + 100.0;
/// With its perigee under this height, km, an orbit lasts only days.
pub(crate) const SHORT_LIVED_HEIGHT: f64 = 200.0;
