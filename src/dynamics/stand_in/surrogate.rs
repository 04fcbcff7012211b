//! The stand-in, corrected by one integration: a surrogate for the dynamics near one orbit and at a few epochs.
//!
//! Over weeks an integration takes a thousand times as long as the stand-in. But what that lacks changes slowly from
//! one orbit to the next, so one integration corrects it for all nearby.

use std::sync::Arc;

use nalgebra::{DVector, Vector6};
use smallvec::SmallVec;

use super::StandIn;
use crate::astro::{Burn, Coordinates, Epoch, State, wrap_near};
use crate::dynamics::{Dynamics, DynamicsError, Manoeuvrable, Visitor, single_epoch, through_burns};
use crate::sorting::distinct;
use crate::taylor::Real;

/// A lead in longitude can grow past a turn, so it is followed through this many equal steps.
pub(crate) const STAGES: usize = 24;

/// The ends of those steps.
pub(crate) fn stages(from: Epoch, to: Epoch) -> [Epoch; STAGES] {
    std::array::from_fn(|k| if k + 1 == STAGES { to } else { from + (to - from) * (k + 1) as f64 / STAGES as f64 })
}

/// Six coordinates at each of some epochs, or changes of them.
pub(crate) type Course = Vec<Vector6<f64>>;

/// The coordinates that some dynamics give a state at each of some epochs.
pub(crate) fn course(
    dynamics: &impl Dynamics,
    (state, from): (&State, Epoch),
    epochs: &[Epoch],
    coordinates: Coordinates,
) -> Result<Course, DynamicsError> {
    let mut course = vec![Vector6::zeros(); epochs.len()];
    dynamics.trajectory(state, from, epochs, &mut |k, state| course[k] = coordinates.of(state).into())?;
    Ok(course)
}

/// One course less another. The lead in longitude may grow past a turn, if it does so gradually.
pub(crate) fn lead(coordinates: Coordinates, course: &[Vector6<f64>], other: &[Vector6<f64>]) -> Course {
    let mut previous = 0.0;
    let difference = |(own, other): (&Vector6<f64>, &Vector6<f64>)| {
        let mut difference = own - other;
        if coordinates.wraps(5) {
            previous = wrap_near(difference[5], previous);
            difference[5] = previous;
        }
        difference
    };
    course.iter().zip(other).map(difference).collect()
}

/// Receives the index of an epoch, the stand-in's state there, and the corrected coordinates.
type CoordinatesVisitor<'a, T> = &'a mut dyn FnMut(usize, &State<T>, [T; 6]);

/// The orbit on which a surrogate agrees with the dynamics.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub epoch: Epoch,
    pub state: State,
    /// A fit's parameters, those of the dynamics first, in prior sigmas.
    pub extras: DVector<f64>,
}

/// The stand-in, plus what the dynamics add to its coordinates at some epochs.
#[derive(Clone, Debug)]
pub(crate) struct Surrogate {
    stand_in: StandIn,
    /// The stand-in makes these itself, so they may be of any size.
    burns: Vec<Burn>,
    pub coordinates: Coordinates,
    /// In time order. It knows no others.
    pub epochs: Arc<[Epoch]>,
    shifts: Arc<[Vector6<f64>]>,
    /// What one prior sigma of each parameter of the dynamics adds.
    pub slopes: Arc<[Course]>,
    /// The course that they were integrated along, if that is known; else empty.
    pub sloped: Arc<[Vector6<f64>]>,
    /// Whether those slopes were integrated for another orbit.
    pub is_borrowed: bool,
    /// `None` until it has been corrected.
    pub anchor: Option<Arc<Anchor>>,
    /// The values of those parameters, in prior sigmas.
    pub amounts: SmallVec<[f64; 2]>,
    /// A start with a lower perigee radius than this, km, counts as decayed.
    pub lowest_perigee: f64,
}

impl Surrogate {
    /// The epochs that it needs to follow an orbit from one time to another, and to reach some observations.
    pub fn epochs([first, last]: [Epoch; 2], observed: &[Epoch]) -> Arc<[Epoch]> {
        distinct([&[first], &stages(first, last)[..], observed].concat()).into()
    }

    /// The stand-in alone.
    pub fn bare(stand_in: StandIn, burns: &[Burn], coordinates: Coordinates, epochs: Arc<[Epoch]>) -> Self {
        Self {
            stand_in,
            burns: burns.into(),
            coordinates,
            shifts: vec![Vector6::zeros(); epochs.len()].into(),
            epochs,
            slopes: Arc::default(),
            sloped: Arc::default(),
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

    /// Corrected so that it takes an orbit along `truth`, which is that orbit's course under the dynamics.
    pub fn anchored(
        &self,
        orbit: Anchor,
        truth: &[Vector6<f64>],
        slopes: Arc<[Course]>,
    ) -> Result<Self, DynamicsError> {
        let (start, amounts) = ((&orbit.state, orbit.epoch), orbit.extras.as_slice()[..slopes.len()].into());
        let sloped = if Arc::ptr_eq(&slopes, &self.slopes) { self.sloped.clone() } else { Arc::default() };
        let anchored = Self { slopes, sloped, amounts, is_borrowed: false, ..self.clone() };
        let missing = lead(self.coordinates, truth, &course(&anchored, start, &self.epochs, self.coordinates)?);
        let shifts = self.shifts.iter().zip(missing).map(|(shift, more)| shift + more).collect();
        Ok(Self { shifts, anchor: Some(Arc::new(orbit)), ..anchored })
    }

    /// What one prior sigma of a parameter adds at some epochs; `None` if it lacks that parameter or an epoch.
    pub fn slopes_at(&self, parameter: usize, epochs: &[Epoch]) -> Option<Course> {
        let slopes = self.slopes.get(parameter)?;
        epochs.iter().map(|epoch| Some(slopes[self.epochs.binary_search(epoch).ok()?])).collect()
    }

    /// The [slopes](Self::slopes_at) by every parameter, if they were integrated along much the same `course`.
    pub fn slopes_along(&self, epochs: &[Epoch], course: &Course) -> Option<Vec<Course>> {
        /// The most that the longitude may differ, rad. The short-period part of a slope changes by twice that share.
        const PHASE: f64 = 0.005;
        /// The same for the shape and the plane, and as a share for the mean motion. It changes the air by 2 %.
        const SHAPE: f64 = 1e-4;
        let is_near = |(epoch, own): (&Epoch, &Vector6<f64>)| {
            let gap = self.sloped.get(self.epochs.binary_search(epoch).ok()?)? - own;
            Some(
                gap.fixed_rows::<4>(1).amax().max((gap[0] / own[0]).abs()) < SHAPE
                    && wrap_near(gap[5], 0.0).abs() < PHASE,
            )
        };
        epochs.iter().zip(course).all(|pair| is_near(pair) == Some(true)).then_some(())?;
        (0..self.slopes.len()).map(|parameter| self.slopes_at(parameter, epochs)).collect()
    }

    /// Visits each of `epochs`, which must be among its own, with the stand-in's state and the corrected coordinates.
    pub fn visit_coordinates<T: Real>(
        &self,
        (state, from): (&State<T>, Epoch),
        epochs: &[Epoch],
        visit: CoordinatesVisitor<T>,
    ) -> Result<(), DynamicsError> {
        if state.value().perigee_radius() < self.lowest_perigee {
            return Err(DynamicsError::Decayed(from));
        }
        let mut outcome = Ok(());
        let mut correct = |index: usize, rough: &State<T>| {
            let Ok(k) = self.epochs.binary_search(&epochs[index]) else {
                outcome = Err(DynamicsError::Unsupported("a stand-in was asked for an epoch that it lacks"));
                return;
            };
            let added = self.slopes.iter().zip(&self.amounts).map(|(slopes, &amount)| slopes[k] * amount);
            let (shift, coordinates) = (added.fold(self.shifts[k], |sum, more| sum + more), self.coordinates.of(rough));
            visit(index, rough, std::array::from_fn(|j| coordinates[j] + shift[j]));
        };
        through_burns(&self.burns, (state, from), epochs, &mut correct, &|state, from, epochs, visit| {
            self.stand_in.trajectory(state, from, epochs, visit)
        })?;
        outcome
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
        single_epoch(self, state, from, to)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        self.visit_coordinates((state, from), epochs, &mut |k, _, own| visit(k, &self.coordinates.state(&own)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::constants::DAY;
    use crate::dynamics::Model;

    #[test]
    fn one_integration_corrects_the_stand_in_for_a_neighbouring_orbit() {
        let (model, from, to) = (Model::default(), Epoch::J2000, Epoch::J2000 + DAY);
        let state = Coordinates::Keplerian.state(&[7000.0, 0.01, 1.2, 1.0, 2.0, 3.0]);
        let (coordinates, epochs) = (Coordinates::alternate_equinoctial(&state), Surrogate::epochs([from, to], &[]));
        let truth = course(&model, (&state, from), &epochs, coordinates).unwrap();
        let bare = Surrogate::bare(StandIn::REAL, &[], coordinates, epochs);
        let anchor = Anchor { epoch: from, state, extras: DVector::zeros(0) };
        let corrected = bare.anchored(anchor, &truth, Arc::default()).unwrap();

        // It ends some 20 km from the anchor.
        let near = State { velocity: state.velocity * 1.000_01, ..state };
        let exact = model.propagate(&near, from, to).unwrap().position;
        let miss = |own: &Surrogate| (own.propagate(&near, from, to).unwrap().position - exact).norm();
        assert!(miss(&bare) > 1.0 && miss(&corrected) < 0.02, "{} and {} km", miss(&bare), miss(&corrected));
        assert!(corrected.propagate(&near, from, from + 1.0).is_err());
    }
}
