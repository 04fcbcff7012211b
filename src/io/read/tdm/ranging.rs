//! What a TDM leaves open: whether ranges and Dopplers are of the round trip, and the Doppler's sign.

use crate::astro::Epoch;

/// How much of a two-way path a number covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Legs {
    /// There and back.
    RoundTrip,
    /// Half of that.
    OneWay,
}

/// When a Doppler is positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DopplerSign {
    /// As the standard has it.
    Receding,
    /// As some radars write it.
    Approaching,
}

/// What the parties to a TDM have agreed. What is `None` is read from the data where the slope of
/// the range tells, and is else a round-trip range and a one-way Doppler, positive when receding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TdmConventions {
    /// What `RANGE` covers.
    pub range: Option<Legs>,
    /// What `DOPPLER_INSTANTANEOUS` and `DOPPLER_INTEGRATED` cover.
    pub doppler: Option<Legs>,
    /// Their sign.
    pub doppler_sign: Option<DopplerSign>,
}

/// One number of a segment, and the line of the file that it is on.
pub(super) struct Datum {
    pub line: usize,
    pub epoch: Epoch,
    pub value: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Path {
    Downlink,
    Monostatic,
    Bistatic,
    Relay,
}

impl Path {
    /// How many times a range, as this crate defines it, goes into the signal's whole path.
    pub fn legs(self) -> f64 {
        if self == Self::Monostatic { 2.0 } else { 1.0 }
    }
}

/// The factors that turn a segment's numbers into this crate's range and range rate.
pub(super) struct Ranging {
    pub range_factor: f64,
    pub rate_factor: f64,
    /// What was chosen.
    pub remark: Option<String>,
}

/// The change of the range over the integral of the Doppler, by least squares on up to 16
/// stretches; `None` if the two are not in proportion.
fn slope_ratio(ranges: &[Datum], rates: &[Datum]) -> Option<f64> {
    let rate_near = |datum: &Datum| {
        rates.get(rates.partition_point(|rate| rate.epoch + 1.0 < datum.epoch)).or(rates.last()).map(|rate| rate.value)
    };
    let steps = ranges.windows(2).map(|pair| {
        Some((
            pair[1].value - pair[0].value,
            (rate_near(&pair[0])? + rate_near(&pair[1])?) / 2.0 * (pair[1].epoch - pair[0].epoch),
        ))
    });
    let steps = steps.collect::<Option<Vec<_>>>()?;
    // Over a long gap the integral is a guess.
    let shortest = ranges.windows(2).map(|pair| pair[1].epoch - pair[0].epoch).fold(f64::INFINITY, f64::min);
    let steps: Vec<_> = steps
        .into_iter()
        .zip(ranges.windows(2))
        .filter(|(_, pair)| pair[1].epoch - pair[0].epoch < 3.0 * shortest.max(5.0))
        .map(|(step, _)| step)
        .collect();
    let stretches = steps
        .chunks(steps.len().div_ceil(16).max(1))
        .map(|chunk| chunk.iter().fold((0.0, 0.0), |sum, step| (sum.0 + step.0, sum.1 + step.1)));
    let (mixed, changes, integrals) = stretches.fold((0.0, 0.0, 0.0), |sums, (change, integral)| {
        (sums.0 + change * integral, sums.1 + change * change, sums.2 + integral * integral)
    });
    (mixed * mixed > 0.9 * changes * integrals).then(|| mixed / integrals)
}

impl Ranging {
    pub fn decide(path: Path, given: TdmConventions, ranges: &[Datum], rates: &[Datum]) -> Self {
        let ratio = slope_ratio(ranges, rates);
        let is_near = |size: f64| ratio.is_some_and(|ratio| (ratio.abs() / size - 1.0).abs() < 0.2);
        let range = given.range.unwrap_or(match given.doppler {
            _ if path != Path::Monostatic => Legs::RoundTrip,
            None | Some(Legs::OneWay) if is_near(1.0) => Legs::OneWay,
            _ => Legs::RoundTrip,
        });
        let doppler = given.doppler.unwrap_or(match path {
            _ if is_near(1.0) => range,
            Path::Bistatic | Path::Downlink if !is_near(2.0) => Legs::RoundTrip,
            _ => Legs::OneWay,
        });
        let sign = given.doppler_sign.unwrap_or(if ratio.is_some_and(|ratio| ratio < 0.0) {
            DopplerSign::Approaching
        } else {
            DopplerSign::Receding
        });

        let factor = |legs| {
            if path == Path::Downlink { 1.0 } else { (if legs == Legs::OneWay { 2.0 } else { 1.0 }) / path.legs() }
        };
        let (range_factor, rate_factor) =
            (factor(range), factor(doppler) * if sign == DopplerSign::Receding { 1.0 } else { -1.0 });
        let words = |legs| {
            if path == Path::Downlink || legs == Legs::OneWay { "one way" } else { "round trip" }
        };
        let sign = if sign == DopplerSign::Receding { "receding" } else { "approaching" };
        let disagrees = ratio.is_some_and(|ratio| (ratio * range_factor / rate_factor - 1.0).abs() > 0.2);
        let parts = [
            (!ranges.is_empty()).then(|| format!("range is read as {} (tdm_range)", words(range))),
            (!rates.is_empty()).then(|| {
                format!("Doppler is read as {} (tdm_doppler), positive when {sign} (tdm_doppler_sign)", words(doppler))
            }),
            disagrees.then(|| "read so, the Doppler DISAGREES with the slope of the range".into()),
        ];
        let remark = parts.into_iter().flatten().reduce(|all, part| format!("{all}; {part}"));
        Self { range_factor, rate_factor, remark }
    }
}
