//! A track as identification weighs it: with every sigma, and with the offsets that it may have.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::unknowns::{SolveFor, usual_prior};
use crate::astro::constants::ARCSEC;
use crate::dynamics::StandIn;
use crate::estimate::IodError;
use crate::identify::TrackSample;
use crate::observe::{AnyTrack, GroundSensor, Measurement, Observation, Observer, Offset, Quantity, Track};
use crate::search::Weigher;

/// For a track too short to tell its noise: a coarse sensor's sigma of an angle, a range and a range rate.
const COARSE: [f64; 3] = [60.0 * ARCSEC, 0.1, 0.01];

/// Over a fast pass, as of a low orbit, the range rate rises by more than this, km/s.
const FAST_PASS: f64 = 1.0;

pub(super) type Seen = Track<Arc<GroundSensor>>;

pub(super) struct Allowed<'a> {
    /// With sensors that state a sigma for each offset that is allowed for.
    stated: Cow<'a, Seen>,
    /// The same with every sigma, unless that changes nothing.
    weighted: Option<Seen>,
    /// Whether its range rates are of a transmitter.
    with_rates: bool,
}

/// The track with any `sigma` for those offsets of which its sensors state none.
fn stating<'a>(track: &'a Seen, sigma: impl Fn(&GroundSensor, Offset) -> Option<f64>) -> Cow<'a, Seen> {
    let mut sensors = HashMap::<_, Arc<GroundSensor>>::new();
    for seen in track.observations() {
        for offset in seen.offsets() {
            let own = sensors.get(&Arc::as_ptr(&seen.observer)).unwrap_or(&seen.observer);
            if let Some(sigma) = sigma(own, offset).filter(|_| own.offset_sigma(offset).is_none()) {
                sensors
                    .insert(Arc::as_ptr(&seen.observer), Arc::new(GroundSensor::clone(own).uncertain(offset, sigma)));
            }
        }
    }
    let changed = |seen: &Observation<Arc<GroundSensor>>| {
        seen.with_observer(sensors.get(&Arc::as_ptr(&seen.observer)).unwrap_or(&seen.observer).clone())
    };
    if sensors.is_empty() {
        Cow::Borrowed(track)
    } else {
        Cow::Owned(track.observations().iter().map(changed).collect())
    }
}

fn coarse(track: &Seen) -> Seen {
    let mut all = track.observations().to_vec();
    for m in all.iter_mut().flat_map(|seen| seen.measurements_mut()) {
        let sigma = m.doppler_scale().map_or(COARSE[usize::from(!m.quantity.is_angle())], |scale| scale * COARSE[2]);
        *m = Measurement::new(m.quantity, m.value, m.sigma().unwrap_or(sigma));
    }
    all.into_iter().collect()
}

impl<'a> Allowed<'a> {
    /// With [`SolveFor::Auto`], a fast pass of range rates alone is taken for a radio's, unless its sensor states the sigma of
    /// its bias. A slow one would say nothing once it may have any offset and drift.
    pub fn new(track: &'a Seen, wanted: &[SolveFor]) -> Self {
        let all = track.observations();
        let quantities: BTreeSet<_> = all.iter().flat_map(Observation::measurements).map(|m| m.quantity).collect();
        let (is_radio, of_rate) = (quantities.len() == 1, Offset::Bias(Quantity::RangeRate));
        let is_uncalibrated = || all.iter().all(|seen| seen.observer.offset_sigma(of_rate).is_none());
        let rates = || all.iter().filter_map(|seen| Some(seen.get(Quantity::RangeRate)?.value));
        let is_fast = || rates().next().zip(rates().next_back()).is_some_and(|(first, last)| last - first > FAST_PASS);
        let with_rates = quantities.contains(&Quantity::RangeRate)
            && (wanted.contains(&SolveFor::Frequency)
                || (SolveFor::is_auto(wanted) && is_radio && is_fast() && is_uncalibrated()));
        let stated = stating(track, |sensor, offset| {
            // The filter and a stored set's test know a transmitter in range rates only by this bias.
            let is_of_transmitter = with_rates && offset == of_rate;
            let (kind, sigma) = usual_prior(sensor, offset, is_radio || is_of_transmitter);
            sigma.filter(|_| is_of_transmitter || kind.is_some_and(|kind| wanted.contains(&kind)))
        });
        let weighted = match Weigher::new(&StandIn::REAL).widened_with(&stated, with_rates) {
            Ok((Cow::Borrowed(_), _)) => None,
            Ok((Cow::Owned(own), _)) => Some(own),
            Err(_) => Some(coarse(&stated)),
        };
        Self { stated, weighted, with_rates }
    }

    pub fn weighted(&self) -> &Seen {
        self.weighted.as_ref().unwrap_or(&self.stated)
    }

    /// For a stored set's test, which inflates the sigmas of frequencies by itself.
    pub fn for_verdict(&self) -> &Seen {
        let has_curves = self.stated.observations().iter().any(|seen| seen.get(Quantity::Frequency).is_some());
        if has_curves { &self.stated } else { self.weighted() }
    }

    /// `erased` is the [`weighted`](Self::weighted) track.
    pub fn sample<'t>(&self, erased: &'t AnyTrack) -> Result<TrackSample<'t>, IodError> {
        TrackSample::new(erased).map(|own| if self.with_rates { own.with_radio_rates() } else { own })
    }
}
