//! Rotations from the GCRF to the ITRF and to TEME.
//!
//! The series come from `sofars`, which derives from the IAU's SOFA software; this crate is not
//! provided or endorsed by SOFA.

use std::cell::RefCell;
use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3, Vector3};
use sofars::{erst, pnp};

use super::constants::{ARCSEC, DAY, EARTH_SPIN};
use super::equinox::gcrf_to_true_of_date;
use super::tabulated::Tabulated;
use super::{EarthOrientation, Epoch, State};

/// How the Earth is turned at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EarthFrame {
    /// Turns GCRF components into ITRF components.
    pub to_itrf: Matrix3<f64>,
    /// The Earth's angular velocity in the GCRF, rad/s.
    pub spin: Vector3<f64>,
}

impl EarthFrame {
    /// The GCRF state of a point that is fixed in the ITRF.
    #[inline]
    pub fn state_of(&self, fixed: &Vector3<f64>) -> State {
        let position = self.to_itrf.tr_mul(fixed);
        State { position, velocity: self.spin.cross(&position) }
    }

    /// The ITRF's z axis in the GCRF.
    #[inline]
    pub fn pole(&self) -> Vector3<f64> {
        self.to_itrf.row(2).transpose()
    }
}

impl EarthOrientation {
    /// The ITRF at an instant, by IAU 2006/2000A without sub-daily terms (IERS Conventions 2010,
    /// chapter 5).
    pub fn frame(&self, epoch: Epoch) -> EarthFrame {
        // An iteration asks for the same few instants again and again, so each thread caches its latest frames.
        const SLOTS: usize = 512;
        type Remembered = Option<((u64, Epoch), EarthFrame)>;
        thread_local!(static RECENT: RefCell<[Remembered; SLOTS]> = const { RefCell::new([None; SLOTS]) });
        let (key, slot) = ((self.identity(), epoch), epoch.scrambled() as usize % SLOTS);
        RECENT.with_borrow_mut(|recent| match &recent[slot] {
            Some((known, frame)) if *known == key => *frame,
            _ => recent[slot].insert((key, self.new_frame(epoch))).1,
        })
    }

    fn new_frame(&self, epoch: Epoch) -> EarthFrame {
        static CELESTIAL_POLE: Tabulated<3> = Tabulated::new();
        let [x, y, s] = CELESTIAL_POLE.get(epoch, |epoch| {
            let (day, fraction) = epoch.julian_tt();
            pnp::xys06a(day, fraction).into()
        });
        let [ut1_minus_tai, xp, yp, dx, dy] = self.at(epoch);

        // Eq. 5.10, without its last rotation.
        let (x, y) = (x + dx, y + dy);
        let z = (1.0 - x * x - y * y).sqrt();
        let a = 1.0 / (1.0 + z);
        let celestial = Matrix3::new(1.0 - a * x * x, -a * x * y, -x, -a * x * y, 1.0 - a * y * y, -y, x, y, z);

        // The rotation angle (Eq. 5.15), less the locator s, plus the locator s' (Eq. 5.13).
        let (mjd, seconds) = epoch.tai();
        let fraction = (seconds + ut1_minus_tai) / DAY - 0.5;
        let days = (mjd - 51_544) as f64 + fraction;
        let turns = 0.779_057_273_264 + 0.002_737_811_911_354_48 * days;
        let angle = TAU * (turns - turns as i64 as f64 + fraction) - s - 47e-6 * ARCSEC * days / 36_525.0;
        let (sin, cos) = angle.sin_cos();
        let rotation = Matrix3::new(cos, sin, 0.0, -sin, cos, 0.0, 0.0, 0.0, 1.0);

        EarthFrame { to_itrf: polar_motion(xp, yp) * rotation * celestial, spin: Vector3::new(x, y, z) * EARTH_SPIN }
    }

    /// As [`frame`](Self::frame), but to the axes that turn with the Earth about its pole of date.
    #[cfg(feature = "io")]
    pub(crate) fn frame_without_polar_motion(&self, epoch: Epoch) -> EarthFrame {
        let (frame, [_, xp, yp, ..]) = (self.frame(epoch), self.at(epoch));
        EarthFrame { to_itrf: polar_motion(xp, yp).tr_mul(&frame.to_itrf), ..frame }
    }
}

/// To second order, which leaves 1e-17 rad.
#[inline]
fn polar_motion(xp: f64, yp: f64) -> Matrix3<f64> {
    let (cx, cy) = (1.0 - xp * xp / 2.0, 1.0 - yp * yp / 2.0);
    Matrix3::new(cx, 0.0, xp, xp * yp, cy, -yp, -xp, yp, cx * cy)
}

/// Turns GCRF components into those of TEME, the frame of SGP4: the frame bias, IAU 1976
/// precession, IAU 1980 nutation and the 1994 equation of the equinoxes.
pub fn gcrf_to_teme(epoch: Epoch) -> Matrix3<f64> {
    static TEME: Tabulated<9> = Tabulated::new();
    Matrix3::from_column_slice(&TEME.get(epoch, |epoch| {
        let (day, fraction) = epoch.julian_tt();
        let equinox = Rotation3::from_axis_angle(&Vector3::z_axis(), -erst::eqeq94(day, fraction));
        let whole = equinox * gcrf_to_true_of_date(epoch);
        std::array::from_fn(|k| whole[k])
    }))
}
