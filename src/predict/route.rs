//! How a set's patches are propagated to one time: by the corrected stand-in, or by the dynamics themselves.

use nalgebra::{DMatrix, Matrix6, Vector6};

use super::correction::{Candidates, Correction};
use super::decay::passes_perigee;
use super::leg::{Leg, UNBOUND};
use super::measure::miss_at;
use super::noise::{self, Carried};
use super::points::spread_over;
use super::scaled::Scaled;
use super::sweep::Sweep;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{AnyDynamics, Dynamics, DynamicsError, StandIn, body_of};
use crate::estimate::IodError;
use crate::set::OrbitSet;
use crate::split::{ALL_PROBES, Domain, FEW_PROBES, Miss, Patch};
use crate::taylor::{Real, Shape, Supported, Taylor, map};

/// Endurance, the measure of lifetime, ignores the perigee's latitude and the Moon's pull on it. So a patch is dropped
/// only if its endurance is below that of a decayed orbit by this fraction.
const ENDURANCE_DOUBT: f64 = 0.1;
/// Samples that estimate the fraction of a set that decays, to about 1 %.
const SHARE_DRAWS: usize = 2000;

/// A patch at the end of a route.
pub(super) struct Image<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    pub map: [Taylor<O, 6>; 6],
    /// Set if `map` gives mean elements, without the short-period terms of this leg's stand-in.
    pub mean_of: Option<&'a Leg>,
}

/// The propagation of one set to the time `to`.
pub(super) struct Route<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    dynamics: AnyDynamics<'a, Taylor<O, 6>>,
    pub set: &'a OrbitSet<O>,
    sweep: &'a Sweep,
    pub to: Epoch,
    /// The coordinates of the result: those in which the set stays most nearly linear.
    pub coordinates: Coordinates,
    /// The nominal orbit at the set's epoch. If the set's nominal orbit decays, a surviving one takes its place.
    pub start: State,
    /// The same orbit at `to`.
    pub nominal: State,
    /// Factors that turn each of the coordinates into km there.
    lengths: Vector6<f64>,
    /// If set, the corrected stand-in propagates the polynomials in place of the dynamics.
    pub correction: Option<Correction>,
}

impl<'a, const O: usize> Route<'a, O>
where
    Shape<O, 6>: Supported,
{
    /// With a `tolerance`, km, an orbit that the stand-in follows goes by it, corrected to within that. Otherwise the
    /// dynamics are used, and the result is Cartesian where elements would not follow the orbit either.
    pub fn new(
        dynamics: AnyDynamics<'a, Taylor<O, 6>>,
        (set, sweep): (&'a OrbitSet<O>, &'a Sweep),
        to: Epoch,
        tolerance: Option<f64>,
    ) -> Result<Self, DynamicsError> {
        let (start, from) = (*set.nominal(), set.epoch());
        let route = |coordinates, [start, nominal]: [State; 2], correction| {
            let lengths = Scaled::to_lengths(coordinates, &nominal, ()).0.into();
            Self { dynamics, set, sweep, to, coordinates, start, nominal, lengths, correction }
        };
        let is_followed =
            |state: &State| !dynamics.orbits_earth() || StandIn::follows(&dynamics.standard(), state, from);
        if let Some(tolerance) = tolerance.filter(|_| is_followed(&start) && to != from) {
            let coordinates = Coordinates::alternate_equinoctial(&start);
            let leg = Leg {
                stand_in: sweep.stand_in(&dynamics.standard(), from),
                from,
                to,
                coordinates,
                batch: sweep.batch(from, to),
            };
            let candidates = sweep.candidates(|| Candidates::new(&leg, &start, &spread_over(set)));
            match Correction::new(&dynamics.standard(), leg, candidates, tolerance) {
                Ok(own) => return Ok(route(coordinates, [own.anchor.start, own.anchor.end], Some(own))),
                // The stand-in or its elements do not apply to this orbit, but the dynamics themselves may.
                Err(DynamicsError::Unsupported(_)) => {}
                Err(cause) => return Err(cause),
            }
        }
        let nominal = dynamics.propagate(&start, from, to)?;
        let holder = body_of(&dynamics)
            .filter(|body| body.period(&nominal).is_some() && is_followed(&start) && is_followed(&nominal));
        let coordinates = holder.map_or(Coordinates::Cartesian, |body| Coordinates::about(body, &nominal));
        Ok(route(coordinates, [start, nominal], None))
    }

    /// One orbit at the end of the route.
    pub fn flow<T: Real>(&self, state: &State<T>) -> Option<State<T>> {
        match &self.correction {
            Some(correction) => correction.flow(state),
            None => self.dynamics.propagate(state, self.set.epoch(), self.to).ok(),
        }
    }

    /// The miss at a point in a domain's own variables, where `found` gives the polynomials' coordinates.
    pub fn miss(&self, domain: &Domain<6>, point: &[f64; 6], found: impl FnOnce(&[f64; 6]) -> [f64; 6]) -> Miss<6> {
        miss_at(self.set, (domain, point), (self.coordinates, &self.lengths), found, |start| self.flow(start))
    }

    /// Whether its polynomials have the derivatives of a simpler model than its single orbits follow.
    pub fn borrows_slopes(&self) -> bool {
        self.correction.is_none() && !self.dynamics.has_exact_derivatives()
    }

    /// How many probes can be afforded for each patch: few if each is an integration that its polynomials are spared.
    pub fn probes(&self) -> usize {
        if self.borrows_slopes() && self.coordinates != Coordinates::Cartesian { FEW_PROBES } else { ALL_PROBES }
    }

    /// One patch at the end of the route. If it goes by the stand-in and its half-width in true anomaly exceeds
    /// `widest`, rad, it is left in mean elements.
    pub fn image(&self, patch: &Patch<O, 6, 6>, widest: f64) -> Result<Image<'_, O>, DynamicsError> {
        let Some(correction) = &self.correction else {
            return Ok(Image { map: self.image_by(&self.dynamics, patch)?, mean_of: None });
        };
        let outset = || correction.outset(&self.set.coordinates().state(&patch.map));
        let (mean, gain) = self.sweep.with_outset(&patch.map, outset, |own| correction.carry(own))?;
        let e = mean[1].value().hypot(mean[2].value());
        // At perigee the true anomaly runs faster than the mean one by sqrt((1 + e) / (1 - e)³).
        let sweep = mean[5].variation() * ((1.0 + e) / (1.0 - e).powi(3)).sqrt();
        let mean_of = Some(&correction.leg).filter(|_| sweep > widest);
        let map = if mean_of.is_some() { mean } else { self.coordinates.of(&correction.leg.end(&mean)) };
        Ok(Image { map: self.on_its_turn(patch, map, gain)?, mean_of })
    }

    /// One patch at the end of the route, propagated directly by `dynamics`.
    pub fn image_by(
        &self,
        dynamics: &impl Dynamics,
        patch: &Patch<O, 6, 6>,
    ) -> Result<[Taylor<O, 6>; 6], DynamicsError> {
        let end = dynamics.propagate(&self.set.coordinates().state(&patch.map), self.set.epoch(), self.to)?;
        self.on_its_turn(patch, self.coordinates.of(&end), 0.0)
    }

    /// Unwraps the final longitude of a patch, so that all patches count revolutions alike. It is put nearest to the
    /// nominal orbit's, plus the patch's initial lead, the drift from its mean motion, and `gain`, rad.
    fn on_its_turn(
        &self,
        patch: &Patch<O, 6, 6>,
        map: [Taylor<O, 6>; 6],
        gain: f64,
    ) -> Result<[Taylor<O, 6>; 6], DynamicsError> {
        let (coordinates, centre) = (self.coordinates, patch.map.each_ref().map(Taylor::value));
        map.iter().all(Taylor::is_finite).then_some(()).ok_or(UNBOUND)?;
        let (start, nominal_start) =
            (coordinates.of(&self.set.coordinates().state(&centre)), coordinates.of(&self.start));
        let lead = if self.set.coordinates() == coordinates { centre[5] - nominal_start[5] } else { 0.0 };
        let mut reference = coordinates.of(&self.nominal);
        reference[5] += lead + gain + (start[0] - nominal_start[0]) * (self.to - self.set.epoch());
        Ok(coordinates.near(map, &reference))
    }

    /// Whether every orbit of a patch is known to decay.
    pub fn loses(&self, patch: &Patch<O, 6, 6>) -> bool {
        let Some((leg, brink)) = self.correction.as_ref().and_then(|own| Some((&own.leg, own.brink?))) else {
            return false;
        };
        let endurance = |variable: usize, side: f64| {
            let point = std::array::from_fn(|v| if v == variable { side } else { 0.0 });
            let state = self.set.coordinates().state(&map::evaluate(&patch.map, &point));
            let is_tried = state.period().is_some() && passes_perigee(&state, leg.to - leg.from);
            if is_tried { leg.endurance(&state) } else { f64::INFINITY }
        };
        let centre = endurance(0, 0.0);
        let rise: f64 = (0..6).map(|v| (endurance(v, 1.0).max(endurance(v, -1.0)) - centre).max(0.0)).sum();
        centre + rise < brink.decayed - ENDURANCE_DOUBT * brink.decayed.abs()
    }

    /// The fraction of the set that decays, or that the dynamics fail on otherwise, if there is any.
    pub fn decayed_share(&self) -> Option<f64> {
        let correction @ Correction { leg, brink, .. } = self.correction.as_ref()?;
        let Some(brink) = brink else { return correction.failed_share() };
        let limit = if brink.survived.is_finite() { (brink.decayed + brink.survived) / 2.0 } else { brink.decayed };
        let decays = |state: &State| {
            state.period().is_some() && leg.endurance(state) <= limit && passes_perigee(state, leg.to - leg.from)
        };
        Some(self.set.samples(0).take(SHARE_DRAWS).filter(decays).count().max(1) as f64 / SHARE_DRAWS as f64)
    }

    /// The set's process noise at the end of the route: see [`noise::carried`].
    pub fn noise(&self, density: f64, pull: &DMatrix<f64>, added: Option<Matrix6<f64>>) -> Result<Carried, IodError> {
        let (set, end) = (&self.set.about(self.start), (self.to, self.coordinates));
        match &self.correction {
            Some(correction) => noise::carried(&correction.leg.stand_in, set, end, (density, added), Some(pull)),
            None => noise::carried(&self.dynamics, set, end, (density, added), Some(pull)),
        }
    }
}
