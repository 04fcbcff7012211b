//! Records completed by the sensor file into observations, and those into a track.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use super::Sensors;
use super::budget::Budget;
use super::columns::{ByQuantity, HIGHEST_SITE, WAVELENGTH};
use super::error::quoted;
use super::grouping::Gathered;
use super::identity::Identity;
use super::named::NamedTrack;
use super::place::{self, OwnPlace, Place};
use super::read::{Caution, Record, Setup, Unusable};
use super::sensor_entry::Entry;
use crate::Warning;
use crate::astro::constants::{EARTH_SPIN, LIGHT_SPEED};
use crate::astro::{Epoch, State};
use crate::observe::{GroundSensor, Measurement, Observation, Observer, Offset, Platform, Quantity, Track};
use crate::sorting::Sorting;

const OPEN_RANGE: &str =
    "whether its ranges are of the round trip or one way: try the other in the sensor's tdm_range, or with --tdm-range";
const OPEN_DOPPLER: &str = "whether its Dopplers are of the round trip or one way, and their sign: try others in the \
    sensor's tdm_doppler and tdm_doppler_sign, or with --tdm-doppler and --tdm-doppler-sign";
const OPEN_MODULUS: &str = "whether the object is beyond the Moon, in which case RANGE_MODULUS has cut its ranges";

type Seen = Observation<Arc<GroundSensor>>;

/// An observation, and what can be weighed only beside the others of its track.
pub(super) struct Row {
    seen: Seen,
    /// The random error of the tag, s.
    sigma_time: f64,
    caution: Caution,
    /// Whether its sensor is in orbit, and only its position is known so far.
    lacks_velocity: bool,
    known: Rc<Known>,
}

impl Row {
    pub fn epoch(&self) -> Epoch {
        self.seen.epoch
    }

    /// The file's sigma of the clock, if that is more than the sensor's.
    fn unallowed_clock(&self) -> Option<f64> {
        self.caution
            .sigma_clock
            .filter(|&own| self.seen.observer.offset_sigma(Offset::Clock).is_none_or(|stated| stated < own))
    }

    fn instant(&self) -> (Epoch, *const GroundSensor) {
        instant(&self.seen)
    }
}

fn instant(seen: &Seen) -> (Epoch, *const GroundSensor) {
    (seen.epoch, Arc::as_ptr(&seen.observer))
}

/// What tells sensors of one name apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Whereabouts {
    /// At the site that the sensor file gives.
    Fixed,
    /// The bits of a latitude, a longitude and a height.
    At([u64; 3]),
    InOrbit,
}

/// A sensor's name, its place, any reason why that is rough, and its setup.
type SensorKey = (Option<String>, Whereabouts, Option<&'static str>, Setup);

/// What the rows of one such key share.
struct Known {
    sensor: Arc<GroundSensor>,
    sigmas: ByQuantity<Option<f64>>,
    warnings: Vec<Warning>,
    /// A laser's wavelength, nm. One that fires two colours has two ranges at an instant.
    colour: Option<f64>,
    /// Whether its ranges are taken to the centre of mass, by the station or by the sensor file.
    is_to_centre_of_mass: bool,
}

/// A name's entry, and why it has no place, if so.
type Named<'a> = (Option<&'a Entry>, Option<String>);

pub(super) struct Completion<'a> {
    sensors: &'a Sensors,
    entries: HashMap<Option<String>, Rc<Named<'a>>>,
    known: HashMap<SensorKey, Rc<Known>>,
    /// The last row's.
    last: Option<(SensorKey, Rc<Known>, Option<&'a Entry>)>,
    /// The time and the latitude, longitude and height of the last row that gave those in orbit.
    aloft: Option<(Epoch, [f64; 3])>,
    /// The objects that have some laser ranges to their centre of mass.
    centred: HashSet<Identity>,
    remarks: BTreeSet<String>,
    repeated: usize,
    budget: Budget,
}

impl<'a> Completion<'a> {
    pub fn new(sensors: &'a Sensors) -> Self {
        let (entries, known, last, aloft, centred, remarks, repeated, budget) = Default::default();
        Self { sensors, entries, known, last, aloft, centred, remarks, repeated, budget }
    }

    /// The entry of a record's sensor, unless that has no place.
    fn entry(&mut self, record: &Record) -> Result<Option<&'a Entry>, Unusable> {
        if let Some((.., entry)) =
            self.last.as_ref().filter(|(key, ..)| key.0.as_deref() == record.sensor && key.1 == Whereabouts::Fixed)
        {
            return Ok(*entry);
        }
        let name = record.sensor.map(String::from);
        if !self.entries.contains_key(&name) {
            self.budget.keep(size_of::<GroundSensor>() + 2 * record.sensor.map_or(0, str::len))?;
        }
        let look_up = || Rc::new((self.sensors.entry(record.sensor), self.sensors.lack_of_place(record.sensor)));
        match &**self.entries.entry(name).or_insert_with(look_up) {
            (_, Some(cause)) if record.place.is_none() => Err(Unusable::Site(cause.clone())),
            (entry, _) => Ok(*entry),
        }
    }

    /// Refuses a place that hangs still above the Earth where nothing can: its height is in the wrong unit.
    fn check_height(&mut self, record: &Record) -> Result<(), String> {
        /// Well under the geostationary ring, m.
        const TOO_LOW_TO_HANG: f64 = 3e7;
        let site =
            record.place.and_then(OwnPlace::site).filter(|site| (HIGHEST_SITE..TOO_LOW_TO_HANG).contains(&site[2]));
        let earlier = std::mem::replace(&mut self.aloft, site.map(|site| (record.epoch, site)));
        match earlier.filter(|&(epoch, own)| Some(own) == site && epoch != record.epoch) {
            Some((_, [.., height])) => {
                Err(format!("height_m = {height} is in orbit, but the place does not move: it is in metres"))
            }
            None => Ok(()),
        }
    }

    fn set_up(
        &mut self,
        record: &Record,
        entry: Option<&Entry>,
        (place, rough): (Option<Place>, Option<&'static str>),
    ) -> Result<Known, String> {
        self.budget.keep(size_of::<(SensorKey, Known, GroundSensor)>() + 4 * record.sensor.map_or(0, str::len))?;
        let (sensor, remarks) = self.sensors.set_up(record.sensor, place, &record.setup)?;
        self.remarks.extend(remarks);
        let (name, has_offset) = (sensor.name().to_owned(), entry.is_some_and(|own| own.centre_of_mass.is_some()));
        // Reflectors are nearer than the centre, so a bias that stands for them is negative.
        let may_count_twice = record.setup.is_to_centre_of_mass && !has_offset && sensor.bias_of(Quantity::Range) < 0.0;
        let warnings = [
            rough.map(|cause| Warning::RoughSite(name.clone(), cause)),
            may_count_twice.then_some(Warning::CentreOfMass(name)),
        ];
        Ok(Known {
            sensor: Arc::new(sensor),
            sigmas: entry.map(|entry| entry.sigmas).unwrap_or_default(),
            warnings: warnings.into_iter().flatten().collect(),
            colour: record.setup.air.values[WAVELENGTH],
            is_to_centre_of_mass: record.setup.is_to_centre_of_mass || has_offset,
        })
    }

    /// What a record shares with others, and its sensor's place if that is not fixed.
    fn known(&mut self, record: &Record) -> Result<(Rc<Known>, Option<Place>), Unusable> {
        let entry = self.entry(record)?;
        self.check_height(record)?;
        let (place, rough) = match (record.place, entry) {
            (Some(own), _) => (Some(own.at(record.epoch, self.sensors.earth())?), None),
            (None, Some(entry)) => self
                .sensors
                .place_of(entry, record.epoch)
                .map_err(Unusable::Site)?
                .map_or((None, None), |own| (Some(own.0), own.1)),
            (None, None) => (None, None),
        };
        let whereabouts = match place {
            None => Whereabouts::Fixed,
            Some(Place::Ground(site)) => {
                Whereabouts::At([site.lat_deg(), site.lon_deg(), site.height_m()].map(f64::to_bits))
            }
            Some(Place::Orbit(..)) => Whereabouts::InOrbit,
        };
        let is_last = |(key, ..): &&(SensorKey, _, _)| {
            (key.0.as_deref(), key.1, key.2, &key.3) == (record.sensor, whereabouts, rough, &record.setup)
        };
        if let Some((_, known, _)) = self.last.as_ref().filter(is_last) {
            return Ok((known.clone(), place));
        }
        let key = (record.sensor.map(String::from), whereabouts, rough, record.setup.clone());
        let known = match self.known.get(&key) {
            Some(known) => known.clone(),
            None => Rc::new(self.set_up(record, entry, (place, rough))?),
        };
        self.known.insert(key.clone(), known.clone());
        self.last = Some((key, known.clone(), entry));
        Ok((known, place))
    }

    pub fn row(&mut self, record: &Record) -> Result<Row, Unusable> {
        let (known, place) = self.known(record)?;
        let (mut sensor, mut lacks_velocity) = (known.sensor.clone(), false);
        if let Some(Place::Orbit(position, velocity)) = place {
            self.budget.keep(size_of::<GroundSensor>() + sensor.name().len())?;
            let state = State { position, velocity: velocity.unwrap_or_default() };
            (sensor, lacks_velocity) =
                (Arc::new((*sensor).clone().on_board(Platform::Passing(record.epoch, state))), velocity.is_none());
        }
        if lacks_velocity && record.values.has_any(&[Quantity::RangeRate, Quantity::Frequency]) {
            return Err(
                String::from("a rate that is measured from orbit needs the observer's velocity, or its orbit").into()
            );
        }
        if record.setup.is_to_centre_of_mass && !self.centred.contains(&record.object) {
            self.centred.insert(record.object.clone());
        }
        let seen = self.observation(record, sensor, &known.sigmas)?;
        Ok(Row { seen, sigma_time: record.sigma_time.unwrap_or(0.0), caution: record.caution, lacks_velocity, known })
    }

    fn observation(
        &self,
        record: &Record,
        sensor: Arc<GroundSensor>,
        sigmas: &ByQuantity<Option<f64>>,
    ) -> Result<Seen, String> {
        let mut seen = Observation::new(record.epoch, sensor.clone());
        for (row, &value) in record.values.iter() {
            let (Some(value), quantity) = (value, row.quantity) else { continue };
            if !sensor.measures(quantity) {
                return Err(match sensor.custom() {
                    Some(_) => format!("the formula of the sensor {} gives no {}", quoted(sensor.name()), row.column),
                    None => format!(
                        "the sensor {} is in orbit, and has no horizon for {}",
                        quoted(sensor.name()),
                        row.column
                    ),
                });
            }
            if record.setup.signal.is_coherent && sensor.lacks_carrier_for(quantity) {
                return Err(
                    "a two-way frequency needs carrier_hz: the uplink's frequency times the turnaround ratio".into()
                );
            }
            // A sigma in m/s serves for a frequency too. A monostatic range rate is that of one leg in two.
            let of_rate = || {
                let legs = if record.setup.signal.is_coherent && !sensor.is_bistatic() { 2.0 } else { 1.0 };
                let m_s = record.sigmas[Quantity::RangeRate].or(sigmas[Quantity::RangeRate]);
                m_s.filter(|_| quantity == Quantity::Frequency).map(|m_s| legs * value * m_s / 1e3 / LIGHT_SPEED)
            };
            let sigma = record.sigmas[quantity].or(sigmas[quantity]).or_else(of_rate);
            let sigma = sigma.map(|sigma| record.rounded(quantity, sigma) * row.error_unit.size);
            seen.extend([Measurement::new(quantity, value * row.unit.size, sigma)]);
        }
        for &(quantity, value, sigma) in &record.own_values {
            seen.extend([Measurement::new(
                quantity,
                value,
                sigma.or_else(|| self.sensors.sigma(record.sensor, quantity)),
            )]);
        }
        Ok(seen)
    }

    /// The doubts about the sensors of an object's rows.
    fn doubts_of_sensors(&self, object: &Identity, rows: &[Row]) -> Vec<Warning> {
        let shared =
            || rows.chunk_by(|a, b| Rc::ptr_eq(&a.known, &b.known)).map(|same| (&same[0].known, &same[0].seen));
        let is_uncorrected = |(known, seen): &(&Rc<Known>, &Seen)| {
            known.colour.is_some()
                && !known.is_to_centre_of_mass
                && seen.get(Quantity::Range).is_some()
                && known.sensor.bias_of(Quantity::Range) == 0.0
        };
        let mixed = self.centred.contains(object).then(|| shared().find(is_uncorrected)).flatten();
        let mixed = mixed.map(|(known, _)| Warning::CentreOfMass(known.sensor.name().into()));
        Warning::distinct(shared().flat_map(|(known, _)| known.warnings.iter().cloned()).chain(mixed))
    }

    pub fn track(&mut self, Gathered { id, object, mut rows, .. }: Gathered<Row>) -> NamedTrack {
        let count = rows.len();
        let repeated = drop_repeats(&mut rows).map(Warning::RepeatedTime);
        self.repeated += count - rows.len();
        let last_atomic = rows.iter().rfind(|row| row.caution.is_atomic).map(Row::epoch);
        let leap = last_atomic.and_then(|last| self.sensors.earth().unknown_leap_between(Epoch::J2000, last));
        let any = |test: fn(&Caution) -> bool| rows.iter().any(|row| test(&row.caution));
        let open = [
            any(|caution| caution.assumed.range).then_some(OPEN_RANGE),
            any(|caution| caution.assumed.doppler).then_some(OPEN_DOPPLER),
            any(|caution| caution.assumed.modulus).then_some(OPEN_MODULUS),
        ];
        let degraded = any(|caution| caution.is_degraded).then_some(Warning::Degraded);
        let clock = rows.iter().filter_map(Row::unallowed_clock).reduce(f64::max);
        let of_sensors = self.doubts_of_sensors(&object, &rows);
        add_velocities(&mut rows);
        let track = with_time_errors(join_instants(rows));
        let clock = clock.filter(|&seconds| feels_clock(&track, seconds)).map(Warning::UncertainClock);
        NamedTrack {
            object,
            warnings: [repeated, degraded, clock, leap.map(Warning::LeapSecond)]
                .into_iter()
                .flatten()
                .chain(of_sensors)
                .collect(),
            assumptions: open.into_iter().flatten().map(Warning::OpenConvention).collect(),
            ..NamedTrack::new(id, track)
        }
    }

    pub fn remarks(self) -> impl Iterator<Item = String> {
        let repeated = (self.repeated > 0).then(|| format!("{} rows that repeat another are dropped", self.repeated));
        self.remarks.into_iter().chain(repeated)
    }
}

/// Gives each sensor in orbit that has only positions the velocities that those imply.
fn add_velocities(rows: &mut [Row]) {
    let mut by_sensor = BTreeMap::<String, Vec<&mut Seen>>::new();
    for row in rows.iter_mut().filter(|row| row.lacks_velocity) {
        by_sensor.entry(row.seen.observer.name().into()).or_default().push(&mut row.seen);
    }
    for own in by_sensor.into_values() {
        let position = |seen: &Seen| seen.observer.platform_state(seen.epoch).unwrap_or_default().position;
        let positions: Vec<_> = own.iter().map(|seen| (seen.epoch, position(seen))).collect();
        for ((seen, &(epoch, position)), velocity) in own.into_iter().zip(&positions).zip(place::velocities(&positions))
        {
            seen.observer =
                Arc::new((*seen.observer).clone().on_board(Platform::Passing(epoch, State { position, velocity })));
        }
    }
}

/// Makes one observation of rows in which one sensor measures different things at one instant.
fn join_instants(mut rows: Vec<Row>) -> Vec<Row> {
    // Such rows are brought together, and the sensors keep their order.
    for same in rows.chunk_by_mut(|a, b| a.epoch() == b.epoch()).filter(|same| same.len() > 2) {
        let firsts: HashMap<_, _> =
            same.iter().enumerate().rev().map(|(k, row)| (row.seen.observer.name().to_owned(), k)).collect();
        same.order_by_key(|row| firsts[row.seen.observer.name()]);
    }
    rows.dedup_by(|next, kept| {
        let is_new = || next.seen.measurements().iter().all(|m| kept.seen.get(m.quantity).is_none());
        if (next.epoch(), next.sigma_time) != (kept.epoch(), kept.sigma_time) || !is_new() {
            return false;
        }
        if !serves(&kept.seen.observer, &next.seen) {
            if !serves(&next.seen.observer, &kept.seen) {
                return false;
            }
            kept.seen.observer = next.seen.observer.clone();
        }
        kept.seen.extend(next.seen.measurements().iter().copied());
        true
    });
    rows
}

/// Whether a sensor predicts an observation as the observation's own does.
fn serves(sensor: &GroundSensor, seen: &Seen) -> bool {
    let (own, has) =
        (&*seen.observer, |test: fn(Quantity) -> bool| seen.measurements().iter().any(|m| test(m.quantity)));
    let feels_path = own.signal().is_tagged_at_transmission || has(|quantity| !quantity.is_angle());
    let feels_stars = has(|quantity| Quantity::OPTICAL.contains(&quantity));
    (sensor.name(), sensor.site()) == (own.name(), own.site())
        && sensor.signal().is_tagged_at_transmission == own.signal().is_tagged_at_transmission
        && (!feels_path || (sensor.signal(), sensor.transmitter_site()) == (own.signal(), own.transmitter_site()))
        && sensor.corrections() == own.corrections()
        && (!feels_stars || sensor.has_aberration() == own.has_aberration())
}

/// Rates are taken between one sensor's own rows, since parallax is no motion.
fn with_time_errors(rows: Vec<Row>) -> Track<Arc<GroundSensor>> {
    if rows.iter().all(|row| row.sigma_time == 0.0) {
        return rows.into_iter().map(|row| row.seen).collect();
    }
    let sigmas: HashMap<_, _> = rows.iter().map(|row| (row.instant(), row.sigma_time)).collect();
    let mut by_sensor = BTreeMap::<String, Vec<Seen>>::new();
    rows.into_iter().for_each(|row| by_sensor.entry(row.seen.observer.name().into()).or_default().push(row.seen));
    let widened = |own: Vec<Seen>| Track::from_iter(own).with_time_errors(|seen| sigmas[&instant(seen)]);
    by_sensor.into_values().flat_map(widened).collect()
}

/// Whether a clock's offset may move a track by more than the noise of its mean.
fn feels_clock(track: &Track<Arc<GroundSensor>>, seconds: f64) -> bool {
    let count = track.observations().len();
    let widened = track.clone().with_time_errors(|_| seconds * (count as f64).sqrt());
    let sigmas = |track: &Track<_>| -> Vec<_> {
        track.observations().iter().flat_map(Seen::measurements).map(Measurement::sigma).collect()
    };
    let is_felt = |(own, wide): (Option<f64>, Option<f64>)| {
        own.zip(wide).is_none_or(|(own, wide)| wide > std::f64::consts::SQRT_2 * own)
    };
    // What stands still above a site still turns with the Earth.
    let turn = EARTH_SPIN * seconds * (count as f64).sqrt();
    let is_turned = |m: &Measurement| match m.quantity {
        Quantity::Azimuth | Quantity::Elevation => m.sigma().is_some_and(|sigma| turn > sigma),
        Quantity::Range => m.sigma().is_some_and(|sigma| turn * m.value > sigma),
        _ => false,
    };
    let all = track.observations().iter().flat_map(Seen::measurements);
    // One value tells no rate.
    let is_lone = |quantity: &Quantity| all.clone().filter(|m| m.quantity == *quantity).count() == 1;
    all.clone().map(|m| m.quantity).collect::<BTreeSet<_>>().iter().any(is_lone)
        || all.clone().any(is_turned)
        || sigmas(track).into_iter().zip(sigmas(&widened)).any(is_felt)
}

/// Drops exact repeats, and finds an instant at which one sensor has two values of one quantity.
fn drop_repeats(rows: &mut Vec<Row>) -> Option<Epoch> {
    if rows.windows(2).all(|pair| pair[0].epoch() != pair[1].epoch()) {
        return None;
    }
    let (mut seen, mut measured, mut clash) = (HashSet::new(), HashSet::new(), None);
    rows.retain(|row| {
        // The same numbers from two files are a repeat, whatever else each says of them.
        let sensor = &row.seen.observer;
        let place = [sensor.site().lat_deg(), sensor.site().lon_deg()].map(f64::to_bits);
        let (key, measurements) = ((row.epoch(), sensor.name().to_owned(), place), row.seen.measurements());
        let values: Vec<_> = measurements.iter().map(|m| (m.quantity, m.value.to_bits())).collect();
        let is_new = seen.insert((key.clone(), values));
        if is_new
            && !measurements.iter().all(|m| {
                measured.insert((key.clone(), m.quantity, sensor.signal(), row.known.colour.map(f64::to_bits)))
            })
        {
            clash = clash.or(Some(row.epoch()));
        }
        is_new
    });
    clash
}
