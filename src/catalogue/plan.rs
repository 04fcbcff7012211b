//! A schedule for some sensors: the looks that would tell most, with no sensor on two targets at once.
//!
//! A look's gain is the information that it would give on the object's orbit. Looks are chosen one by one, the greatest
//! gain first. Each narrows its object's orbit, so a second look at that is worth less, unless it sees something new.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use nalgebra::{DMatrix, DVector, Vector3};

use super::entry::Entry;
use super::flight::{Flight, Motion};
use super::update::burns_of;
use crate::Runner;
use crate::astro::{Epoch, State};
use crate::dynamics::Dynamics;
use crate::estimate::Dual;
use crate::observe::{GroundSensor, Observer, Quantity, Survey};
use crate::sorting::Sorting;

/// An object's first look is always worth a free slot, since it may have manoeuvred. A further one must at least halve the
/// volume of its orbit's uncertainty, in bits.
const LEAST_GAIN: f64 = 1.0;
/// Most slots of one sensor that are weighed for one object: some in a row at the top of each pass, and more spread over
/// the rest.
const OPTIONS: usize = 48;

/// A sensor, when it can see, and what it measures with which sigma.
pub(crate) struct Station {
    pub sensor: GroundSensor,
    pub survey: Survey,
    pub sigmas: Vec<(Quantity, f64)>,
    /// That of its field, rad, if an object can fall outside it.
    pub radius: Option<f64>,
}

/// `count` slots of `dwell` seconds each.
#[derive(Clone, Copy)]
pub(crate) struct Slots {
    pub start: Epoch,
    pub dwell: f64,
    pub count: usize,
}

impl Slots {
    pub fn middle(&self, slot: usize) -> Epoch {
        self.start + (slot as f64 + 0.5) * self.dwell
    }
}

/// One look that was chosen.
pub(crate) struct Look {
    pub entry: usize,
    pub station: usize,
    pub slot: usize,
    /// The object's nominal state in the middle of the slot.
    pub state: State,
    /// The sigma of its direction then, rad, before any look of this plan.
    pub sigma: f64,
    pub gain_bits: f64,
}

/// A look that could be made.
struct Choice {
    look: Look,
    /// What each of the object's Gaussians does to each measurement, in its sigmas.
    effects: DMatrix<f64>,
    /// That the object is in the field.
    probability: f64,
}

impl Choice {
    /// Half the logarithm of the factor by which it would shrink the determinant of the covariance, times the
    /// probability that it succeeds.
    fn gain_bits(&self) -> f64 {
        let covariance =
            DMatrix::identity(self.effects.nrows(), self.effects.nrows()) + &self.effects * self.effects.transpose();
        covariance.cholesky().map_or(0.0, |own| self.probability * own.ln_determinant() / 2.0 / std::f64::consts::LN_2)
    }
}

/// The slots in which a station sees an orbit under the stand-in, thinned to [`OPTIONS`].
fn visible(
    (entry, motion): (usize, &Motion),
    station: &Station,
    slots: Slots,
    skies: &[Option<impl Fn(&Vector3<f64>) -> bool>],
) -> Vec<usize> {
    let (epochs, mut seen): (Vec<_>, _) = ((0..slots.count).map(|k| slots.middle(k)).collect(), Vec::new());
    _ = motion.chart().stand_in.trajectory(&motion.belief.nominal, motion.belief.epoch, &epochs, &mut |k, state| {
        if skies[k].as_ref().is_some_and(|sees| sees(&state.position)) {
            seen.push((k, station.sensor.receiver_elevation(epochs[k], &state.position)));
        }
    });
    seen.order_by_key(|own| own.0);
    let step = seen.len().div_ceil(OPTIONS).max(1);
    // Each entry has its own offset within a stride, so that neighbours do not all want the same slots.
    let offset = entry % step;
    let highest = |pass: &[(usize, f64)]| pass.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0);
    let tops = seen.chunk_by(|a, b| a.0 + 1 == b.0).filter_map(highest);
    let mut chosen: Vec<_> = seen.iter().skip(offset).step_by(step).map(|own| own.0).chain(tops).collect();
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}

fn choice(flight: &Flight, station: &Station, look: Look, at: Epoch) -> Option<Choice> {
    let (state, errors) = (flight.state(at)?, flight.errors(at)?);
    station.survey.sky(&station.sensor, at)?(&state.position).then_some(())?;
    let moved = flight.chart.state(&Dual::variables(flight.chart.of(&state, at)), at);
    let slopes = |quantities: &[Quantity]| {
        let mut values = vec![Dual::default(); quantities.len()];
        station.sensor.measure(at, &moved, quantities, &mut values);
        (DMatrix::from_fn(values.len(), 6, |row, k| values[row].gradient()[k]) * &errors, values)
    };
    // Through more air, the object is fainter and the image worse: the noise is taken to grow as the air mass.
    let air_mass = station.sensor.receiver_elevation(at, &state.position).sin().max(f64::EPSILON).recip();
    let (quantities, weights): (Vec<_>, Vec<_>) =
        station.sigmas.iter().map(|own| (own.0, (own.1 * air_mass).recip())).unzip();
    let effects = DMatrix::from_diagonal(&DVector::from_vec(weights)) * slopes(&quantities).0;
    let (on_sky, angles) = slopes(&Quantity::OPTICAL);
    let sigma = (on_sky.row(0).norm() * angles[1].value().cos()).hypot(on_sky.row(1).norm());
    // The error is mostly along one line.
    let probability = station.radius.map_or(1.0, |radius| libm::erf(radius / sigma / std::f64::consts::SQRT_2));
    effects.sum().is_finite().then_some(Choice { look: Look { state, sigma, ..look }, effects, probability })
}

/// An object's best choice, for the queue.
#[derive(PartialEq)]
struct Offer {
    gain_bits: f64,
    entry: usize,
    choice: usize,
}

impl Eq for Offer {}

impl PartialOrd for Offer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Offer {
    fn cmp(&self, other: &Self) -> Ordering {
        self.gain_bits.total_cmp(&other.gain_bits).then(other.entry.cmp(&self.entry))
    }
}

/// Conditions some choices on the measurements of a look with these effects, by Potter's square-root update.
fn condition(choices: &mut [Choice], mut effects: DMatrix<f64>) {
    for row in 0..effects.nrows() {
        let along = effects.row(row).transpose();
        let variance = 1.0 + along.norm_squared();
        for own in choices.iter_mut().map(|own| &mut own.effects).chain([&mut effects]) {
            own.ger(-1.0 / (variance + variance.sqrt()), &(&*own * &along), &along, 1.0);
        }
    }
}

/// The looks, in the order in which they were chosen. `motion` gives an entry's orbit, if it can be planned for.
/// The number of entries that cannot comes second.
pub(crate) fn plan(
    runner: &impl Runner,
    entries: &[Entry],
    motion: impl Fn(&Entry) -> Option<Motion> + Sync,
    stations: &[Station],
    slots: Slots,
) -> (Vec<Look>, usize) {
    let skies = |own| (0..slots.count).map(move |k| Station::sky(own, slots.middle(k))).collect::<Vec<_>>();
    let skies: Vec<_> = stations.iter().map(skies).collect();
    let choices_of = |entry: usize| {
        let motion = motion(&entries[entry])?;
        let of_station =
            |k: usize| visible((entry, &motion), &stations[k], slots, &skies[k]).into_iter().map(move |slot| (k, slot));
        let options: Vec<_> = (0..stations.len()).flat_map(of_station).collect();
        let instants: Vec<_> = options.iter().map(|own| slots.middle(own.1)).collect();
        if options.is_empty() {
            return Some(Vec::new());
        }
        let flight = Flight::new(&motion, false, &burns_of(&entries[entry]), &instants)?;
        let look = |(station, slot)| Look { entry, station, slot, state: State::default(), sigma: 0.0, gain_bits: 0.0 };
        Some(
            options
                .into_iter()
                .filter_map(|own| choice(&flight, &stations[own.0], look(own), slots.middle(own.1)))
                .collect(),
        )
    };
    let choices: Vec<Option<Vec<Choice>>> = runner.map(entries.len(), choices_of);
    let unknown = choices.iter().filter(|own| own.is_none()).count();
    let mut choices: Vec<_> = choices.into_iter().map(Option::unwrap_or_default).collect();

    let offer = |entry: usize, own: &[Choice]| {
        own.iter().enumerate().map(|(choice, own)| Offer { gain_bits: own.gain_bits(), entry, choice }).max()
    };
    let mut queue: BinaryHeap<_> = choices.iter().enumerate().filter_map(|(k, own)| offer(k, own)).collect();
    let (mut is_busy, mut looks) = (vec![vec![false; slots.count]; stations.len()], Vec::new());
    let mut least_gains = vec![f64::MIN_POSITIVE; entries.len()];
    while let Some(Offer { gain_bits, entry, choice }) = queue.pop() {
        if gain_bits < least_gains[entry] {
            continue;
        }
        let Choice { look, effects, .. } = choices[entry].swap_remove(choice);
        if !std::mem::replace(&mut is_busy[look.station][look.slot], true) {
            condition(&mut choices[entry], effects);
            looks.push(Look { gain_bits, ..look });
            least_gains[entry] = LEAST_GAIN;
        }
        choices[entry].retain(|own| !is_busy[own.look.station][own.look.slot]);
        queue.extend(offer(entry, &choices[entry]));
    }
    (looks, unknown)
}

impl Station {
    fn sky(&self, at: Epoch) -> Option<impl Fn(&Vector3<f64>) -> bool> {
        self.survey.sky(&self.sensor, at)
    }
}
