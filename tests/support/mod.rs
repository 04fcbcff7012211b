//! What the tests and benchmarks of orbits share.
#![allow(dead_code, reason = "each user needs a part")]

pub mod memory;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use orbitset::astro::EarthOrientation;
use orbitset::dynamics::forces::{J2Partials, Perturbations};
use orbitset::io::{Loader, Sensors};
use orbitset::prelude::*;
use orbitset::taylor::Interval;

pub type Row = HashMap<String, String>;
pub type SensorTrack = Track<Arc<GroundSensor>>;

pub fn path(relative: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// A file of the data that is kept beside the repository. Tests that need one are `#[ignore]`d.
pub fn shared(relative: &str) -> PathBuf {
    path("../shared/data").join(relative)
}

/// The rows of a CSV text that has no quotes.
pub fn parse_rows(text: &str) -> Vec<Row> {
    let mut lines = text.lines().map(|line| line.split(',').map(String::from).collect::<Vec<_>>());
    let names = lines.next().unwrap();
    lines.map(|cells| names.iter().cloned().zip(cells).collect()).collect()
}

pub fn rows(name: &str) -> Vec<Row> {
    parse_rows(&std::fs::read_to_string(path("tests/data").join(name)).unwrap())
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

pub fn state_with(row: &Row, prefix: &str) -> State {
    orbitset::io::write::STATE_COLUMNS.map(|column| number(row, &format!("{prefix}{column}"))).into()
}

pub fn state(row: &Row) -> State {
    state_with(row, "")
}

pub fn time(text: &str) -> Epoch {
    text.parse().unwrap()
}

pub fn day_zero() -> Epoch {
    time("2022-01-23T00:00:00Z")
}

pub fn instants(start: Epoch, step: f64, count: usize) -> Vec<Epoch> {
    (0..count).map(|k| start + step * k as f64).collect()
}

pub fn distance(a: &State, b: &State) -> f64 {
    (a.position - b.position).norm()
}

pub fn holds(bounds: &[Interval; 6], state: &State) -> bool {
    bounds.iter().zip(state.to_array()).all(|(bounds, x)| bounds.contains(x))
}

/// The seven reference orbits.
pub fn orbits() -> Vec<(String, State)> {
    rows("initial-states.csv").iter().map(|row| (row["case"].clone(), state(row))).collect()
}

pub fn orbit(name: &str) -> State {
    orbits().into_iter().find(|(case, _)| case == name).unwrap().1
}

/// The truth dynamics of the simulated passes.
pub fn truth_dynamics() -> Numerical {
    Numerical::new(J2Partials(Perturbations::new(8, 0.01, 2.2, 1.3)))
}

pub fn sensors() -> Sensors {
    Sensors::read(path("examples/data/sensors.toml")).unwrap()
}

pub fn load_with(sensors: Sensors, relative: &str) -> Vec<SensorTrack> {
    Loader::new(sensors).load(&[path(relative)]).unwrap().tracks.into_iter().map(|named| named.track).collect()
}

pub fn load(relative: &str) -> Vec<SensorTrack> {
    load_with(sensors(), relative)
}

/// Two objects' three tracklets each.
pub fn tracklets() -> Vec<SensorTrack> {
    let radar = "[radar]\nlat_deg = 10.61\nlon_deg = -85.53\nheight_m = 20\nsigma_angle_arcsec = 36\nsigma_range_m = 15\nsigma_range_rate_m_s = 0.03";
    load_with(Sensors::parse(radar, "radar").unwrap(), "tests/data/tracklets.csv")
}

pub const ALL: [Quantity; 6] = [
    Quantity::RightAscension,
    Quantity::Declination,
    Quantity::Azimuth,
    Quantity::Elevation,
    Quantity::Range,
    Quantity::RangeRate,
];

/// A telescope, a range radar and a Doppler radar, as what each measures and how well.
pub const KINDS: [(&str, &[(Quantity, f64)]); 3] = [
    ("optical", &[(Quantity::RightAscension, 0.2 * ARCSEC), (Quantity::Declination, 0.2 * ARCSEC)]),
    ("range", &[(Quantity::Azimuth, 72.0 * ARCSEC), (Quantity::Elevation, 72.0 * ARCSEC), (Quantity::Range, 0.02)]),
    (
        "doppler",
        &[(Quantity::Azimuth, 72.0 * ARCSEC), (Quantity::Elevation, 72.0 * ARCSEC), (Quantity::RangeRate, 2e-4)],
    ),
];

/// Orekit's noise-free passes as one kind of sensor sees them, with the truth of each.
pub fn orekit_passes(kind: usize) -> Vec<(SensorTrack, State)> {
    let (sensor, all) = (
        Arc::new(sensors().sensor(Some(if kind == 0 { "telescope" } else { "radar" })).unwrap()),
        rows("leo-clean.csv"),
    );
    let observation = |row: &Row| {
        KINDS[kind].1.iter().fold(
            Observation::new(time(&row["time"]), sensor.clone()),
            |observation, &(quantity, sigma)| {
                let column = ["ra_deg", "dec_deg", "az_deg", "el_deg", "range_km", "range_rate_km_s"];

                let value = number(row, column[ALL.iter().position(|&known| known == quantity).unwrap()]);
                observation.with(quantity, if quantity.is_angle() { value.to_radians() } else { value }, sigma)
            },
        )
    };
    let pass = |truth: &Row| {
        (all.iter().filter(|row| row["track"] == truth["track"]).map(observation).collect(), state(truth))
    };
    rows("leo-truth.csv").iter().map(pass).collect()
}

/// A sensor this many degrees north and east of the point under an object.
pub fn sensor_under(state: &State, epoch: Epoch, north_deg: f64, east_deg: f64) -> Arc<GroundSensor> {
    let below = Site::from_itrf(EarthOrientation::default().frame(epoch).to_itrf * state.position);
    Arc::new(GroundSensor::new(Site::geodetic(below.lat_deg() + north_deg, below.lon_deg() + east_deg, 0.0)))
}

/// A noisy track of an object that has `state` at `epoch`.
pub fn observed(
    dynamics: &impl Dynamics,
    (state, epoch): (&State, Epoch),
    sensor: &Arc<GroundSensor>,
    epochs: &[Epoch],
    sigmas: &[(Quantity, f64)],
    seed: u64,
) -> SensorTrack {
    Track::simulate(dynamics, state, epoch, sensor.clone(), epochs, sigmas)
        .unwrap()
        .with_noise(1.0, &mut Noise::seeded(seed))
}

/// The warnings, less any of a lone point that is one: without it, the volume of the least covariance is over
/// thirty times as large. `truth` holds at the first time tag.
pub fn but_lone_points(
    warnings: &[orbitset::Warning],
    dynamics: &impl Dynamics,
    truth: &State,
    track: &SensorTrack,
) -> Vec<orbitset::Warning> {
    let volume = |own: SensorTrack| {
        let state = dynamics.propagate(truth, track.start().unwrap(), own.start().unwrap()).unwrap();
        orbitset::study::Pass::new(state, own)
            .least_covariance(dynamics)
            .map_or(f64::INFINITY, |own| own.determinant().abs().sqrt())
    };
    let without = |tag: Epoch| track.clone().into_iter().filter(|own| own.epoch != tag).collect();
    let is_lone = |own: &orbitset::Warning| matches!(*own, orbitset::Warning::LonePoint(tag) if volume(without(tag)) > 30.0 * volume(track.clone()));
    warnings.iter().filter(|own| !is_lone(own)).cloned().collect()
}
