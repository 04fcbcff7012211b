//! A segment's measurements as records: one an instant, at the antennas and by true clocks.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::clocks::Clocks;
use super::ranging::{Datum, Path, Reading};
use super::segment::Measured;
use crate::astro::Epoch;
use crate::astro::constants::LIGHT_SPEED;
use crate::io::columns::{ByQuantity, check_value};
use crate::io::error::{Fault, quoted};
use crate::io::identity::Identity;
use crate::io::read::air::WeatherLog;
use crate::io::read::{Assumed, Belonging, Record, Sink};
use crate::observe::Quantity::{self, Frequency, Range, RangeRate};

/// An object that holds the signal for longer than this, s, may move by a metre meanwhile. Its ranges and
/// Dopplers are then tagged half that earlier than its directions.
const SLOW_TRANSPONDER: f64 = 1e-4;
/// A time tag that is off by no more than this, s, moves no satellite by more than a centimetre.
const HARMLESS: f64 = 1e-6;

/// What the whole message has settled about one segment.
pub(super) struct Decided<'a> {
    pub reading: Reading,
    pub assumed: Assumed,
    pub scope: String,
    pub clocks: &'a Clocks,
    pub sigma_clock: Option<f64>,
    pub weather: Option<&'a WeatherLog>,
}

/// The participant whose clock times the start of the signal.
fn origin<'a>(segment: &'a Measured) -> &'a str {
    let route = &segment.route;
    if route.path == Path::Downlink { &route.object } else { route.transmitter.as_ref().unwrap_or(&route.receiver) }
}

/// Refuses what cannot be timed, and gives any offset that the tags are known to have and cannot be rid of, s.
pub(super) fn check_timing(segment: &Measured, clocks: &Clocks, sink: &mut Sink) -> Result<Option<f64>, String> {
    let (route, has_ranges) = (&segment.route, !segment.columns[Range].is_empty());
    if segment.is_at_transmission && route.path == Path::Relay {
        return Err("TIMETAG_REF is TRANSMIT, and PATH runs through a relay".into());
    }
    // Only on the way back to one station do the two legs change alike.
    if route.path == Path::Bistatic && route.delays[1] > SLOW_TRANSPONDER && (has_ranges || segment.has_rates()) {
        return Err(format!(
            "the object's RECEIVE_DELAY and TRANSMIT_DELAY exceed {SLOW_TRANSPONDER} s, which is read only on a two-way path"
        ));
    }
    let is_across = route.path != Path::Monostatic && (has_ranges || segment.has_rates());
    let other = if is_across || segment.is_at_transmission { origin(segment) } else { &route.receiver };
    let [own, far] = [&route.receiver, other].map(|station| clocks.unplaced(station));
    let (station, offset) = if far > own { (other, far) } else { (route.receiver.as_str(), own) };
    let cause = || {
        let station = quoted(station);
        format!(
            "the CLOCK_BIAS or CLOCK_DRIFT of {station} can be applied only from a segment whose other participant is UTC"
        )
    };
    if offset > 0.0 && is_across && has_ranges {
        return Err(cause());
    }
    if offset > HARMLESS {
        sink.refuse(segment.line, cause());
    }
    Ok(Some(offset.max(clocks.stray_for(&route.receiver))).filter(|&offset| offset > HARMLESS))
}

/// The numbers of one tag.
struct Instant {
    line: usize,
    values: ByQuantity<Option<f64>>,
}

/// Tells apart the records of one tag.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Main,
    /// Ranges and Dopplers through a slow transponder.
    Ranging,
    Mean,
    Frequency,
}

fn instants(segment: &Measured) -> BTreeMap<(Epoch, usize, Part), Instant> {
    let ranging = if segment.route.delays[1] > SLOW_TRANSPONDER { Part::Ranging } else { Part::Main };
    let part_of = |quantity: Quantity| match quantity {
        Frequency => Part::Frequency,
        _ if quantity.is_angle() => Part::Main,
        _ => ranging,
    };
    let columns = segment.columns.iter().map(|(row, data)| (row.quantity, data, part_of(row.quantity)));
    let mut instants = BTreeMap::new();
    for (quantity, data, part) in columns.chain([(RangeRate, &segment.means.0, Part::Mean)]) {
        // A second value at one instant makes a second record.
        let repeats = data.chunk_by(|a, b| a.epoch == b.epoch).flat_map(|same| same.iter().enumerate());
        for (repeat, &Datum { line, epoch, value }) in repeats {
            let instant =
                instants.entry((epoch, repeat, part)).or_insert(Instant { line, values: ByQuantity::default() });
            instant.values[quantity] = Some(value);
        }
    }
    instants
}

pub(super) fn emit(segment: &Measured, decided: &Decided, sink: &mut Sink) -> Result<(), Fault> {
    let (route, Decided { reading, assumed, scope, clocks, sigma_clock, weather }) = (&segment.route, decided);
    let ([start, through, end], legs) = (route.delays, route.path.legs());
    let (object, transmitter) = (Identity::from_name(&route.object), route.transmitter.as_deref().map(Rc::from));
    let belonging = match &segment.track {
        Some(id) => Belonging::Track(id),
        None if object.is_unknown() => Belonging::Local(&route.object),
        None => Belonging::Object(&route.object),
    };
    let (origin_clock, receiver_clock) = (clocks.of(origin(segment)), clocks.of(&route.receiver));
    for ((tag, _, part), Instant { line, mut values }) in instants(segment) {
        let ((sent, sent_drift), (received, received_drift)) = (origin_clock(tag), receiver_clock(tag));
        let excess = (start + through + end + sent - received) * LIGHT_SPEED / legs;
        let drift = (sent_drift - received_drift) * LIGHT_SPEED / legs;
        let range = values[Range].map(|range| check_value(Range, range * reading.range_factor() - excess));
        let rate = values[RangeRate].map(|rate| check_value(RangeRate, rate * reading.rate_factor() - drift));
        match (range.transpose(), rate.transpose()) {
            (Ok(range), Ok(rate)) => (values[Range], values[RangeRate]) = (range, rate),
            (Err(cause), _) | (_, Err(cause)) => {
                sink.refuse(line, format!("with the delays and clock offsets taken off, {cause}"));
                (values[Range], values[RangeRate]) = (None, None);
            }
        }
        // A clock that gains counts too few cycles in each of its seconds, and sends too many.
        values[Frequency] = values[Frequency].map(|hz| hz * (1.0 + received_drift - sent_drift));
        let (link, count) = segment.link;
        let carrier = values[Frequency].map_or(Ok(None), |_| link.carrier(tag, count.unwrap_or_default()));
        let Ok(carrier) = carrier.map_err(|cause| sink.refuse(line, format!("RECEIVE_FREQ is refused: {cause}")))
        else {
            continue;
        };
        if values.is_empty() {
            continue;
        }
        // Without a range, the flight from a tag at transmission is left to the sensor's model.
        let flight = values[Range].map(|range| range * legs / LIGHT_SPEED);
        let shift =
            if segment.is_at_transmission { sent + start + through + flight.unwrap_or(0.0) } else { received - end };
        let held = if part != Part::Main && through > SLOW_TRANSPONDER { through / 2.0 } else { 0.0 };
        let mut record = Record::new(tag + (shift - held), belonging, Some(&route.receiver));
        (record.values, record.scope, record.object) = (values, scope.clone(), object.clone());

        let (has_range, has_rate) = (values[Range].is_some(), values[RangeRate].is_some());
        let signal = &mut record.setup.signal;
        signal.is_tagged_at_transmission = segment.is_at_transmission && !has_range;
        signal.interval = (part == Part::Mean).then_some(segment.means.1);
        if part == Part::Frequency {
            (signal.interval, signal.carrier, signal.is_coherent) = (count, carrier, link.is_coherent());
        }
        if has_range || has_rate || signal.is_coherent || segment.is_at_transmission {
            signal.is_one_way = route.path == Path::Downlink;
            record.setup.transmitter.clone_from(&transmitter);
        }
        record.setup.is_astrometric = segment.is_astrometric && values.has_any(&Quantity::OPTICAL);
        record.setup.air = weather.map(|log| log.at(tag)).unwrap_or_default();
        record.caution.is_atomic = segment.is_atomic;
        (record.caution.is_degraded, record.caution.sigma_clock) = (segment.is_degraded, *sigma_clock);
        record.caution.assumed =
            Assumed { range: assumed.range && has_range, doppler: assumed.doppler && has_rate, ..*assumed };
        sink.push(line, &record)?;
    }
    if segment.is_at_transmission && !segment.columns[Range].is_empty() {
        sink.remark("time tags that have a range are moved from transmission to reception");
    }
    Ok(())
}
