//! The orbit of one track alone.

use super::gate::Invariants;
use crate::astro::State;
use crate::dynamics::StandIn;
use crate::estimate::{IodError, Problem, Settings, orbit_warning};
use crate::iod::Iod;
use crate::observe::AnyTrack;
use crate::search::{arc, guess};
use crate::set::OrbitSet;
use crate::split::{Ads, Limits};

/// Tolerances of a track's set: km for the three positions, and the last, km/s, for every velocity.
const TOLERANCES: [f64; 4] = [1.0, 1.0, 1.0, 1e-3];
/// A track whose set needs more splitting than this goes without one.
const LIMITS: Limits = Limits::new(3, 4);
/// A track with fewer measurements than this, those of two directions, is unusable.
const LEAST_ROWS: f64 = 4.0;

/// The initial orbit of one track.
#[derive(Default)]
pub(super) struct Single {
    pub state: State,
    /// The least sum of squared residuals.
    pub cost: f64,
    /// The orbit set, if it is accurate and its nominal orbit can be a satellite's.
    pub set: Option<OrbitSet<2>>,
    pub invariants: Option<Invariants>,
}

impl Single {
    /// Solves one track under the stand-in. One that is usable but gives no orbit gets a default state and no set.
    pub fn of(stand_in: StandIn, track: &AnyTrack) -> Result<Self, IodError> {
        let rough = Iod::new(stand_in).order::<2>().splitter(Ads::new(TOLERANCES)).limits(LIMITS).without_regions();
        let rows = track.observations().iter().map(|o| o.measurements().len()).sum::<usize>() as f64;
        match rough.solve(track) {
            Ok(found) => {
                let (state, is_sound) = (
                    *found.set.nominal(),
                    found.set.manifold().is_accurate() && orbit_warning(found.set.nominal()).is_none(),
                );
                let invariants = Invariants::of(
                    stand_in,
                    &state,
                    found.set.epoch(),
                    &(found.covariance * found.rms.max(1.0).powi(2)),
                )
                .filter(|_| is_sound);
                Ok(Self { state, cost: found.rms.powi(2) * rows, set: is_sound.then_some(found.set), invariants })
            }
            Err(cause @ (IodError::BadMeasurement { .. } | IodError::NoDirections | IodError::Regression(_))) => {
                Err(cause)
            }
            Err(cause) if rows < LEAST_ROWS => Err(cause),
            // Too short for an orbit alone. A link with another track then comes from the search over rings.
            Err(_) => Ok(Self::default()),
        }
    }

    /// For a track that holds no more than a direction and its rate. It fixes no orbit, so any that fits will do for its cost.
    pub fn of_tracklet(stand_in: StandIn, track: &AnyTrack) -> Result<Self, IodError> {
        let problem = match Problem::of_track(&stand_in, track) {
            Err(IodError::TooFewData { .. }) => return Ok(Self::default()),
            other => other?,
        };
        let guesses = arc::guesses(&problem, guess::direct).unwrap_or_default().into_iter();
        let best = guesses.map(|state| (problem.cost(&state), state)).min_by(|a, b| a.0.total_cmp(&b.0));
        match best.and_then(|(_, state)| problem.minimise(&state, Settings::BRIEF).ok()) {
            // A fit may still be on its way along the valley of the range, where the linear model has the floor.
            Some(fit) => {
                Ok(Self { state: fit.state, cost: fit.linear.least_cost_and_volume().0.max(0.0), ..Self::default() })
            }
            None => Self::of(stand_in, track),
        }
    }
}
