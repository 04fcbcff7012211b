//! The tracks that pass near each object. This needs no integration, and leaves room for a burn.

use std::f64::consts::TAU;

use nalgebra::Matrix6xX;

use super::flight::Motion;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, Neglected, StandIn};
use crate::estimate::GATE_SIGMAS;
use crate::identify::Tube;

/// The gate admits a track after a burn of up to this size, km/s.
pub(super) const GATED_BURN: f64 = 0.005;

/// How far an object may be from its nominal orbit under the stand-in.
pub(super) struct Reach {
    stand_in: StandIn,
    epoch: Epoch,
    nominal: State,
    /// A square root of the covariance of the mean elements.
    root: Matrix6xX<f64>,
    neglected: Neglected,
}

/// How far a burn of some km/s can take an object from its orbit in some seconds: along the track and across it, as
/// geocentric angles. It may have come a day before the orbit's epoch, and hardly have shown by then.
pub(super) fn reach_of_burn(state: &State, delta_v: f64, seconds: f64) -> [f64; 2] {
    // The energy changes most at perigee: `Δn / n = -3 a v Δv / μ`.
    let (axis, motion) = (state.inverse_axis().recip(), state.period().map_or(0.0, |period| TAU / period));
    let (fastest, share) = (state.momentum().norm() / state.perigee_radius(), delta_v / (axis * motion));
    [3.0 * share * fastest / axis * (seconds.abs() + DAY), 2.0 * share * fastest / (axis * motion)]
}

impl Reach {
    pub fn new(motion: &Motion) -> Option<Self> {
        let (chart, nominal) = (motion.chart(), motion.belief.nominal);
        let root = motion.root(chart, false)?.1.fixed_rows::<6>(0).into_owned();
        let neglected = chart.stand_in.neglected(&nominal).if_light();
        Some(Self { stand_in: chart.stand_in, epoch: motion.belief.epoch, nominal, root, neglected })
    }

    /// The sigma of the longitude at a time that the orbit's own error gives, rad.
    pub fn phase_sigma(&self, at: Epoch) -> f64 {
        (self.root.row(5) + self.root.row(0) * (at - self.epoch)).norm()
    }

    /// The tube that holds the object near a time.
    pub fn tube(&self, at: Epoch) -> Option<Tube> {
        let (seconds, state) = (at - self.epoch, self.stand_in.propagate(&self.nominal, self.epoch, at).ok()?);
        let shape = 2.0 * self.root.rows(1, 4).norm() + self.root.row(0).norm() * state.period()? / TAU;
        let [along, across] = reach_of_burn(&state, GATED_BURN, seconds);
        let along = along + GATE_SIGMAS * (self.phase_sigma(at) + self.neglected.phase(seconds));
        Tube::new(state, at, [along, across + GATE_SIGMAS * (shape + self.neglected.shape(seconds))])
    }
}
