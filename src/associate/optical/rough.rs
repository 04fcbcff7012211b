//! The orbit of some tracklets under the stand-in, whose own error widens their sigmas.

use std::f64::consts::TAU;

use nalgebra::{DVector, Matrix4, Matrix4x6, Matrix6, Vector4, Vector6};

use crate::associate::tracklet::Tracklet;
use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, StandIn};
use crate::estimate::{Dual, FALSE_REFUSAL, Linear, Settings, orbit_warning, state_at};
use crate::observe::{chi_squared_ceiling, chi_squared_tail};

/// The error of the model on the sky, rad: aberration and the short-period tides, which it lacks.
const FLOOR: f64 = 1e-4;
/// Weak priors on the eccentricity vector keep a covariance finite.
const PRIORS: [f64; 6] = [0.0, 1.0, 1.0, 0.0, 0.0, 0.0];

/// How far a tracklet may be from an orbit's path on the sky.
pub(super) struct Nearness {
    /// In rad.
    pub angle: f64,
    /// The difference in angular velocity, as a fraction of the angular rate.
    pub rate_share: f64,
}

/// An orbit that is fitted to a few tracklets.
#[derive(Clone, Debug)]
pub(super) struct Rough {
    /// The indices of its tracklets, rising.
    pub members: Vec<usize>,
    pub epoch: Epoch,
    pub state: State,
    pub cost: f64,
    /// A root of the covariance of its alternate equinoctial elements.
    root: Matrix6<f64>,
    floor: f64,
    pub stand_in: StandIn,
}

/// The model's error for an orbit that is fitted over so many seconds, rad.
fn floor(stand_in: StandIn, state: &State, span: f64) -> f64 {
    // A low orbit is seen from nearer than the Earth's centre: on average from a fifth as far, at the least.
    let nearness = (1.0 - EARTH_RADIUS * state.inverse_axis()).max(0.2).recip();
    FLOOR + stand_in.neglected(state).after_fit(span) * nearness
}

/// The misses of a tracklet in its sigmas, and their slopes.
pub(super) fn linearised(tracklet: &Tracklet, state: &State<Dual>, floor: f64) -> (Vector4<f64>, Matrix4x6<f64>) {
    let (misses, weights) = (tracklet.misses(state), tracklet.weights(floor));
    (
        Vector4::from_fn(|k, _| misses[k].value() * weights[k]),
        Matrix4x6::from_fn(|k, by| misses[k].gradient()[by] * weights[k]),
    )
}

impl Rough {
    /// `None` unless one satellite's orbit near `start` explains them all.
    pub fn fit(stand_in: StandIn, all: &[Tracklet], members: Vec<usize>, start: &State, epoch: Epoch) -> Option<Self> {
        let epochs: Vec<_> = members.iter().map(|&k| all[k].epoch).collect();
        let (floor, coordinates) =
            (floor(stand_in, start, *epochs.last()? - epochs[0]), Coordinates::alternate_equinoctial(start));
        let (priors, mut rows) = (DVector::from_row_slice(&PRIORS), vec![Dual::default(); 4 * members.len()]);
        let freedom = rows.len() as f64 - 6.0;
        let ceiling = chi_squared_ceiling(FALSE_REFUSAL, freedom);
        let found = Settings { ceiling, ..Settings::BRIEF }.minimise(
            DVector::from_row_slice(&coordinates.of(start)),
            &mut |point| {
                stand_in.trajectory(&state_at(coordinates, point), epoch, &epochs, &mut |k, state| {
                    let (misses, weights) = (all[members[k]].misses(state), all[members[k]].weights(floor));
                    (0..4).for_each(|row| rows[4 * k + row] = misses[row] * weights[row]);
                })?;
                Ok(Linear::of(&rows).with_priors(&priors, point))
            },
        );
        let found = found.ok()?;
        let (state, cost) = (state_at(coordinates, &found.point).value(), found.linear.cost());
        let is_sound = chi_squared_tail(cost, freedom) > FALSE_REFUSAL
            && orbit_warning(&state).is_none()
            && Coordinates::alternate_equinoctial(&state) == coordinates;
        let root = is_sound.then(|| found.linear.covariance_root())??.fixed_view::<6, 6>(0, 0).into();
        Some(Self { members, epoch, state, cost, root, floor, stand_in })
    }

    /// The fit to its own tracklets and `more`.
    pub fn with(&self, all: &[Tracklet], more: &[usize]) -> Option<Self> {
        let mut members = [&self.members, more].concat();
        members.sort_unstable();
        members.dedup();
        Self::fit(self.stand_in, all, members, &self.state, self.epoch)
    }

    /// Its state as a linear function of six independent variables of unit sigma.
    fn spread(&self) -> State<Dual> {
        let coordinates = Coordinates::alternate_equinoctial(&self.state);
        let centre = coordinates.of(&self.state);
        coordinates.state(&std::array::from_fn(|k| Dual::affine(centre[k], self.root.row(k).transpose().into())))
    }

    /// Visits that uncertain state at the epoch of each tracklet in `indices`.
    pub fn spread_at(
        &self,
        all: &[Tracklet],
        indices: &[usize],
        mut visit: impl FnMut(usize, &State<Dual>),
    ) -> Result<(), DynamicsError> {
        let epochs: Vec<_> = indices.iter().map(|&k| all[k].epoch).collect();
        self.stand_in.trajectory(&self.spread(), self.epoch, &epochs, &mut |k, state| visit(indices[k], state))
    }

    /// What each of some tracklets would add to its cost, to first order.
    pub fn increments(&self, all: &[Tracklet], indices: &[usize]) -> Vec<(f64, usize)> {
        let mut increments = Vec::with_capacity(indices.len());
        let _ = self.spread_at(all, indices, |k, state| {
            let (misses, slopes) = linearised(&all[k], state, self.floor);
            let covariance = (Matrix4::identity() + slopes * slopes.transpose()).cholesky();
            increments.extend(covariance.map(|covariance| (misses.dot(&covariance.solve(&misses)), k)));
        });
        increments
    }

    /// Those of `indices` whose tracklets lie near its path.
    pub fn near(&self, all: &[Tracklet], indices: &[usize], limit: Nearness) -> Vec<usize> {
        let (epochs, mut near): (Vec<_>, _) = (indices.iter().map(|&k| all[k].epoch).collect(), Vec::new());
        let _ = self.stand_in.trajectory(&self.state, self.epoch, &epochs, &mut |k, state| {
            near.extend(all[indices[k]].is_near(state, limit.angle, limit.rate_share).then_some(indices[k]));
        });
        near.sort_unstable();
        near
    }

    /// Its mean motion, and its range and range rate at a tracklet of its own epoch, each with its sigma.
    pub fn signature(&self, tracklet: &Tracklet) -> [(f64, f64); 3] {
        let [range, rate] = tracklet.ranging(&self.spread()).map(|x| (x.value(), Vector6::from(x.gradient()).norm()));
        [(TAU / self.state.period().unwrap_or(f64::INFINITY), self.root.row(0).norm()), range, rate]
    }
}
