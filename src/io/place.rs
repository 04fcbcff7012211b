//! Where a sensor was at an observation: on the ground or in orbit, by its row or by the sensor file.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use nalgebra::Vector3;

use super::columns::{HIGHEST_SITE, MAX_SPEED, check_own_site};
use super::orbit::{OrbitFile, file_and_name};
use crate::astro::constants::{AU, EARTH_FLATTENING, EARTH_RADIUS};
use crate::astro::{EarthOrientation, Epoch, Lambert, Site, State, Way};
use crate::observe::Platform;

/// An observer's orbit that may be off by more than this, km, gets a warning: it is 2″ at 1,000 km.
const ROUGH_ORBIT: f64 = 0.01;
/// A velocity comes from the position nearest to this many seconds away. Nearer ones magnify the rounding, and further
/// ones the Earth's oblateness.
const CHORD_SECONDS: f64 = 60.0;

/// A place as a row gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum OwnPlace {
    /// Latitude and east longitude in degrees, and height in m.
    Geodetic([f64; 3]),
    /// A GCRF position, and perhaps the velocity.
    Geocentric([f64; 3], Option<[f64; 3]>),
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    Ground(Site),
    /// A GCRF position, and the velocity if that is known.
    Orbit(Vector3<f64>, Option<Vector3<f64>>),
}

impl OwnPlace {
    pub fn geocentric(position: [f64; 3], velocity: Option<[f64; 3]>) -> Result<Self, String> {
        /// A site is no further below the polar radius, km.
        const DEEPEST: f64 = 10.0;
        let [radius, speed] = [position, velocity.unwrap_or_default()].map(|own| Vector3::from(own).norm());
        if (EARTH_RADIUS * (1.0 - EARTH_FLATTENING) - DEEPEST..AU / 10.0).contains(&radius) && speed < MAX_SPEED {
            return Ok(Self::Geocentric(position, velocity));
        }
        Err(format!("no observer is {radius:.4e} km from the Earth's centre, at {speed:.3} km/s: check the units"))
    }

    pub fn site(self) -> Option<[f64; 3]> {
        if let Self::Geodetic(site) = self { Some(site) } else { None }
    }

    /// One of the six numbers of a GCRF state.
    pub fn component(self, k: usize) -> Option<f64> {
        let Self::Geocentric(position, velocity) = self else { return None };
        Some([Some(position), velocity][k / 3]?[k % 3])
    }

    /// It is in orbit if it is higher than any site.
    pub fn at(self, epoch: Epoch, earth: &EarthOrientation) -> Result<Place, String> {
        Ok(match self {
            Self::Geodetic([lat, lon, height]) if height <= HIGHEST_SITE => {
                Place::Ground(Site::geodetic(lat, lon, height))
            }
            Self::Geodetic([lat, lon, height]) => {
                Place::Orbit(Site::geodetic(lat, lon, height).state(&earth.frame(epoch)).position, None)
            }
            Self::Geocentric(position, velocity) => {
                let site = Site::from_itrf(earth.frame(epoch).to_itrf * Vector3::from(position));
                match check_own_site(2, site.height_m())? > HIGHEST_SITE {
                    true => Place::Orbit(position.into(), velocity.map(Into::into)),
                    false => Place::Ground(site),
                }
            }
        })
    }
}

/// The velocity at each of one observer's positions, which are in time order, by Lambert's problem. A lone position
/// tells none, and gets zero: a direction does not depend on it.
pub(super) fn velocities(positions: &[(Epoch, Vector3<f64>)]) -> Vec<Vector3<f64>> {
    let velocity = |&(epoch, position): &(Epoch, Vector3<f64>)| {
        let around = |seconds: f64| {
            let next = positions.partition_point(|own| own.0 - epoch < seconds);
            positions[next.saturating_sub(1)..].iter().take(2)
        };
        let unfitness = |other: &&(Epoch, _)| ((other.0 - epoch).abs() / CHORD_SECONDS).ln().abs();
        let others = around(CHORD_SECONDS).chain(around(-CHORD_SECONDS)).filter(|other| other.0 != epoch);
        let &(then, there) = others.min_by(|a, b| unfitness(a).total_cmp(&unfitness(b)))?;
        // Backwards in time, the arc is the same and the velocity is reversed.
        let arc = Lambert::new(Way::Short).solve(&position, &there, (then - epoch).abs());
        Some(arc.map_or((there - position) / (then - epoch), |[start, _]| start.velocity * (then - epoch).signum()))
    };
    positions.iter().map(|own| velocity(own).unwrap_or_default()).collect()
}

/// The orbit that a sensor file names for a sensor. It is read when it is first needed.
#[derive(Clone, Debug)]
pub(super) struct OwnOrbit {
    path: PathBuf,
    read: OnceLock<Result<Arc<OrbitFile>, String>>,
}

impl OwnOrbit {
    pub fn new(path: PathBuf) -> Self {
        Self { path, read: OnceLock::new() }
    }

    /// The file, without the object's name.
    #[cfg(feature = "job")]
    pub fn path(&self) -> &std::path::Path {
        file_and_name(&self.path).0
    }

    /// To be read again, with another table of the Earth's orientation.
    pub fn forget(&mut self) {
        self.read.take();
    }

    /// Each error goes on from "the sensor X".
    fn file(&self, earth: &EarthOrientation) -> Result<&Arc<OrbitFile>, String> {
        let read = || {
            let (path, name) = file_and_name(&self.path);
            let all =
                OrbitFile::read(path, earth).map_err(|error| format!("has an unusable orbit: {error}"))?.into_each();
            let is_named = |own: &OrbitFile| name.is_none_or(|name| own.objects().any(|object| object.is_called(name)));
            let only = <[_; 1]>::try_from(all.filter(is_named).collect::<Vec<_>>()).map(|[only]| Arc::new(only));
            only.map_err(|all| {
                format!(
                    "needs one orbit, and {} has {}: put # and its name after the file's",
                    self.path.display(),
                    all.len()
                )
            })
        };
        self.read.get_or_init(read).as_ref().map_err(Clone::clone)
    }

    /// Its place at an instant, and whether that is known only roughly.
    pub fn at(&self, epoch: Epoch, earth: &EarthOrientation) -> Result<(Place, bool), String> {
        let uncovered = || {
            format!(
                "has an orbit that does not cover all its times: {} must be an ephemeris of them, or an element set",
                self.path.display()
            )
        };
        let (State { position, velocity }, error) = self.file(earth)?.state_at(epoch).ok_or_else(uncovered)?;
        Ok((Place::Orbit(position, Some(velocity)), error > ROUGH_ORBIT))
    }

    /// The whole orbit.
    pub fn platform(&self, earth: &EarthOrientation) -> Result<Platform, String> {
        let file = self.file(earth)?.clone();
        Ok(Platform::Along(Arc::new(move |epoch| Some(file.state_at(epoch)?.0))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dynamics::{Dynamics, Kepler};

    #[test]
    fn positions_give_their_velocities_at_any_spacing() {
        let start = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
        let states = [0.0, 1.0, 2.0, 70.0, 900.0]
            .map(|t| (Epoch::J2000 + t, Kepler.propagate(&start, Epoch::J2000, Epoch::J2000 + t).unwrap()));
        for (found, (_, truth)) in velocities(&states.map(|(at, own)| (at, own.position))).iter().zip(states) {
            assert!((found - truth.velocity).norm() < 1e-7);
        }
        assert_eq!(velocities(&[(Epoch::J2000, start.position)]), [Vector3::zeros()]);
    }
}
