//! A cheap stand-in for dear dynamics, near one orbit and at a few epochs.
//!
//! Over weeks an integration takes a thousand times as long as the J2 theory. But what the theory
//! lacks changes slowly from one orbit to the next, so one integration corrects it for all nearby.

use std::sync::Arc;

use nalgebra::Vector6;
use smallvec::SmallVec;

use super::course::{Course, course, lead};
use super::start::Start;
use crate::astro::constants::{DAY, MU_EARTH};
use crate::astro::{Burn, Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, J2, Kepler, Manoeuvrable, Visitor, through_burns};
use crate::taylor::Real;

/// Which of the large perturbations some dynamics have. A cheap theory must have the same.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effects {
    pub is_oblate: bool,
    /// Of the Sun and Moon.
    pub has_tides: bool,
}

impl Effects {
    /// From how far the dynamics take two circular orbits from two-body motion.
    pub fn of(dynamics: &impl Dynamics, epoch: Epoch) -> Self {
        let departs = |radius: f64, seconds: f64, km: f64| {
            let speed = (MU_EARTH / radius).sqrt();
            let state = State::from([radius, 0.0, 0.0, 0.0, 0.8 * speed, 0.6 * speed]);
            let ends = dynamics
                .propagate(&state, epoch, epoch + seconds)
                .ok()
                .zip(Kepler.propagate(&state, epoch, epoch + seconds).ok());
            ends.is_none_or(|(own, plain)| (own.position - plain.position).norm() > km)
        };
        // J2 moves the first by 6 km. It moves the second by 0.06 km, and the tides by 1 to 6 km.
        Self { is_oblate: departs(7200.0, 1000.0, 2.0), has_tides: departs(1e5, DAY / 4.0, 0.3) }
    }
}

/// A theory, plus what other dynamics add to it at some epochs from one start.
#[derive(Clone, Debug)]
pub(crate) struct Surrogate {
    /// Two-body motion if there is none.
    pub theory: Option<J2>,
    /// What the theory does besides.
    pub burns: Vec<Burn>,
    pub coordinates: Coordinates,
    /// Rising.
    pub epochs: Arc<[Epoch]>,
    pub shifts: Arc<[Vector6<f64>]>,
    /// What one prior sigma of each parameter of the dynamics adds.
    pub slopes: Arc<[Course]>,
    /// Whether those slopes are another orbit's.
    pub is_borrowed: bool,
    /// The orbit on which it agrees with the other dynamics.
    pub anchor: Option<Arc<Start>>,
    /// The parameters, in prior sigmas.
    pub amounts: SmallVec<[f64; 2]>,
    /// A start with a lower perigee than this, km from the centre, counts as decayed.
    pub lowest_perigee: f64,
}

impl Surrogate {
    /// Epochs evenly over so many seconds. A lead in longitude is followed along them through whole turns.
    pub fn grid(first: Epoch, seconds: f64) -> Vec<Epoch> {
        const PARTS: usize = 24;
        (0..=PARTS).map(|k| first + k as f64 * (seconds / PARTS as f64)).collect()
    }

    /// The epochs that it needs to follow an orbit along a grid, and to reach some observations.
    pub fn epochs(grid: &[Epoch], observed: &[Epoch]) -> Arc<[Epoch]> {
        let mut epochs = [grid, observed].concat();
        epochs.sort_unstable();
        epochs.dedup();
        epochs.into()
    }

    /// Whether it was anchored at `epoch`, and knows these others.
    pub fn reaches(&self, epoch: Epoch, epochs: &[Epoch]) -> bool {
        self.anchor.as_ref().is_some_and(|anchor| anchor.epoch == epoch)
            && epochs.iter().all(|epoch| self.epochs.binary_search(epoch).is_ok())
    }

    /// The theory alone.
    pub fn bare((effects, burns): (Effects, &[Burn]), coordinates: Coordinates, epochs: Arc<[Epoch]>) -> Self {
        let (theory, shifts) = (effects.is_oblate.then(J2::default), vec![Vector6::zeros(); epochs.len()].into());
        Self {
            theory,
            burns: burns.into(),
            coordinates,
            epochs,
            shifts,
            slopes: Arc::default(),
            is_borrowed: false,
            anchor: None,
            amounts: SmallVec::new(),
            lowest_perigee: 0.0,
        }
    }

    /// With no orbit counted as decayed, so that a region can be followed below the ground.
    pub fn without_floor(&self) -> Self {
        Self { lowest_perigee: 0.0, ..self.clone() }
    }

    /// Corrected so that it takes `orbit` along `truth`.
    pub(super) fn anchored(
        &self,
        orbit: &Start,
        truth: &[Vector6<f64>],
        slopes: Arc<[Course]>,
    ) -> Result<Self, DynamicsError> {
        let (amounts, anchor) = (orbit.extras.as_slice()[..slopes.len()].into(), Some(Arc::new(orbit.clone())));
        let mut anchored = Self { slopes, amounts, anchor, is_borrowed: false, ..self.clone() };
        let own = course(&anchored, (&orbit.state, orbit.epoch), &self.epochs, self.coordinates)?;
        let missing = lead(self.coordinates, truth, &own);
        anchored.shifts = self.shifts.iter().zip(missing).map(|(shift, more)| shift + more).collect();
        Ok(anchored)
    }

    /// Visits the coordinates at each of `epochs`, which must be among its own.
    pub fn visit_coordinates<T: Real>(
        &self,
        (state, from): (&State<T>, Epoch),
        epochs: &[Epoch],
        visit: &mut dyn FnMut(usize, [T; 6]),
    ) -> Result<(), DynamicsError> {
        if state.value().perigee_radius() < self.lowest_perigee {
            return Err(DynamicsError::Decayed(from));
        }
        let mut is_known = true;
        let mut correct = |index: usize, rough: &State<T>| {
            let Ok(k) = self.epochs.binary_search(&epochs[index]) else {
                is_known = false;
                return;
            };
            let added = self.slopes.iter().zip(&self.amounts).map(|(slopes, &amount)| slopes[k] * amount);
            let (shift, coordinates) = (added.fold(self.shifts[k], |sum, more| sum + more), self.coordinates.of(rough));
            visit(index, std::array::from_fn(|j| coordinates[j] + shift[j]));
        };
        through_burns(
            &self.burns,
            (state, from),
            epochs,
            &mut correct,
            &|state, from, epochs, visit| match &self.theory {
                Some(theory) => theory.trajectory(state, from, epochs, visit),
                None => Kepler.trajectory(state, from, epochs, visit),
            },
        )?;
        if is_known {
            Ok(())
        } else {
            Err(DynamicsError::Unsupported("a stand-in was asked for an epoch that it lacks"))
        }
    }
}

impl Manoeuvrable for Surrogate {
    fn with_burns(&self, burns: &[Burn]) -> Self {
        Self { burns: burns.into(), ..self.clone() }
    }
}

impl Dynamics for Surrogate {
    fn burns(&self) -> &[Burn] {
        &self.burns
    }

    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        crate::dynamics::single_epoch(self, state, from, to)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        self.visit_coordinates((state, from), epochs, &mut |k, coordinates| {
            visit(k, &self.coordinates.state(&coordinates))
        })
    }
}
