//! The Earth's frame, the Sun and the Moon along one integration.
//!
//! A low orbit takes over a hundred steps an hour. Each would pay a hundred nanoseconds for them, so they are computed at a
//! few fixed instants of each two hours and interpolated. What a force does not read is then not even evaluated.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::sync::LazyLock;

use nalgebra::{Matrix3, SMatrix, Vector3};

use super::DynamicsError;
use super::forces::Environment;
use crate::astro::{EarthFrame, EarthOrientation, Ephemeris, Epoch};
use crate::taylor::widely;

/// Over this many seconds, this many terms follow the Earth's turning to 4e-12 rad.
const WINDOW: f64 = 7200.0;
const TERMS: usize = 8;
/// The matrix by rows, the spin, the Sun and the Moon.
const VALUES: usize = 18;

/// By rising power of the time, which runs from -1 to 1.
type Coefficients = [[f64; VALUES]; TERMS];

/// Chebyshev's nodes between -1 and 1, and the matrix from values there to the coefficients of powers.
static NODES: LazyLock<([f64; TERMS], SMatrix<f64, TERMS, TERMS>)> = LazyLock::new(|| {
    let nodes: [f64; TERMS] = std::array::from_fn(|k| (PI * (k as f64 + 0.5) / TERMS as f64).cos());
    (
        nodes,
        SMatrix::<f64, TERMS, TERMS>::from_fn(|k, power| nodes[k].powi(power as i32)).try_inverse().unwrap_or_default(),
    )
});

pub(super) struct Surroundings<'a> {
    earth: &'a EarthOrientation,
    ephemeris: &'a Ephemeris,
    /// The window that the coefficients are of; at first an empty one.
    window: std::ops::Range<Epoch>,
    coefficients: Coefficients,
}

impl<'a> Surroundings<'a> {
    pub fn new(earth: &'a EarthOrientation, ephemeris: &'a Ephemeris) -> Self {
        Self { earth, ephemeris, window: Epoch::J2000..Epoch::J2000, coefficients: [[0.0; VALUES]; TERMS] }
    }

    /// The result depends on the instant alone, since the windows are fixed.
    #[inline(always)]
    pub fn at(&mut self, epoch: Epoch) -> Result<Environment, DynamicsError> {
        if !self.window.contains(&epoch) {
            self.move_to(epoch)?;
        }
        let x = epoch.nanos_since(self.window.start) * (2e-9 / WINDOW) - 1.0;
        // By Estrin's scheme, whose steps wait less on each other than Horner's.
        let (square, mut all) = (x * x, [0.0; VALUES]);
        widely(
            #[inline(always)]
            || {
                for (k, value) in all.iter_mut().enumerate() {
                    let pair = |power: usize| self.coefficients[power][k] + self.coefficients[power + 1][k] * x;
                    *value = (pair(0) + pair(2) * square) + (pair(4) + pair(6) * square) * (square * square);
                }
            },
        );
        let vector = |first: usize| Vector3::new(all[first], all[first + 1], all[first + 2]);
        let to_itrf = Matrix3::new(all[0], all[1], all[2], all[3], all[4], all[5], all[6], all[7], all[8]);
        Ok(Environment { epoch, earth: EarthFrame { to_itrf, spin: vector(9) }, sun: vector(12), moon: vector(15) })
    }

    #[inline(never)]
    fn move_to(&mut self, epoch: Epoch) -> Result<(), DynamicsError> {
        // A fit integrates the same days again and again, so each thread keeps the windows of its latest twenty.
        const SLOTS: usize = 256;
        type Remembered = Option<((u64, u64, Epoch), Coefficients)>;
        thread_local!(static RECENT: RefCell<Vec<Remembered>> = RefCell::new(vec![None; SLOTS]));
        let nearest = ((epoch - Epoch::J2000) / WINDOW).round();
        let count = if Epoch::J2000 + nearest * WINDOW <= epoch { nearest } else { nearest - 1.0 };
        let start = Epoch::J2000 + count * WINDOW;
        let (key, slot) = ((self.earth.identity(), self.ephemeris.identity(), start), count as i64 as usize % SLOTS);
        RECENT.with_borrow_mut(|recent| {
            self.coefficients = match &recent[slot] {
                Some((known, coefficients)) if *known == key => *coefficients,
                _ => recent[slot].insert((key, self.fitted(start).ok_or(DynamicsError::NoEphemeris(epoch))?)).1,
            };
            self.window = start..start + WINDOW;
            Ok(())
        })
    }

    /// The coefficients of the window from `start`; `None` where the ephemeris ends.
    fn fitted(&self, start: Epoch) -> Option<Coefficients> {
        let ((nodes, to_powers), mut values) = (&*NODES, [[0.0; VALUES]; TERMS]);
        for (node, values) in nodes.iter().zip(&mut values) {
            let at = start + (node + 1.0) * WINDOW / 2.0;
            let [sun, moon] = self.ephemeris.sun_and_moon(at)?;
            let EarthFrame { to_itrf, spin } = self.earth.frame(at);
            values[..9].copy_from_slice(to_itrf.transpose().as_slice());
            values[9..].copy_from_slice([spin, sun, moon].map(<[f64; 3]>::from).as_flattened());
        }
        // Differences from one node keep the digits that the powers would cancel.
        let first = values[0];
        let mut coefficients: Coefficients =
            std::array::from_fn(|power| if power == 0 { first } else { [0.0; VALUES] });
        for (node, values) in values.iter().enumerate().skip(1) {
            let change: [f64; VALUES] = std::array::from_fn(|k| values[k] - first[k]);
            for (term, &weight) in coefficients.iter_mut().zip(&to_powers.column(node)) {
                *term = std::array::from_fn(|k| term[k] + weight * change[k]);
            }
        }
        Some(coefficients)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolation_loses_nothing_that_an_orbit_can_feel() {
        let (earth, ephemeris) = (EarthOrientation::default(), Ephemeris::default());
        let (mut surroundings, leap) =
            (Surroundings::new(&earth, &ephemeris), "2017-01-01T00:00:00".parse::<Epoch>().unwrap());
        for epoch in (-300..300).map(|k| leap + 433.7 * f64::from(k)) {
            let (own, [sun, moon]) = (surroundings.at(epoch).unwrap(), ephemeris.sun_and_moon(epoch).unwrap());
            // The table of the Earth's orientation has a kink at each midnight.
            assert!((own.earth.to_itrf - earth.frame(epoch).to_itrf).amax() < 1e-11, "{epoch}");
            assert!((own.sun - sun).norm() < 1e-4 && (own.moon - moon).norm() < 1e-6, "{epoch}");
        }
    }
}
