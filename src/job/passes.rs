//! The passes of a stored set over a sensor, and where to search in each.

use nalgebra::Vector3;

use super::answer::Body;
use super::error::{JobError, elevation, expect, positive};
use super::findings::{Aim, Pass};
use super::object::Object;
use super::writer::{Solved, Wants};
use crate::astro::vector::{direction, spherical_angles};
use crate::astro::{Epoch, State};
use crate::dynamics::Model;
use crate::estimate::IodError;
use crate::observe::{FieldOfView, GroundSensor, Measurement, Observer, Quantity, Sighting, Survey};
use crate::recover::{Glimpse, Pointing, Swarm, Window, cover, windows};
use crate::report::Plot;
use crate::sorting::Sorting;

/// Passes are sought with so many samples, every so many seconds.
const SOUGHT: (usize, f64) = (200, 20.0);
/// A pass is searched with so many. Half of them give a probability to about 0.01.
const SEARCHED: usize = 4000;
/// A field may be at so many instants in a row from the best, and at as many spread over the pass.
const INSTANTS: usize = 24;
/// The share of what is in view that a pass's radius holds.
const HELD: f64 = 0.99;
/// Further ahead than a month, a list of passes is of no use.
const MAX_HOURS: f64 = 750.0;

/// Which passes [`Predict`](super::Predict) lists.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Passes {
    /// How long a time is searched.
    pub hours: f64,
    /// When that begins; by default at the set's epoch.
    pub start: Option<Epoch>,
    /// The lowest elevation, deg.
    pub min_elevation: f64,
    /// A telescope sees only a sunlit object, while the Sun is below this elevation, deg. With `None`
    /// it sees as a radar does, which is a sensor with a sigma for ranges or their rates.
    pub sun_below: Option<f64>,
    /// The diameter of a round field, deg, if pointings are wanted.
    pub field: Option<f64>,
    /// The least time from one pointing to the next, s.
    pub dwell: f64,
}

impl Passes {
    /// Those of so many hours, above 10° and for a telescope at night.
    pub fn within(hours: f64) -> Self {
        Self { hours, start: None, min_elevation: 10.0, sun_below: Some(Survey::DARK_DEG), field: None, dwell: 20.0 }
    }

    pub(super) fn check(&self) -> Result<(), JobError> {
        expect(
            "passes",
            self.hours,
            self.hours > 0.0 && self.hours <= MAX_HOURS,
            format_args!("up to {MAX_HOURS} hours"),
        )?;
        elevation("min-elevation", self.min_elevation)?;
        self.sun_below.map_or(Ok(()), |angle| elevation("sun-below", angle))?;
        self.field
            .map_or(Ok(()), |size| expect("field", size, size > 0.0 && size <= 180.0, "a diameter up to 180 deg"))?;
        positive("dwell", self.dwell)
    }
}

/// One object over one sensor.
pub(super) struct PassSearch<'a> {
    passes: &'a Passes,
    object: &'a Object<'a>,
    sensor: &'a GroundSensor,
    survey: Survey,
    seed: u64,
}

impl<'a> PassSearch<'a> {
    pub fn new(
        passes: &'a Passes,
        object: &'a Object,
        (sensor, is_radar): (&'a GroundSensor, bool),
        seed: u64,
    ) -> Self {
        let field = FieldOfView::new(0.0..=360.0, passes.min_elevation..=90.0);
        let sun_below_deg = passes.sun_below.filter(|_| !is_radar);
        Self {
            passes,
            object,
            sensor,
            survey: Survey { field, cadence: SOUGHT.1, sun_below_deg, ..Survey::default() },
            seed,
        }
    }

    pub fn windows(&self) -> Result<Vec<Window>, IodError> {
        let start = self.passes.start.unwrap_or(self.object.stored.epoch());
        let (swarms, _) = self.object.swarms(start, self.seed, SOUGHT.0)?;
        Ok(windows(&swarms, (self.sensor, &self.survey), (start, self.passes.hours * 3600.0))?)
    }

    /// The best instant first, and the rest in the order in which a field is preferred there.
    fn instants(&self, Window { start, end, best }: Window) -> Vec<Epoch> {
        let dwell = self.passes.dwell;
        let [first, last] = [((start - best) / dwell).ceil(), ((end - best) / dwell).floor()];
        let spread = (0..INSTANTS).map(|k| (first + (last - first) * k as f64 / (INSTANTS - 1) as f64).round());
        let mut steps: Vec<_> = (0..INSTANTS).map(|k| (k as f64).min(last)).chain(spread).collect();
        steps.order_by(|a, b| a.abs().total_cmp(&b.abs()).then(b.total_cmp(a)));
        steps.dedup();
        steps.into_iter().map(|step| best + step * dwell).collect()
    }

    fn read<const N: usize>(&self, epoch: Epoch, state: &State, quantities: [Quantity; N]) -> [f64; N] {
        let mut values = [0.0; N];
        self.sensor.measure(epoch, state, &quantities, &mut values);
        values
    }

    fn aim(&self, time: Epoch, towards: &Vector3<f64>, probability: f64) -> Aim {
        /// So far away, km, a point has no parallax from its light time.
        const FAR: f64 = 1e5;
        let (ra, dec) = spherical_angles(towards);
        let measured =
            [Measurement::new(Quantity::RightAscension, ra, None), Measurement::new(Quantity::Declination, dec, None)];
        let point = |line: Sighting| State { position: line.at(FAR), velocity: Vector3::zeros() };
        let state = self.sensor.sighting(time, &measured).map(point).unwrap_or_default();
        let [az, el] = self.read(time, &state, [Quantity::Azimuth, Quantity::Elevation]);
        let turn = |angle: f64| angle.to_degrees().rem_euclid(360.0);
        Aim {
            time,
            ra_deg: turn(ra),
            dec_deg: dec.to_degrees(),
            az_deg: turn(az),
            el_deg: el.to_degrees(),
            probability,
        }
    }

    /// The samples at the instants of a pass, with the fields that cover them if those are wanted.
    fn search(
        &self,
        swarms: &[Swarm<Model>],
        window: Window,
    ) -> Result<(Vec<Glimpse>, Option<Vec<Pointing>>), IodError> {
        let at = |epochs: &[Epoch]| {
            let glimpses = self.glimpses(swarms, epochs)?;
            let fields = self.passes.field.map(|diameter| cover(&glimpses, diameter.to_radians()));
            Ok((glimpses, fields))
        };
        // If the whole set is in view and in one field at the best instant, no other can add anything.
        let (best, fields) = at(&[window.best])?;
        let is_held = |own: &Vector3<f64>| match (fields.as_deref(), self.passes.field) {
            (Some([only]), Some(diameter)) => own.dot(&only.direction) >= (diameter / 2.0).to_radians().cos(),
            (fields, _) => fields.is_none(),
        };
        if best[0].directions.iter().all(|own| own.as_ref().is_some_and(is_held)) {
            return Ok((best, fields));
        }
        at(&self.instants(window))
    }

    fn glimpses(&self, swarms: &[Swarm<Model>], epochs: &[Epoch]) -> Result<Vec<Glimpse>, IodError> {
        // Samples that have decayed are in no field, and still count.
        let count = SEARCHED.max(swarms.iter().map(|swarm| swarm.samples.len()).sum());
        let skies: Vec<_> = epochs.iter().map(|&at| self.survey.sky(self.sensor, at)).collect();
        let mut glimpses: Vec<_> =
            epochs.iter().map(|&epoch| Glimpse { epoch, directions: vec![None; count] }).collect();
        let mut first = 0;
        for swarm in swarms {
            // Light time, aberration and biases hardly vary across a set, so they move the sensor alike for all of it.
            let (stops, mut origins) = (swarm.stops(epochs)?, vec![Vector3::zeros(); epochs.len()]);
            for stop in &stops {
                let (epoch, position) = (epochs[stop.index], stop.nominal.position);
                let [ra, dec] = self.read(epoch, &stop.nominal, Quantity::OPTICAL);
                let range = (position - self.sensor.station(epoch).unwrap_or_default()).norm();
                origins[stop.index] = position - direction(ra, dec) * range;
            }
            swarm.visit((epochs, &stops), |sample, k, position| {
                if skies[k].as_ref().is_some_and(|sees| sees(position)) {
                    let line = position - origins[k];
                    glimpses[k].directions[first + sample] = Some(line * line.norm().recip());
                }
            })?;
            first += swarm.samples.len();
        }
        Ok(glimpses)
    }

    /// `None` if no sample is in view after all.
    fn pass(
        &self,
        Window { start, end, .. }: Window,
        glimpses: &[Glimpse],
        fields: Option<&[Pointing]>,
    ) -> Option<Pass> {
        let (count, in_view) =
            (glimpses[0].directions.len(), |glimpse: &&Glimpse| glimpse.directions.iter().flatten().count());
        let fullest = glimpses.iter().rev().max_by_key(in_view)?;
        let middle = fullest.directions.iter().flatten().sum::<Vector3<f64>>().try_normalize(0.0)?;
        let mut angles: Vec<_> = fullest.directions.iter().flatten().map(|own| own.angle(&middle)).collect();
        angles.sort_by(f64::total_cmp);
        let held = (HELD * angles.len() as f64).ceil();
        let seen = (0..count).filter(|&sample| glimpses.iter().any(|own| own.directions[sample].is_some())).count();
        let aim = |field: &Pointing| self.aim(glimpses[field.glimpse].epoch, &field.direction, field.probability);
        Some(Pass {
            start,
            end,
            probability: seen as f64 / count as f64,
            centre: self.aim(fullest.epoch, &middle, held / count as f64),
            radius_deg: angles[held as usize - 1].to_degrees(),
            pointings: fields.map(|fields| fields.iter().map(aim).collect()),
        })
    }

    fn failure(&self, cause: IodError) -> Solved {
        self.object.answer(self.object.stored.tracks().into(), &[], Err(cause)).into()
    }

    pub fn solve(&self, window: Window, wants: Wants) -> Option<Solved> {
        let swarms = self.object.swarms(window.best, self.seed, SEARCHED);
        let found = swarms.and_then(|(swarms, warnings)| Ok((self.search(&swarms, window)?, warnings)));
        let ((glimpses, fields), mut warnings) = match found {
            Ok(found) => found,
            Err(cause) => return Some(self.failure(cause)),
        };
        let pass = self.pass(window, &glimpses, fields.as_deref())?;
        warnings.extend(self.sensor.doubt(window.best, &[]));
        warnings.extend(self.object.world.leap([], &[self.object.stored.epoch(), window.best]));
        let plots = wants.plots.then(|| self.plots(&pass, &glimpses, fields.as_deref().unwrap_or_default()));
        let answer = self.object.answer(self.object.stored.tracks().into(), &warnings, Ok(Body::Pass(Box::new(pass))));
        Some(Solved::with_plots(answer, plots.unwrap_or_default()))
    }

    /// Each sample is drawn where the first field finds it, or else where it is at the fullest instant.
    fn plots(&self, pass: &Pass, glimpses: &[Glimpse], fields: &[Pointing]) -> Vec<Plot> {
        let radius = self.passes.field.unwrap_or(2.0 * pass.radius_deg).to_radians() / 2.0;
        let fullest = glimpses.iter().find(|glimpse| glimpse.epoch == pass.centre.time).unwrap_or(&glimpses[0]);
        let (mut found, mut missed) = (Vec::new(), Vec::new());
        for sample in 0..fullest.directions.len() {
            let within = |field: &Pointing| {
                glimpses[field.glimpse].directions[sample].filter(|own| own.angle(&field.direction) <= radius)
            };
            match fields.iter().find_map(within) {
                Some(direction) => found.push(direction),
                None => missed.extend(fullest.directions[sample]),
            }
        }
        let centres: Vec<_> = fields.iter().map(|field| field.direction).collect();
        vec![Plot::search([&found, &missed], &centres, radius)]
    }
}
