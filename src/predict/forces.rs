//! The estimated parameters of the dynamics, such as a drag coefficient, in the propagation of a set.
//!
//! A fit leaves them correlated with the state: each is linear in the set's variables, plus an independent Gaussian
//! remainder. The estimates go into the dynamics, the linear part into the polynomials, and the remainder into the
//! process noise, both to first order. That keeps the correlation.

use nalgebra::{DMatrix, DVector, Matrix6};

use super::leg::outwards;
use super::noise::Carried;
use super::route::Route;
use crate::Warning;
use crate::astro::Epoch;
use crate::dynamics::{AnyDynamics, Departures, Jitter, MeanChart, STAGES, StandIn, stages};
use crate::estimate::{Dual, Forces, IodError, Parameters, Start};
use crate::set::{Likelihood, OrbitSet};
use crate::split::{Domain, Manifold};
use crate::taylor::{Shape, Supported, Taylor, map};

/// The force parameters of a set that the caller's dynamics can apply, matched by name.
pub(super) struct Tuning<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    given: AnyDynamics<'a, Taylor<O, 6>>,
    parameters: Parameters<'a, Taylor<O, 6>>,
    /// The index among the set's parameters of each that it has. The others follow them, and are only considered.
    places: Vec<usize>,
    /// Their estimates, in prior sigmas.
    extras: DVector<f64>,
    /// Indices of the set's force parameters that the caller did not supply. Each has a warning.
    pub unused: Vec<usize>,
    pub warnings: Vec<Warning>,
}

/// Sensitivities of the final coordinates to the set's parameters: `slopes` has one column for each.
pub(super) struct Pull<'a> {
    slopes: DMatrix<f64>,
    /// The covariance that nature and the consider parameters add to the final coordinates, if they add any.
    added: Option<Matrix6<f64>>,
    /// Whether that includes nature's white noise.
    has_jitter: bool,
    /// The variance that each of the set's parameters gains by its random walk.
    pub walked: DVector<f64>,
    likelihood: Option<&'a Likelihood>,
}

impl<'a, const O: usize> Tuning<'a, O>
where
    Shape<O, 6>: Supported,
{
    pub fn new(given: AnyDynamics<'a, Taylor<O, 6>>, known: &Parameters<'a, Taylor<O, 6>>, set: &OrbitSet<O>) -> Self {
        let (mut parameters, mut places, mut extras, mut warnings) =
            (known.clone(), Vec::new(), Vec::new(), Vec::new());
        parameters.blocks.clear();
        let mut unused = Vec::new();
        let estimated = set.likelihood.iter().flat_map(|likelihood| &likelihood.parameters);
        for (place, own) in estimated.enumerate().filter(|(_, own)| !own.kind.is_bias) {
            match known.blocks.iter().find(|parameter| parameter.unknown.name == own.name) {
                Some(parameter) => {
                    extras.push(parameter.unknown.extra_at(own.value));
                    parameters.blocks.push(parameter.clone());
                    places.push(place);
                }
                None => {
                    unused.push(place);
                    warnings.push(Warning::UnusedParameter(own.name.clone()));
                }
            }
        }
        let is_new = |name: &str| set.likelihood.iter().flat_map(|own| &own.parameters).all(|own| own.name != name);
        for own in known.blocks.iter().filter(|own| own.unknown.is_considered && is_new(&own.unknown.name)) {
            parameters.blocks.push(own.clone());
            extras.push(0.0);
        }
        Self { given, parameters, places, extras: extras.into(), unused, warnings }
    }

    fn forces(&self) -> Forces<'_, Taylor<O, 6>> {
        Forces { dynamics: self.given, parameters: &self.parameters }
    }

    /// Hands `work` the dynamics with the parameters at their estimates.
    pub fn with_dynamics<R>(&self, work: impl FnOnce(AnyDynamics<Taylor<O, 6>>) -> R) -> R {
        self.forces().with(&self.extras, work)
    }

    /// The sensitivities at the end of a route, along its nominal orbit.
    pub fn pull<'b>(&self, route: &Route<'b, O>, jitter: Option<Jitter>) -> Result<Pull<'b>, IodError> {
        let likelihood = route.set.likelihood.as_deref();
        let mut slopes = DMatrix::zeros(6, likelihood.map_or(0, |own| own.parameters.len()));
        let (forces, from, coordinates) = (self.forces(), route.set.epoch(), route.coordinates);
        let mut walked = DVector::zeros(slopes.ncols());
        if self.parameters.blocks.is_empty() && jitter.is_none() {
            return Ok(Pull { slopes, added: None, has_jitter: false, walked, likelihood });
        }
        let nodes_to = |to: Epoch| [&[from], &stages(from, to)[..]].concat();
        let fly = |times: &[Epoch]| {
            let epochs = outwards(times.iter().flat_map(|&to| nodes_to(to)).collect(), from);
            forces.sketched(
                &Start { epoch: from, state: route.start, extras: self.extras.clone() },
                &epochs,
                coordinates,
            )
        };
        let (nodes, leg) = (nodes_to(route.to), route.correction.as_ref().map(|own| &own.leg));
        let shared = leg.map(|leg| leg.batch.flown(&route.start, |times| fly(times).ok())).unwrap_or_default();
        let flown = match shared.as_ref().as_ref().filter(|own| own.reaches(&nodes)) {
            Some(flown) => flown,
            None => &fly(&[route.to])?,
        };
        let (course, courses) = (flown.course_at(&nodes), flown.slopes_at(&nodes));
        let (mut added, mut strengths) = (Matrix6::zeros(), Vec::new());
        for (k, (unknown, course)) in self.parameters.unknowns().zip(&courses).enumerate() {
            let slope = course[STAGES] / unknown.sigma;
            let sigma = if let Some(&place) = self.places.get(k) {
                slopes.set_column(place, &slope);
                route.set.parameters()[place].sigma
            } else {
                // A fit that did not estimate it was told its value.
                let sigma = if likelihood.is_some() { 0.0 } else { unknown.sigma_on(&route.start) };
                added += slope * slope.transpose() * (sigma * sigma);
                sigma
            };
            strengths.push(unknown.at(self.extras[k]).hypot(sigma));
            if let Some((&place, variation)) = self.places.get(k).zip(unknown.variation) {
                walked[place] = (strengths[k] * variation.walked(route.to - from)).powi(2);
            }
        }
        let processes = forces.processes(&courses, &strengths);
        let has_departures = (jitter.is_some() || !processes.is_empty()) && coordinates.wraps(5);
        if has_departures && nodes.windows(2).all(|pair| pair[0] != pair[1]) {
            let stand_in = leg.map_or_else(|| StandIn::of(&self.given.standard(), from), |leg| leg.stand_in);
            let chart = MeanChart { stand_in, coordinates };
            let departures = Departures::new(chart, (nodes, from), &course, jitter, &processes);
            added += departures.ok_or(IodError::Undetermined)?.covariance(&route.nominal);
        }
        let added = Some(added).filter(|own| *own != Matrix6::zeros());
        Ok(Pull { slopes, added, has_jitter: has_departures && jitter.is_some(), walked, likelihood })
    }
}

impl Pull<'_> {
    /// The process noise at the end of a route, with white noise of this density unless nature's has taken its place.
    pub fn noise<const O: usize>(&self, route: &Route<O>, density: f64) -> Result<Carried, IodError>
    where
        Shape<O, 6>: Supported,
    {
        route.noise(if self.has_jitter { 0.0 } else { density }, &self.slopes, self.added)
    }

    /// Adds the effect of the parameters' variation over a domain to `map`, which was propagated with their estimates.
    pub fn on<const O: usize>(&self, mut map: [Taylor<O, 6>; 6], domain: &Domain<6>) -> [Taylor<O, 6>; 6]
    where
        Shape<O, 6>: Supported,
    {
        if let Some(added) = self.likelihood.map(|likelihood| &self.slopes * likelihood.departures(domain)) {
            for (component, row) in map.iter_mut().zip(added.row_iter()) {
                *component += Taylor::affine(row[0], std::array::from_fn(|v| row[1 + v]));
            }
        }
        map
    }

    /// Takes what [`on`](Self::on) added out of the coordinates at a point in a domain's local variables.
    pub fn taken_out(&self, pulled: [f64; 6], domain: &Domain<6>, local: &[f64; 6]) -> [f64; 6] {
        let added = map::evaluate(&self.on([Dual::default(); 6], domain), local);
        std::array::from_fn(|k| pulled[k] - added[k])
    }

    /// The same at a point of a whole manifold.
    pub fn taken_from<const O: usize>(&self, pulled: &Manifold<O, 6, 6>, point: &[f64; 6]) -> Option<[f64; 6]>
    where
        Shape<O, 6>: Supported,
    {
        let patch = pulled.patch_at(point)?;
        let local = patch.domain.to_local(point);
        Some(self.taken_out(map::evaluate(&patch.map, &local), &patch.domain, &local))
    }
}
