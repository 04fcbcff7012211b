//! The schedule for a catalogue's sensors.

use super::add::counted;
use super::desk::{Desk, Failure};
use super::settings::Schedule;
use crate::astro::Epoch;
use crate::catalogue::{Entry, Look, Shelf, Slots, Solver, Station, Store, is_of_telescope, plan};
use crate::estimate::SPAN_SIGMAS;
use crate::io::NamedTrack;
use crate::job::answer::{Answer, Body};
use crate::job::error::{JobError, elevation, expect, require};
use crate::job::kept_body::PlannedLook;
use crate::job::writer::Solved;
use crate::observe::{FieldOfView, GroundSensor, Observer, QUANTITIES, Quantity, Survey};

/// A plan is for no longer than a week, in hours, and has no more slots than this.
const MAX_HOURS: f64 = 168.0;
const MAX_SLOTS: f64 = 20_000.0;

impl Schedule {
    fn check(&self) -> Result<(), JobError> {
        expect(
            "hours",
            self.hours,
            self.hours > 0.0 && self.hours <= MAX_HOURS,
            format_args!("up to {MAX_HOURS} hours"),
        )?;
        let slots = self.hours * 3600.0 / self.dwell;
        expect(
            "dwell",
            self.dwell,
            (1.0..=MAX_SLOTS).contains(&slots),
            format_args!("from 1 to {MAX_SLOTS} looks in the --hours"),
        )?;
        expect(
            "min-elevation",
            self.min_elevation,
            self.min_elevation > 0.0 && self.min_elevation <= 90.0,
            "an elevation above 0, up to 90",
        )?;
        elevation("sun-below", self.sun_below)?;
        self.field.map_or(Ok(()), |size| expect("field", size, size > 0.0 && size <= 180.0, "a diameter up to 180 deg"))
    }

    /// A sensor that measures these quantities, with their sigmas where those are known.
    fn station(&self, sensor: GroundSensor, is_telescope: bool, measured: Vec<(Quantity, Option<f64>)>) -> Station {
        let field = FieldOfView::new(0.0..=360.0, self.min_elevation..=90.0);
        let survey = Survey { field, sun_below_deg: is_telescope.then_some(self.sun_below), ..Survey::default() };
        let sigma = |(own, sigma): (Quantity, Option<f64>)| {
            Some((own, sigma.or(own.description().map(|row| row.coarse_sigma))?))
        };
        let radius = self.field.map(|diameter| diameter.to_radians() / 2.0);
        Station { sensor, survey, sigmas: measured.into_iter().filter_map(sigma).collect(), radius }
    }
}

impl Desk<'_> {
    /// The sensors of the input, with the sigmas that it gives.
    fn given_stations(&self, schedule: &Schedule) -> Result<Vec<Station>, JobError> {
        let station = |name: &str| {
            let (sensor, is_telescope) =
                (self.sensors.sensor(Some(name)).map_err(JobError::Options)?, !self.sensors.is_radar(Some(name)));
            let stated = QUANTITIES.iter().map(|row| (row.quantity, self.sensors.sigma(Some(name), row.quantity)));
            // One sigma serves both pairs of angles, and a sensor measures one of them.
            let [pair, other] = if is_telescope { Quantity::PAIRS } else { [Quantity::PAIRS[1], Quantity::PAIRS[0]] };
            let is_measured = |own: &(Quantity, Option<f64>)| {
                !other.contains(&own.0) && (own.1.is_some() || (is_telescope && pair.contains(&own.0)))
            };
            Ok(schedule.station(sensor, is_telescope, stated.filter(is_measured).collect()))
        };
        let names: Vec<_> = if schedule.sensors.is_empty() {
            self.sensors.names().collect()
        } else {
            schedule.sensors.iter().map(String::as_str).collect()
        };
        names.into_iter().map(station).collect()
    }

    /// The sensors of the catalogue, each as in its latest track.
    fn stored_stations(&self, store: &Store, schedule: &Schedule) -> Result<Vec<Station>, Failure> {
        let mut shelf = Shelf::new(self.sensors);
        let station = |named: &NamedTrack| {
            let first = named.track.observations().first()?;
            let measured = first.measurements().iter().map(|own| (own.quantity, own.sigma())).collect();
            Some(schedule.station((*first.observer).clone(), is_of_telescope(named), measured))
        };
        let mut all: Vec<_> =
            store.latest_of_sensors(&mut shelf)?.into_iter().filter_map(|k| station(&shelf.tracks[k])).collect();
        if let Some(name) = schedule.sensors.iter().find(|&name| all.iter().all(|own| own.sensor.name() != name)) {
            return Err(format!("no track is by the sensor {name:?}: give it in --sensors").into());
        }
        all.retain(|own| schedule.sensors.is_empty() || schedule.sensors.iter().any(|name| name == own.sensor.name()));
        Ok(all)
    }

    /// A line for each look, in time order.
    pub fn plan(&self, schedule: &Schedule) -> Result<Vec<Solved>, Failure> {
        schedule.check()?;
        let store = Store::read(&self.job.file)?;
        let is_given = self.sensors.names().next().is_some();
        let mut stations =
            if is_given { self.given_stations(schedule)? } else { self.stored_stations(&store, schedule)? };
        stations.retain(|own| own.sensor.has_site());
        stations.sort_by(|a, b| a.sensor.name().cmp(b.sensor.name()));
        stations.dedup_by(|a, b| a.sensor.name() == b.sensor.name());
        require(!stations.is_empty(), "a plan needs a sensor with a site: give --sensors")?;
        self.world.check_sensors(stations.iter().map(|own| &own.sensor))?;
        let objects = self.chosen(&store)?;
        let doubts = objects.iter().map(|own| store.doubts(&own.entry)).collect::<Result<Vec<_>, _>>()?;
        let start = schedule.start.or(store.latest()?).or(objects.iter().map(|own| own.entry.orbit.epoch()).max());
        drop(store);

        let (entries, fitter): (Vec<_>, _) = (objects.into_iter().map(|own| own.entry).collect(), self.fitter(&[]));
        fitter.check(&entries)?;
        let slots = Slots {
            start: start.unwrap_or(Epoch::J2000),
            dwell: schedule.dwell,
            count: (schedule.hours * 3600.0 / schedule.dwell) as usize,
        };
        let motion =
            |entry: &Entry| entry.orbit.reaches(slots.start).then(|| fitter.motion(&entry.orbit, slots.start))?;
        let (looks, unknown) = plan(self.workers, &entries, motion, &stations, slots);
        if unknown > 0 {
            self.note(&format!(
                "left out: {} whose orbit is too old or too wide; `predict --passes --field` searches for those",
                counted(unknown, "object")
            ));
        }
        let line = |(priority, &Look { entry, station, slot, state, sigma, gain_bits }): (usize, &Look)| {
            let (sensor, time, mut angles) =
                (stations[station].sensor.clone().with_custom(None), slots.middle(slot), [0.0; 4]);
            sensor.measure(time, &state, Quantity::PAIRS.as_flattened(), &mut angles);
            let [ra_deg, dec_deg, az_deg, el_deg] = angles.map(f64::to_degrees);
            let look = PlannedLook {
                sensor: sensor.name().into(),
                start: time + -slots.dwell / 2.0,
                end: time + slots.dwell / 2.0,
                time,
                ra_deg: ra_deg.rem_euclid(360.0),
                dec_deg,
                az_deg: az_deg.rem_euclid(360.0),
                el_deg,
                radius_deg: (SPAN_SIGMAS * sigma).to_degrees(),
                gain_bits,
                priority,
            };
            let answer = Answer::new(Vec::new(), &doubts[entry], Ok::<_, String>(Body::Look(Box::new(look))));
            ((slot, station), Answer { object: entries[entry].object.clone(), ..answer })
        };
        let mut lines: Vec<_> = (1..).zip(&looks).map(line).collect();
        lines.sort_by_key(|own| own.0);
        Ok(lines.into_iter().map(|own| own.1.into()).collect())
    }
}
