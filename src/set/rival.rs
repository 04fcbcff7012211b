//! The other orbits that some data allow, each with its own bounds.

use nalgebra::Matrix6;

use super::element_bounds::ElementBounds;
use super::envelope::{Envelope, RIVAL_LIMITS};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::Dynamics;
use crate::estimate::{Estimate, Estimator, IodError, orbit_warning};
use crate::observe::Observer;
use crate::search::{Candidate, Others, keep_pace};
use crate::taylor::Interval;

/// An orbit that fits about as well as a result, and lies outside its bounds or makes another
/// number of revolutions. It holds at the result's epoch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rival {
    /// The best orbit of its own valley.
    pub state: State,
    /// Its covariance, to first order.
    pub covariance: Matrix6<f64>,
    /// Bounds of the state over its own confidence region at 99.73 %.
    pub bounds: [Interval; 6],
    /// The osculating elements, with their bounds over the same region.
    pub elements: ElementBounds,
    /// The root mean square of the residuals that it keeps, in sigmas.
    pub rms: f64,
    /// The time tags of the instants that it rejects.
    pub outliers: Vec<Epoch>,
    /// Empty if its bounds can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl Rival {
    fn of<D: Dynamics, O: Observer>(estimator: &Estimator<D, O>, estimate: &Estimate) -> Result<Self, IodError> {
        let root = estimate.minimum.linear.covariance_root().ok_or(IodError::Undetermined)?;
        let ((envelope, of_region), state) =
            (Envelope::new(estimator, estimate, &root, 1.0, RIVAL_LIMITS)?, estimate.minimum.state);
        let of_orbit = orbit_warning(&state).filter(|_| estimator.all.dynamics.orbits_earth());
        Ok(Self {
            state,
            covariance: root.fixed_rows::<6>(0) * root.fixed_rows::<6>(0).transpose(),
            bounds: envelope.bounds(&state),
            elements: envelope.elements(&state),
            rms: (estimate.cost() / estimate.rows() as f64).sqrt(),
            outliers: Vec::new(),
            warnings: of_region.into_iter().chain(of_orbit).collect(),
        })
    }

    fn at<D: Dynamics, O: Observer>(
        estimator: &Estimator<D, O>,
        orbit: &Candidate,
        epoch: Epoch,
    ) -> Result<Self, IodError> {
        let rival = match &orbit.surrogate {
            Some(surrogate) if orbit.estimate.epoch == epoch => {
                estimator.through(&surrogate.without_floor(), |cheap| Self::of(cheap, &orbit.estimate))
            }
            _ => Self::of(estimator, &estimator.moved(orbit.estimate.clone(), epoch)?),
        };
        Ok(Self { outliers: orbit.rejected.iter().map(|&k| estimator.all.epochs[k]).collect(), ..rival? })
    }

    /// The rivals of a result among the other orbits that a search found, and the warnings about them.
    pub(crate) fn list<D: Dynamics, O: Observer>(
        estimator: &Estimator<D, O>,
        others: &Others,
        (result, epoch): (&State, Epoch),
        bounds: impl FnOnce() -> [Interval; 6],
    ) -> (Vec<Self>, Vec<Warning>) {
        let (mut rivals, mut is_cut_short) = (Vec::<Self>::new(), others.is_cut_short);
        if !others.candidates.is_empty() {
            let (bounds, span) = (bounds(), estimator.all.span());
            for orbit in &others.candidates {
                let holds = |centre: &State, bounds: &[Interval; 6], state: &State| {
                    (!estimator.all.dynamics.orbits_earth() || keep_pace(centre, state, span))
                        && bounds.iter().zip(state.to_array()).all(|(bounds, x)| bounds.contains(x))
                };
                let is_new = |state: &State| {
                    !holds(result, &bounds, state) && !rivals.iter().any(|old| holds(&old.state, &old.bounds, state))
                };
                if orbit.estimate.epoch != epoch || is_new(orbit.state()) {
                    // One that cannot be bounded is left out, but not in silence.
                    let rival = Self::at(estimator, orbit, epoch).map_err(|_| is_cut_short = true);
                    rivals.extend(rival.ok().filter(|rival| is_new(&rival.state)));
                }
            }
        }
        let nearest = rivals.first().map(|Self { state, .. }| Warning::Rival {
            distance_km: (state.position - result.position).norm(),
            speed_km_s: (state.velocity - result.velocity).norm(),
        });
        let order = nearest.is_some().then_some(Warning::Ambiguous(rivals.len() + 1));
        let warnings = [
            nearest,
            order.filter(|_| estimator.all.dynamics.orbits_earth()),
            is_cut_short.then_some(Warning::RivalLimit(rivals.len())),
        ];
        (rivals, warnings.into_iter().flatten().collect())
    }
}
