//! The patches of an admissible region at another time.

use super::centres::{Centres, excess};
use crate::Warning;
use crate::astro::constants::MU_EARTH;
use crate::astro::vector::norm;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::IodError;
use crate::predict::measure::{inherit, miss_at};
use crate::predict::points::Orbit;
use crate::predict::settings::TOLERANCE;
use crate::predict::{Prediction, Predictor, Scaled, noise};
use crate::set::{HILL_RADIUS, OrbitSet, remainder};
use crate::split::{Expansion, FEW_PROBES, Gauge, Limits, Manifold, Patch, Splitter};
use crate::taylor::{Shape, Supported, Taylor, map};

/// A patch is replaced by an enclosure if its truncation error may exceed this fraction of the position or velocity.
const LOOSEST: f64 = 0.1;

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// Propagates an admissible region. No part is lost: one that has spread too far for polynomials gets an
    /// [`enclosure`].
    pub(in crate::predict) fn carry_region<const O: usize>(
        &self,
        set: &OrbitSet<O>,
        to: Epoch,
    ) -> Result<Prediction<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let (from, sources) = (set.epoch(), set.manifold());
        let stand_in = StandIn::of(&self.dynamics, from);
        let nominal = (self.dynamics.propagate(set.nominal(), from, to))
            .or_else(|_| stand_in.propagate(set.nominal(), from, to))?;
        let image =
            |source: &Patch<O, 6, 6>| stand_in.propagate(&source.map.into(), from, to).ok().map(|end| end.to_array());
        let start = |source: &Patch<O, 6, 6>| match image(source).filter(|_| !source.is_enclosure()) {
            Some(map) => Patch::new(source.domain.clone(), map, source.quality),
            None => enclosure(source, to - from),
        };
        // A region may fill the limit on domains by itself, so the limits are on what is added.
        let depth = sources.patches().iter().map(|patch| patch.domain.history().len()).max().unwrap_or(0);
        let limits = Limits::new(
            self.limits.depth.saturating_add(depth),
            self.limits.domains.saturating_add(sources.patches().len()),
        );
        let splitter = Scaled::to_lengths(Coordinates::Cartesian, &nominal, &self.splitter);
        let miss = |patch: &Patch<O, 6, 6>, point: &[f64; 6]| {
            let (found, end) =
                (|at: &[f64; 6]| map::evaluate(&patch.map, at), (Coordinates::Cartesian, &splitter.0.into()));
            miss_at(set, (&patch.domain, point), end, found, |start| stand_in.propagate(start, from, to).ok())
        };
        let judge = |map: &[Taylor<O, 6>; 6]| splitter.judge(map);
        let gauge = Gauge::new(&judge, &miss, FEW_PROBES);
        let rough = Manifold::refine_measured(&mut sources.patches().iter().map(start), &gauge, limits, &mut |part| {
            sources
                .restricted_to(&part.domain)
                .and_then(|source| image(&source))
                .map_or(Expansion::Failed, Expansion::Map)
        });

        let is_followed = |patch: &Patch<O, 6, 6>| !patch.is_enclosure() && converges(patch);
        let centre =
            |patch: &Patch<O, 6, 6>| Some((patch.domain.centre(), sources.evaluate(&patch.domain.centre())?.into()));
        let followed = rough.patches().iter().filter(|patch| is_followed(patch));
        let centres: Vec<Orbit> = followed.filter_map(centre).collect();
        let exact = Centres::new(&self.dynamics, stand_in, (from, to), centres, self.allowed_error());
        let finish = |patch: &Patch<O, 6, 6>| {
            let source = sources.restricted_to(&patch.domain).ok_or(IodError::NoOrbit)?;
            if !is_followed(patch) {
                return Ok(enclosure(&source, to - from));
            }
            let (centre, image) = (State::from(source.map).value(), State::from(patch.map));
            let map = exact.end(&centre).map_or(image, |exact| image.with_value(&exact)).to_array();
            Ok(Patch { map, ..patch.clone() })
        };
        let mut manifold = rough.patches().iter().map(finish).collect::<Result<_, IodError>>()?;
        inherit(&mut manifold, set, |state| Some(stand_in.propagate(state, from, to).ok()?.to_array()));
        let misses = exact.misses(set, &manifold);
        manifold.patches_mut().iter_mut().filter(|own| !own.is_enclosure()).for_each(|own| own.add_misses(&misses));
        let error = excess(&misses, self.allowed_error().unwrap_or(TOLERANCE));
        let mut carried = OrbitSet::from_parts(to, nominal, Coordinates::Cartesian, manifold).into_region();
        let root = noise::carried(&stand_in, set, (to, Coordinates::Cartesian), (self.noise_density, None), None)?.root;
        carried.noise_root = error.as_ref().map_or(Ok(root), |error| error.added_to(root).map(Some))?;
        let enclosed = carried.manifold().patches().iter().filter(|patch| patch.is_enclosure());
        let enclosed: Vec<_> = enclosed.map(|patch| &patch.domain).collect();
        let warning =
            if enclosed.is_empty() { carried.warning() } else { Some(Warning::Dispersed(carried.share_in(&enclosed))) };
        Ok(Prediction {
            warnings: warning.into_iter().chain(error.map(|error| error.warning())).collect(),
            set: carried,
        })
    }
}

/// Whether the truncation error of a Cartesian patch is within [`LOOSEST`], both as estimated and as measured.
fn converges<const O: usize>(patch: &Patch<O, 6, 6>) -> bool
where
    Shape<O, 6>: Supported,
{
    let (centre, error) = (State::from(patch.map).value(), State::from(patch.error()));
    remainder(&patch.map[..3]).max(error.position.norm()) <= LOOSEST * centre.position.norm()
        && remainder(&patch.map[3..]).max(error.velocity.norm()) <= LOOSEST * centre.velocity.norm()
}

/// A patch that encloses all the bound orbits of `source` after `seconds`, whatever their phase.
fn enclosure<const O: usize>(source: &Patch<O, 6, 6>, seconds: f64) -> Patch<O, 6, 6>
where
    Shape<O, 6>: Supported,
{
    let (state, escape) = (State::from(source.map), (2.0 * MU_EARTH).sqrt());
    // The radius exceeds neither twice the semi-major axis, nor that of a radial flight at escape speed.
    let apogee = 2.0 / state.inverse_axis().bounds().lower.max(0.0);
    let flight = (norm(&state.position).bounds().upper.powf(1.5) + 1.5 * escape * seconds.abs()).powf(2.0 / 3.0);
    Patch::enclosure(source.domain.clone(), apogee.min(flight).min(HILL_RADIUS))
}
