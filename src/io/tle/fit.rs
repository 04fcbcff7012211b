//! The element set that best follows an orbit.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{DMatrix, DVector};

use super::Tle;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State, wrap_near};
use crate::dynamics::{Dynamics, MeanElements, Sgp4};
use crate::estimate::{IodError, Linear, Settings};

/// Enough for six a revolution over a day in low orbit.
const POINTS: usize = 96;
/// The lines hold the epoch to this share of a day, in which a low orbit moves 7 m.
const EPOCH_STEP: f64 = 1e-8;
/// An epoch that reads back further off than this, s, is in another century; a leap second is less.
const SAME_EPOCH: f64 = 2.0;
/// Of forward differences: truncation and rounding are both about this share of a slope.
const NUDGE: f64 = 1e-8;
/// B* is fitted in this unit, in which a nudge shows above rounding.
const BSTAR_UNIT: f64 = 1e2;
/// In metres a unit. They hold the node on the equator, and B* where the air is too thin to tell.
const PRIORS: [f64; 7] = [0.0, 10.0, 0.0, 0.0, 0.0, 0.0, 1e4 * BSTAR_UNIT];
/// How many variables are already rounded in each fit: none, the plane, and then the eccentricity too.
const HELD: [usize; 3] = [0, 2, 4];
/// A node of exactly zero is on a jump at the epoch, which programs take on either side. This is the
/// nearest that the lines hold on the side to which a node drifts, rad.
const LAST_NODE: f64 = 359.9999_f64.to_radians();
/// The inclination, rad, under which SGP4 adds the Sun and Moon in Lyddane's form.
const LYDDANE: f64 = 0.2;
/// Their periodic terms turn a plane by less than this, rad.
const WOBBLE: f64 = 2e-3;
/// Near the equator fits start from this many nodes, at a tilt, rad, that is of the size of those terms.
const RING: (usize, f64) = (8, 2e-4);

/// The inclination from -1 to 1, the node, the eccentricity vector, the logarithm of the mean motion,
/// the mean longitude and B*.
///
/// Angles count from the equinox, so a circular or equatorial orbit does not depend on its perigee or
/// its node. The plane keeps its two angles, because SGP4's lunisolar terms depend on the node even at
/// zero inclination: they are not continuous in the equinoctial pair.
type Variables = [f64; 7];

/// The positions to follow.
struct Target {
    epochs: Vec<Epoch>,
    states: Vec<State>,
    /// The epoch as the lines hold it.
    epoch: Epoch,
    /// How the node counts in a longitude: -1 if retrograde.
    sense: f64,
}

impl Tle {
    /// The set, number 99999, that best follows an orbit for `seconds` after its epoch, and the
    /// root mean square of its miss in km, as written. B* is fitted where drag shows.
    ///
    /// ```
    /// use orbitset::io::Tle;
    /// use orbitset::prelude::*;
    ///
    /// let start = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
    /// let (tle, miss_km) = Tle::fit(&J2::default(), &start, Epoch::J2000, 6000.0)?;
    /// assert!(miss_km < 0.1 && (tle.state(Epoch::J2000)?.position - start.position).norm() < 0.2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If `dynamics` or SGP4 cannot follow the orbit for that long, if it is unbound, or if two lines cannot hold its
    /// elements or its date. A poor fit is no error: look at the miss.
    pub fn fit(dynamics: &impl Dynamics, state: &State, epoch: Epoch, seconds: f64) -> Result<(Self, f64), IodError> {
        let epochs: Vec<_> = (0..POINTS).map(|k| epoch + seconds * k as f64 / (POINTS - 1) as f64).collect();
        let mut states = vec![State::default(); POINTS];
        dynamics.trajectory(state, epoch, &epochs, &mut |k, state| states[k] = *state)?;
        let midnight = Epoch::from_mjd(epoch.mjd().floor()).map_err(|_| IodError::NoOrbit)?;
        let written = midnight + (epoch.mjd().fract() / EPOCH_STEP).floor() * EPOCH_STEP * DAY;
        let elements = Sgp4::default().mean_elements(state, epoch)?;
        let target = Target { epochs, states, epoch: written, sense: (FRAC_PI_2 - elements.inclination).signum() };
        target.best_set(&elements)
    }
}

impl Target {
    fn best_set(&self, elements: &MeanElements) -> Result<(Tle, f64), IodError> {
        let fits = planes(elements).into_iter().map(|(inclination, node)| {
            let perigee = elements.perigee + self.sense * (elements.node - node);
            self.fit_from(self.variables(&MeanElements { inclination, node, perigee, ..*elements }, 0.0))
        });
        let rms = |fit: &Result<(Tle, f64), IodError>| fit.as_ref().map_or(f64::INFINITY, |&(_, rms)| rms);
        fits.min_by(|a, b| rms(a).total_cmp(&rms(b))).unwrap_or(Err(IodError::NoOrbit))
    }

    /// Rounding may cross one of SGP4's jumps, and a fit may stall at one. So the plane and the
    /// eccentricity are rounded in turn, and the rest is fitted again.
    fn fit_from(&self, mut variables: Variables) -> Result<(Tle, f64), IodError> {
        let mut rounded = self.set(&variables);
        for held in HELD {
            rounded = self.as_written(&self.set(&self.minimise(variables, held)?))?;
            variables = self.variables(&rounded.elements, rounded.bstar);
            if rounded.elements.node == 0.0 {
                variables[1] = LAST_NODE;
            }
        }
        let rms = self.misses(&rounded)?.norm() / (POINTS as f64).sqrt();
        Ok((rounded, rms))
    }

    /// Least squares in metres, over all but the first `held` variables.
    fn minimise(&self, start: Variables, held: usize) -> Result<Variables, IodError> {
        let all = |free: &DVector<f64>| std::array::from_fn(|k| if k < held { start[k] } else { free[k - held] });
        let misses = |free: &DVector<f64>| Ok::<_, IodError>(self.misses(&self.set(&all(free)))? * 1e3);
        let (first, priors) = (DVector::from_row_slice(&start[held..]), DVector::from_row_slice(&PRIORS[held..]));
        let mut centre = first.clone();
        centre[first.len() - 1] = 0.0;
        let found = Settings { boxed: usize::from(held == 0), ..Settings::FINE }.minimise(first, &mut |free| {
            let (residuals, mut jacobian) = (misses(free)?, DMatrix::zeros(3 * POINTS, free.len()));
            for k in 0..free.len() {
                // Towards zero, so that the inclination stays in its range.
                let (mut nudged, nudge) = (free.clone(), -NUDGE.copysign(free[k]));
                nudged[k] += nudge;
                jacobian.set_column(k, &((misses(&nudged)? - &residuals) / nudge));
            }
            Ok(Linear { residuals, jacobian }.with_priors(&priors, &(free - &centre)))
        })?;
        Ok(all(&found.point))
    }

    fn variables(&self, elements: &MeanElements, bstar: f64) -> Variables {
        let MeanElements { mean_motion, eccentricity: e, inclination, node, perigee, mean_anomaly } = *elements;
        let (tilt, apse) = (inclination / FRAC_PI_2 - 1.0, perigee + self.sense * node);
        [tilt, node, e * apse.cos(), e * apse.sin(), mean_motion.ln(), apse + mean_anomaly, bstar / BSTAR_UNIT]
    }

    fn set(&self, &[tilt, node, e_cos, e_sin, motion, longitude, bstar]: &Variables) -> Tle {
        let apse = e_sin.atan2(e_cos);
        let elements = MeanElements {
            mean_motion: motion.exp(),
            eccentricity: e_cos.hypot(e_sin),
            inclination: (tilt.clamp(-1.0, 1.0) + 1.0) * FRAC_PI_2,
            node,
            perigee: apse - self.sense * node,
            mean_anomaly: longitude - apse,
        };
        Tle::new(self.epoch, elements, bstar * BSTAR_UNIT)
    }

    fn as_written(&self, set: &Tle) -> Result<Tle, IodError> {
        let text = set.to_string();
        let read = text.split_once('\n').and_then(|(first, second)| Tle::parse(first, second).ok());
        read.filter(|read| (read.epoch - self.epoch).abs() < SAME_EPOCH)
            .ok_or(IodError::Needs("an orbit and a date that two lines can hold"))
    }

    /// In km, three to a point.
    fn misses(&self, set: &Tle) -> Result<DVector<f64>, IodError> {
        let theory = Sgp4::with_bstar(set.bstar).theory(&set.elements, set.epoch)?;
        let miss = |(&at, state): (&Epoch, &State)| Ok(<[f64; 3]>::from(theory.state(at)?.position - state.position));
        let each = self.epochs.iter().zip(&self.states).map(miss).collect::<Result<Vec<_>, IodError>>()?;
        Ok(DVector::from_row_slice(each.as_flattened()))
    }
}

/// The inclinations and nodes to start from: the orbit's own, and one on each side of any jump near it.
/// SGP4 jumps where Lyddane's form begins, where the node of that form passes zero, and where the
/// inclination changes sign.
fn planes(&MeanElements { inclination, node, .. }: &MeanElements) -> Vec<(f64, f64)> {
    let mut planes = vec![(inclination, node)];
    if inclination.sin() < WOBBLE {
        let ((nodes, tilt), is_prograde) = (RING, inclination < FRAC_PI_2);
        let inclination = if is_prograde { tilt } else { PI - tilt };
        planes.extend((0..nodes).map(|k| (inclination, TAU * (k as f64 + 0.5) / nodes as f64)));
        return planes;
    }
    if (inclination - LYDDANE).abs() < WOBBLE {
        planes.extend([-WOBBLE, WOBBLE].map(|side| (LYDDANE + side, node)));
    }
    if inclination < LYDDANE + WOBBLE && wrap_near(node, 0.0).abs() < WOBBLE {
        planes.extend([-WOBBLE, WOBBLE].map(|side| (inclination, side)));
    }
    planes
}
