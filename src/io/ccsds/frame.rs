//! The frames of CCSDS messages, and the linear maps from each into the GCRF.

use nalgebra::{Matrix3, Matrix6, Vector3};

use crate::astro::equinox::{frame_bias, gcrf_to_mean_of_date, gcrf_to_true_of_date};
use crate::astro::{EarthFrame, EarthOrientation, Epoch, State, gcrf_to_teme};
use crate::io::error::quoted;

const KNOWN: &str = "GCRF, ICRF, EME2000, MOD, TOD, TEME, ITRF and GTOD";

/// The map from axes that turn at `spin`, in rad/s in the GCRF.
fn from_axes(gcrf_to_axes: Matrix3<f64>, spin: Vector3<f64>) -> Matrix6<f64> {
    let (mut map, rotation) = (Matrix6::zeros(), gcrf_to_axes.transpose());
    map.fixed_view_mut::<3, 3>(0, 0).copy_from(&rotation);
    map.fixed_view_mut::<3, 3>(3, 3).copy_from(&rotation);
    map.fixed_view_mut::<3, 3>(3, 0).copy_from(&(spin.cross_matrix() * rotation));
    map
}

/// A frame at the Earth's centre.
#[derive(Clone, Copy)]
pub enum Frame {
    Gcrf,
    Eme2000,
    /// An equator and equinox: the rotation from the GCRF to those of an instant.
    OfDate(fn(Epoch) -> Matrix3<f64>),
    Itrf,
    /// Turns with the Earth, without polar motion.
    PseudoFixed,
}

impl Frame {
    /// From a name in capitals.
    pub fn find(name: &str) -> Option<Self> {
        let is_year = |year: &str| matches!(year.len(), 0 | 2 | 4) && year.bytes().all(|byte| byte.is_ascii_digit());
        Some(match name.replace(['-', '_', ' '], "").as_str() {
            "GCRF" | "GCRF1" | "GCRF2" | "GCRF3" | "ICRF" | "ICRF1" | "ICRF2" | "ICRF3" => Self::Gcrf,
            "EME2000" | "J2000" | "EMEJ2000" => Self::Eme2000,
            "MOD" | "MODEARTH" => Self::OfDate(gcrf_to_mean_of_date),
            "TOD" | "TODEARTH" => Self::OfDate(gcrf_to_true_of_date),
            "TEME" | "TEMEOFDATE" => Self::OfDate(gcrf_to_teme),
            "GTOD" | "TDR" | "EFG" | "PEF" => Self::PseudoFixed,
            // The ITRF's realisations differ by centimetres.
            name if name.strip_prefix("ITRF").is_some_and(is_year) => Self::Itrf,
            _ => return None,
        })
    }

    pub fn named(name: &str) -> Result<Self, String> {
        Self::find(name).ok_or_else(|| format!("REF_FRAME = {} is not read; {KNOWN} are", quoted(name)))
    }

    /// The map of a state at `epoch`. An equinox is that of `equinox`, and its drift, 0.3 mm/s at GEO, is left out.
    pub fn to_gcrf(self, epoch: Epoch, equinox: Epoch, earth: &EarthOrientation) -> Matrix6<f64> {
        let turning = |frame: EarthFrame| from_axes(frame.to_itrf, frame.spin);
        match self {
            Self::Gcrf => Matrix6::identity(),
            Self::Eme2000 => from_axes(frame_bias(), Vector3::zeros()),
            Self::OfDate(rotation) => from_axes(rotation(equinox), Vector3::zeros()),
            Self::Itrf => turning(earth.frame(epoch)),
            Self::PseudoFixed => turning(earth.frame_without_polar_motion(epoch)),
        }
    }
}

/// The axes of a covariance.
#[derive(Clone, Copy)]
pub enum Axes {
    Of(Frame),
    /// The first is along the position, and the third along the angular momentum.
    Radial,
    /// The first is along the velocity, and the third along the angular momentum.
    Tangential,
}

impl Axes {
    /// From a name in capitals.
    pub fn named(name: &str) -> Result<Self, String> {
        match name {
            "RTN" | "RSW" | "RIC" | "QSW" | "RSW_INERTIAL" => Ok(Self::Radial),
            "TNW" | "TNW_INERTIAL" => Ok(Self::Tangential),
            _ => Frame::find(name)
                .map(Self::Of)
                .ok_or_else(|| format!("COV_REF_FRAME = {} is not read; RTN, RSW, TNW, {KNOWN} are", quoted(name))),
        }
    }

    /// The map of a deviation from a GCRF state. The orbit's own axes are taken as not turning.
    pub fn to_gcrf(self, (state, epoch): (State, Epoch), equinox: Epoch, earth: &EarthOrientation) -> Matrix6<f64> {
        match self {
            Self::Of(frame) => frame.to_gcrf(epoch, equinox, earth),
            Self::Radial => radial_to_gcrf(&state),
            Self::Tangential => from_orbit_axes(&state, &state.velocity),
        }
    }
}

/// The map from [`Axes::Radial`], which need no date.
pub fn radial_to_gcrf(state: &State) -> Matrix6<f64> {
    from_orbit_axes(state, &state.position)
}

fn from_orbit_axes(state: &State, first: &Vector3<f64>) -> Matrix6<f64> {
    let (first, third) = (first.normalize(), state.momentum().normalize());
    from_axes(Matrix3::from_columns(&[first, third.cross(&first), third]).transpose(), Vector3::zeros())
}
