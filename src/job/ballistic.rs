//! The ballistic coefficient that an element set stands for.
//!
//! B* holds the real air's density at the time, over that of SGP4's own simple atmosphere. So the coefficient for
//! another atmosphere is the one with which the orbit sinks as fast as it does under SGP4.

use super::physics::World;
use crate::astro::{Coordinates, State};
use crate::dynamics::{Dynamics, MeanChart, ModelKind, ModelSettings, Sgp4, StandIn};
use crate::identify::ElementSet;

/// The two are compared over so many revolutions.
const REVOLUTIONS: f64 = 2.0;
/// Atmospheres differ by less than this factor. A greater one means that drag is too weak to compare.
const MAX_RATIO: f64 = 30.0;

/// In m²/kg, from a `rough` value. `None` unless the job's model is the numerical one, and both show drag.
pub(super) fn matching_drag(set: &ElementSet, rough: f64, world: &World) -> Option<f64> {
    world.is_numerical().then_some(())?;
    let by_sgp4 = |bstar: f64, at| Sgp4::with_bstar(bstar).state(&set.elements, set.epoch, at).ok();
    let start = by_sgp4(set.bstar, set.epoch)?;
    let end = set.epoch + REVOLUTIONS * start.period()?;
    let integrated = |cd: f64| {
        let settings =
            ModelSettings { model: ModelKind::Numerical, area_to_mass: rough, cd, cr: 0.0, ..world.settings };
        world.with_settings(settings).model().propagate(&start, set.epoch, end).ok()
    };
    let chart = MeanChart { stand_in: StandIn::REAL, coordinates: Coordinates::alternate_equinoctial(&start) };
    let gain = |with: State, without: State| chart.of(&with, end)[0] - chart.of(&without, end)[0];
    let ratio = gain(by_sgp4(set.bstar, end)?, by_sgp4(0.0, end)?) / gain(integrated(1.0)?, integrated(0.0)?);
    (MAX_RATIO.recip()..MAX_RATIO).contains(&ratio).then_some(rough * ratio)
}
