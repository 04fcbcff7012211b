//! Records completed by the sensor file into observations, and those into a track.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::Sensors;
use super::columns::ByQuantity;
use super::error::quoted;
use super::grouping::Gathered;
use super::named::NamedTrack;
use super::read::{Caution, Record, Setup};
use crate::Warning;
use crate::astro::constants::{EARTH_SPIN, LIGHT_SPEED};
use crate::astro::{Epoch, Site};
use crate::observe::{GroundSensor, Measurement, Observation, Observer, Offset, Quantity, Track};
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

type SensorKey = (Option<String>, Option<[u64; 3]>, Setup);
type SensorAndSigmas = (Arc<GroundSensor>, ByQuantity<Option<f64>>);

pub(super) struct Completion<'a> {
    sensors: &'a Sensors,
    /// One shared sensor for each name, site and setup.
    known: HashMap<SensorKey, SensorAndSigmas>,
    last: Option<(SensorKey, SensorAndSigmas)>,
    remarks: BTreeSet<String>,
    repeated: usize,
}

impl<'a> Completion<'a> {
    pub fn new(sensors: &'a Sensors) -> Self {
        Self { sensors, known: HashMap::new(), last: None, remarks: BTreeSet::new(), repeated: 0 }
    }

    fn sensor(&mut self, record: &Record) -> Result<&SensorAndSigmas, String> {
        let site_bits = record.site.map(|site| site.map(f64::to_bits));
        let is_last = |((name, site, setup), _): &(SensorKey, _)| {
            (name.as_deref(), *site, setup) == (record.sensor, site_bits, &record.setup)
        };
        let last = match self.last.take().filter(is_last) {
            Some(last) => last,
            None => {
                let key = (record.sensor.map(String::from), site_bits, record.setup.clone());
                if !self.known.contains_key(&key) {
                    let site = record.site.map(|[lat, lon, height]| Site::geodetic(lat, lon, height));
                    let (sensor, remarks) = self.sensors.set_up(record.sensor, site, &record.setup)?;
                    let sigmas = self.sensors.entry(record.sensor).map(|entry| entry.sigmas).unwrap_or_default();
                    self.known.insert(key.clone(), (Arc::new(sensor), sigmas));
                    self.remarks.extend(remarks);
                }
                (key.clone(), self.known[&key].clone())
            }
        };
        Ok(&self.last.insert(last).1)
    }

    pub fn row(&mut self, record: &Record) -> Result<Row, String> {
        let sensors = self.sensors;
        let (sensor, sigmas) = self.sensor(record)?;
        let mut seen = Observation::new(record.epoch, sensor.clone());
        for (row, &value) in record.values.iter() {
            let (Some(value), quantity) = (value, row.quantity) else { continue };
            if !sensor.measures(quantity) {
                return Err(format!("the formula of the sensor {} gives no {}", quoted(sensor.name()), row.column));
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
            seen.extend([Measurement::new(quantity, value, sigma.or_else(|| sensors.sigma(record.sensor, quantity)))]);
        }
        Ok(Row { seen, sigma_time: record.sigma_time.unwrap_or(0.0), caution: record.caution })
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
        let track = with_time_errors(join_instants(rows));
        let clock = clock.filter(|&seconds| feels_clock(&track, seconds)).map(Warning::UncertainClock);
        NamedTrack {
            object,
            warnings: [repeated, degraded, clock, leap.map(Warning::LeapSecond)].into_iter().flatten().collect(),
            assumptions: open.into_iter().flatten().map(Warning::OpenConvention).collect(),
            ..NamedTrack::new(id, track)
        }
    }

    pub fn remarks(self) -> impl Iterator<Item = String> {
        let repeated = (self.repeated > 0).then(|| format!("{} rows that repeat another are dropped", self.repeated));
        self.remarks.into_iter().chain(repeated)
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
        if is_new && !measurements.iter().all(|m| measured.insert((key.clone(), m.quantity, sensor.signal()))) {
            clash = clash.or(Some(row.epoch()));
        }
        is_new
    });
    clash
}
