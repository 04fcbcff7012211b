//! Places on the ground.

use nalgebra::{Matrix3, Vector3};

use super::constants::{EARTH_ECCENTRICITY_SQUARED, EARTH_RADIUS};
use super::vector::direction;
use super::{EarthFrame, State, Tide};

/// A place that is fixed in the ITRF.
///
/// ```
/// use orbitset::astro::EarthOrientation;
/// use orbitset::prelude::*;
///
/// // On the equator, a site moves at 465 m/s.
/// let site = Site::geodetic(0.0, 30.0, 0.0);
/// let state = site.state(&EarthOrientation::default().frame(Epoch::J2000));
/// assert!((state.position.norm() - 6378.137).abs() < 1e-9);
/// assert!((state.velocity.norm() - 0.4651).abs() < 1e-4);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    geodetic: [f64; 3],
    position: Vector3<f64>,
    /// North, east and up, as rows in the ITRF.
    horizon: Matrix3<f64>,
}

impl Site {
    /// From WGS84 geodetic latitude, east longitude and height.
    pub fn geodetic(lat_deg: f64, lon_deg: f64, height_m: f64) -> Self {
        let longitude = lon_deg.to_radians();
        let up = direction(longitude, lat_deg.to_radians());
        let east = Vector3::new(-longitude.sin(), longitude.cos(), 0.0);
        let normal = EARTH_RADIUS / (1.0 - EARTH_ECCENTRICITY_SQUARED * up.z * up.z).sqrt();
        let position = up * (normal + height_m / 1e3) - Vector3::z() * (normal * EARTH_ECCENTRICITY_SQUARED * up.z);
        let horizon = Matrix3::from_columns(&[up.cross(&east), east, up]).transpose();
        Self { geodetic: [lat_deg, lon_deg, height_m], position, horizon }
    }

    /// From an ITRF position in km.
    pub fn from_itrf(position: Vector3<f64>) -> Self {
        const WGS84: i32 = 1;
        let (lon, lat, height_m) =
            sofars::coords::gc2gd(WGS84, (position * 1e3).into()).unwrap_or((f64::NAN, f64::NAN, f64::NAN));
        Self::geodetic(lat.to_degrees(), lon.to_degrees(), height_m)
    }

    /// The geodetic latitude.
    pub fn lat_deg(&self) -> f64 {
        self.geodetic[0]
    }

    /// The east longitude.
    pub fn lon_deg(&self) -> f64 {
        self.geodetic[1]
    }

    /// The height above the ellipsoid.
    pub fn height_m(&self) -> f64 {
        self.geodetic[2]
    }

    /// The site's GCRF state.
    #[inline]
    pub fn state(&self, frame: &EarthFrame) -> State {
        frame.state_of(&self.position)
    }

    /// The same where a tide has moved it.
    pub(crate) fn state_in(&self, tide: &Tide, frame: &EarthFrame) -> State {
        frame.state_of(&(self.position + tide.displacement(&self.position)))
    }

    /// The ITRF components of a vector that is given as north, east and up.
    #[cfg(feature = "io")]
    pub(crate) fn to_itrf(self, local: Vector3<f64>) -> Vector3<f64> {
        self.horizon.tr_mul(&local)
    }

    /// Turns GCRF components into north, east and up, whose spherical angles are azimuth and
    /// elevation.
    #[inline]
    pub fn horizon(&self, frame: &EarthFrame) -> Matrix3<f64> {
        self.horizon * frame.to_itrf
    }
}
