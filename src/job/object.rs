//! One stored set with its rivals, and the answers about it.

use std::sync::{Arc, OnceLock};

use super::answer::{Answer, Body, Forecast, Verdict};
use super::any_set::{AnySet, Carrier};
use super::assumptions::blame;
use super::motion::Motion;
use super::orbit_body::{Orbit, Ranged};
use super::physics::World;
use super::record::Extras;
use super::splitting::Rule;
use super::unknowns::{Coefficient, constants, naming, set_degree};
use super::writer::{Solved, Wants};
use crate::Warning;
use crate::approach::Carried;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, Model, Multifidelity, StandIn};
use crate::estimate::{IodError, Parameter, ParameterEstimate, in_precise};
use crate::identify::Cloud;
use crate::io::{NamedTrack, StoredSet};
use crate::observe::{GroundSensor, Observer, QUANTITIES, Quantity, Track};
use crate::predict::{Compatibility, Predictor, Sweep};
use crate::recover::Swarm;
use crate::report::Plot;

/// A plot of the sky shows this many times, each with this many samples.
const CLOUDS: (usize, usize) = (12, 400);
/// A direction without a range is plotted through a point this far along it, km.
const PLOTTED_DISTANCE: f64 = 1e4;

pub(super) struct Object<'a> {
    pub stored: &'a StoredSet,
    /// The set itself, and then its rivals.
    orbits: Vec<(Box<dyn AnySet>, Carrier)>,
    pub world: World,
    /// What the set itself moves under.
    pub model: Model,
    motion: Motion,
}

/// The key, the quantity and the unit of each of a sensor's readings.
pub(super) fn columns_of(sensor: &GroundSensor) -> impl Iterator<Item = (&'static str, Quantity, f64)> {
    let built_in =
        QUANTITIES.iter().filter(|row| sensor.measures(row.quantity) && !sensor.lacks_carrier_for(row.quantity));
    let custom = sensor.custom().into_iter().flat_map(|custom| &custom.quantities);
    let others = custom.filter(|own| own.0.description().is_none()).map(|own| (naming(own.0).0, own.0, 1.0));
    built_in.map(|row| (row.column, row.quantity, row.unit.size)).chain(others)
}

fn forecast_of(set: &dyn AnySet, sensor: Option<&GroundSensor>) -> Forecast {
    let readings = |sensor| {
        columns_of(sensor)
            .map(move |(key, quantity, unit)| (key, Ranged::new(set.reading(sensor, quantity), unit.recip())))
    };
    let pointing = sensor.into_iter().flat_map(readings).collect();
    let (orbit, mean) = set.orbit();
    Forecast {
        orbit,
        mean: mean.to_array(),
        domains: set.domains(),
        polynomial_error_km: set.polynomial_error(),
        pointing,
        rivals: Vec::new(),
    }
}

/// Whether a carried set's polynomials are worse than the stand-in would be for each of its samples.
fn is_astray(warning: &Warning) -> bool {
    /// What that misses of one orbit against a near one, over some days, km.
    const OF_STAND_IN: f64 = 50.0;
    matches!(warning, Warning::Dispersed(_) | Warning::Splitting(_))
        || matches!(warning, Warning::ModelError(km) if *km > OF_STAND_IN)
}

fn is_dispersed(warnings: &[Warning]) -> bool {
    warnings.iter().any(|warning| matches!(warning, Warning::Dispersed(_)))
}

fn of_rival(number: usize, text: impl std::fmt::Display) -> Warning {
    Warning::OfRival(number, text.to_string())
}

impl<'a> Object<'a> {
    pub fn new(
        stored: &'a StoredSet,
        sets: Vec<Box<dyn AnySet>>,
        world: World,
        predictor: impl Fn(Multifidelity<Model, Model>) -> Predictor<Multifidelity<Model, Model>, Rule>,
    ) -> Self {
        // An estimate holds unless the job has changed what it was an estimate of.
        let (own, now) = (stored.dynamics().unwrap_or(world.settings), world.settings);
        let kept = |estimate: &ParameterEstimate| Coefficient::of(estimate).filter(|kind| kind.holds(&own, &now));
        let carrier = |set: &dyn AnySet| {
            let cheap = if world.is_numerical() { world.stand_in(set.epoch()) } else { world.model() };
            let estimates = set.parameters();
            let others =
                Coefficient::BOTH.into_iter().filter(|kind| estimates.iter().all(|own| own.name != kind.name()));
            let coefficients = estimates.iter().filter_map(kept).chain(others);
            let parameters = coefficients.filter_map(|kind| Some(kind.parameter(&world, false)?.of_precise()));
            let parameters = parameters.chain(constants(&world).map(Parameter::of_precise)).collect();
            Carrier {
                predictor: predictor(Multifidelity::new(world.model(), cheap)),
                parameters,
                set_degree: world.is_numerical().then(|| in_precise(set_degree())),
                sweep: OnceLock::new(),
            }
        };
        let mut estimates = sets[0].parameters();
        estimates.retain(|estimate| kept(estimate).is_some() || !Coefficient::is_any(estimate));
        let carriers: Vec<_> = sets.iter().map(|set| carrier(&**set)).collect();
        let motion = Motion::new(&world, &estimates, &[]);
        Self { stored, orbits: sets.into_iter().zip(carriers).collect(), model: motion.model(&world), motion, world }
    }

    pub fn answer(&self, tracks: Vec<String>, warnings: &[Warning], outcome: Result<Body, IodError>) -> Answer {
        let mut answer = Answer { object: self.stored.object().clone(), ..Answer::new(tracks, warnings, outcome) };
        self.world.substitution().iter().for_each(|warning| answer.warn(warning));
        self.stored.coded_warnings().for_each(|warning| answer.warn(warning.inherited_from("set")));
        answer
    }

    /// The set itself, and then its rivals.
    pub fn sets(&self) -> impl Iterator<Item = &dyn AnySet> {
        self.orbits.iter().map(|(set, _)| &**set)
    }

    /// Gives the set, and then each rival, the sweep that is to carry it. Only the first call counts.
    pub fn sweep_by(&self, sweep: impl Fn() -> Arc<Sweep>) {
        self.orbits.iter().for_each(|(_, carrier)| _ = carrier.sweep.get_or_init(&sweep));
    }

    /// The set itself at a time.
    pub fn orbit_at(&self, time: Epoch) -> Result<(Orbit, Vec<Warning>), IodError> {
        let (set, carrier) = &self.orbits[0];
        set.carried(carrier, time).map(|(later, warnings)| (later.orbit().0, warnings))
    }

    /// The set, or from 1 on a rival, at a time.
    pub fn spread_at(&self, number: usize, time: Epoch) -> Result<Carried, IodError> {
        let (set, carrier) = &self.orbits[number];
        if time == set.epoch() {
            return Ok((set.spread(), Vec::new()));
        }
        set.carried(carrier, time).map(|(later, warnings)| (later.spread(), warnings))
    }

    /// The set and its rivals, each as so many samples.
    pub fn clouds_of(&self, count: usize) -> Vec<Cloud> {
        let cloud = |set: &dyn AnySet| Cloud {
            stand_in: StandIn::of(&self.model, set.epoch()),
            epoch: set.epoch(),
            nominal: set.nominal(),
            samples: set.samples(1, count),
        };
        self.orbits.iter().map(|(set, _)| cloud(&**set)).collect()
    }

    /// So many samples in all of the set and its rivals, to be carried on near an instant. A rival that does not last has none.
    pub fn swarms(
        &self,
        at: Epoch,
        seed: u64,
        count: usize,
    ) -> Result<(Vec<Swarm<'_, Model>>, Vec<Warning>), IodError> {
        let (mut swarms, mut warnings) = (Vec::new(), Vec::new());
        for (number, (set, carrier)) in self.orbits.iter().enumerate() {
            match set.carried(carrier, at) {
                Ok((later, own)) => {
                    let source = if own.iter().any(is_astray) { set } else { &later };
                    let samples = source.samples(seed, count.div_ceil(self.orbits.len()));
                    swarms.push(Swarm {
                        dynamics: &self.model,
                        epoch: source.epoch(),
                        nominal: source.nominal(),
                        samples,
                    });
                    warnings.extend(own.into_iter().filter(|_| number == 0));
                }
                Err(cause) if number == 0 => return Err(cause),
                Err(cause) => warnings.push(of_rival(number, format_args!("it is left out: {cause}"))),
            }
        }
        Ok((swarms, warnings))
    }

    /// The first of the set and its rivals that explains a track, or else the one that comes nearest.
    pub fn verdict(&self, track: &Track<Arc<GroundSensor>>) -> Result<(usize, Compatibility), IodError> {
        let (mut best, mut error) = (None::<(usize, Compatibility)>, None);
        for (number, (set, carrier)) in self.orbits.iter().enumerate() {
            let misfit = |verdict: &Compatibility| verdict.chi_squared / verdict.threshold;
            match set.test(carrier, track) {
                Ok(new) if best.as_ref().is_none_or(|(_, old)| misfit(&new) < misfit(old)) => {
                    best = Some((number, new))
                }
                Ok(_) => {}
                Err(cause) => {
                    // An orbit that has come down explains nothing. Any other failure leaves the question open.
                    let is_open = !matches!(cause, IodError::Dynamics(cause) if cause.is_end());
                    error = error.filter(|(_, was_open)| *was_open).or(Some((cause, is_open)));
                }
            }
            if best.as_ref().is_some_and(|(_, verdict)| verdict.compatible) {
                break;
            }
        }
        match (best, error) {
            (Some((_, verdict)), Some((cause, true))) if !verdict.compatible => Err(cause),
            (best, error) => best.ok_or(error.map_or(IodError::NoOrbit, |(cause, _)| cause)),
        }
    }

    /// That verdict as an answer.
    pub fn test(&self, named: &NamedTrack, wants: Wants) -> Solved {
        let mut warnings = [named.warnings.clone(), named.track.doubts()].concat();
        warnings.extend(self.world.leap([named], &[self.stored.epoch()]));
        let outcome = self.verdict(&named.track).map(|(number, verdict)| {
            let Compatibility { compatible, chi_squared, threshold, warnings: own, .. } = verdict;
            warnings.extend(own);
            let (set, rival) = (self.stored.tracks().into(), Some(number).filter(|&number| compatible && number > 0));
            Body::Verdict(Verdict { set, compatible, chi_squared, threshold, rival })
        });
        blame([named], !matches!(outcome, Ok(Body::Verdict(Verdict { compatible: true, .. }))), &mut warnings);
        let plots = wants.all_plots().then(|| self.sky_of_track(named)).flatten().into_iter().collect();
        let answer = Answer { object: named.object.clone(), ..self.answer(vec![named.id.clone()], &warnings, outcome) };
        Solved::with_plots(answer, plots)
    }

    /// The set and its rivals at one of some times.
    pub fn forecast(
        &self,
        times: &[Epoch],
        index: usize,
        sensor: Option<&GroundSensor>,
        wants: Wants,
    ) -> Result<Solved, IodError> {
        let (time, tracks) = (times[index], self.stored.tracks());
        let doubt = sensor.and_then(|sensor| sensor.doubt(time, &[]));
        let (later, mut warnings) = self.orbits[0].0.carried(&self.orbits[0].1, time)?;
        warnings.extend(self.world.leap([], &[self.stored.epoch(), time]));
        let (mut body, mut rivals) = (forecast_of(&*later, sensor), Vec::new());
        for (number, (set, carrier)) in self.orbits.iter().enumerate().skip(1) {
            match set.carried(carrier, time) {
                Ok((rival, own)) => {
                    body.rivals.push(forecast_of(&*rival, sensor));
                    rivals.extend(wants.set.then(|| rival.stored(&[]).with_warnings(&own)));
                    let new: Vec<_> = own.iter().filter(|warning| !warnings.contains(warning)).collect();
                    warnings.extend(new.into_iter().map(|warning| of_rival(number, warning)));
                }
                Err(cause) => warnings.push(of_rival(number, format_args!("it is left out: {cause}"))),
            }
        }
        let set = wants.set.then(|| {
            let stored =
                later.stored(tracks).with_warnings(&warnings).with_warnings(self.world.substitution().as_slice());
            stored
                .with_coded_warnings(self.stored.coded_warnings())
                .with_rivals(rivals)
                .with_dynamics(self.world.settings)
        });
        warnings.extend(doubt);
        let sky = sensor.filter(|_| wants.all_plots()).map(|sensor| Plot::sky(sensor, &self.clouds(times), &[]));
        let extras = Extras {
            motion: Some(self.motion.clone()),
            region: (wants.region && is_dispersed(&warnings))
                .then(|| self.orbits[0].0.stored(tracks).with_dynamics(self.world.settings)),
            plots: if wants.all_plots() {
                sky.into_iter().chain(later.plots(self.world.settings.orbits_earth())).collect()
            } else {
                Vec::new()
            },
            has_set_plots: wants.all_plots(),
            ..Extras::default()
        };
        let answer = Answer { set, ..self.answer(tracks.into(), &warnings, Ok(Body::Forecast(Box::new(body)))) };
        Ok(Solved { answer, extras })
    }

    /// Orbits of the carried set. Where it has dispersed, they are carried one by one, and those that decay are left out.
    fn samples(&self, later: &dyn AnySet, warnings: &[Warning], seed: u64, count: usize) -> Vec<State> {
        if !is_dispersed(warnings) {
            return later.samples(seed, count);
        }
        let set = &self.orbits[0].0;
        let carry = |state| self.model.propagate(&state, set.epoch(), later.epoch()).ok();
        set.samples(seed, count).into_iter().filter_map(carry).collect()
    }

    /// The nominal orbit and some samples at some of the times.
    fn clouds(&self, times: &[Epoch]) -> Vec<(Epoch, State, Vec<State>)> {
        let ((set, carrier), step) = (&self.orbits[0], times.len().div_ceil(CLOUDS.0).max(1));
        let carried = times.iter().step_by(step).filter_map(|&time| set.carried(carrier, time).ok());
        carried
            .map(|(later, warnings)| (later.epoch(), later.nominal(), self.samples(&*later, &warnings, 1, CLOUDS.1)))
            .collect()
    }

    fn sky_of_track(&self, named: &NamedTrack) -> Option<Plot> {
        let (first, last) = named.track.observations().first().zip(named.track.observations().last())?;
        let sightings = named.track.observations().iter().filter_map(|observation| observation.sighting());
        let seen =
            sightings.map(|s| (s.epoch, State { position: s.at(s.distance.unwrap_or(PLOTTED_DISTANCE)), ..s.origin }));
        Some(Plot::sky(&first.observer, &self.clouds(&[first.epoch, last.epoch]), &seen.collect::<Vec<_>>()))
    }
}
