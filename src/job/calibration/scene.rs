//! A random object, the sites that watch it, and their tracks.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use nalgebra::{Rotation3, Vector3};

use super::kinds::{Fault, Kind, Regime, Sensing, Shape, log_uniform};
use crate::astro::constants::{ARCSEC, DAY, EARTH_RADIUS};
use crate::astro::vector::{direction, spherical_angles};
use crate::astro::{Coordinates, Epoch, Site, State};
use crate::dynamics::forces::Geopotential;
use crate::dynamics::{Dynamics, Model};
use crate::job::physics::World;
use crate::observe::{GroundSensor, Measurement, Noise, Observation, Quantity, Survey, Track};
use crate::sorting::Sorting;
use crate::study::Population;

pub(super) type SensorTrack = Track<Arc<GroundSensor>>;

/// Scenes start within this many days from this date, 2022-01-01, where the Earth's orientation is known.
const DATES: (f64, f64) = (365.0, 59_580.0);
/// The semi-major axes of the highest orbits, km, and their greatest eccentricity.
const LUNAR: ((f64, f64), f64) = ((8e4, 3.3e5), 0.3);
/// The days over which several passes are spread.
const CAMPAIGN_DAYS: (f64, f64) = (0.5, 4.0);
/// The objects' areas, m²/kg. Below the first of these heights, km, the greatest falls with the second as scale height.
const AREAS: (f64, f64) = (0.003, 0.3);
const LIGHT_HEIGHTS: (f64, f64) = (600.0, 60.0);
/// The sigma of each day's air, as a share of the mean.
const AIR: f64 = 0.2;
/// Visibility is sampled this many times a revolution, or a day if that is shorter. No pass is shorter than one step.
const STEPS: f64 = 300.0;
/// No pass is followed for longer, s: a night.
const NIGHT: f64 = 8.0 * 3600.0;
/// A site is within this share of the way from under the object to where it sets.
const REACH: f64 = 0.55;
/// The share of the sites that are right under the object, so that a track starts near the zenith.
const OVERHEAD: f64 = 0.04;
/// The sizes of the faults: sigmas, km/s of the other object's velocity, seconds, and times the true Cd.
const BLUNDER: (f64, f64) = (5.0, 3000.0);
const FOREIGN: (f64, f64) = (1e-5, 3e-3);
const CLOCK: (f64, f64) = (3e-3, 3.0);
const DRAG: (f64, f64) = (0.2, 5.0);
pub(super) const SMALL_SIGMAS: f64 = 3.0;

pub(super) struct Scene {
    /// What the object moves under.
    pub model: Model,
    /// The same with the mean air.
    pub world: World,
    epoch: Epoch,
    state: State,
    /// With any fault, but no noise; in time order.
    pub exact: Vec<SensorTrack>,
}

struct Station {
    sensor: Arc<GroundSensor>,
    sigmas: Vec<(Quantity, f64)>,
    /// When the object comes into view, and for how many seconds.
    views: Vec<(Epoch, f64)>,
}

fn below(noise: &mut Noise, count: usize) -> usize {
    (noise.uniform() * count as f64) as usize
}

fn signed(noise: &mut Noise, sizes: (f64, f64)) -> f64 {
    log_uniform(noise, sizes).copysign(noise.gaussian())
}

fn any_direction(noise: &mut Noise) -> Vector3<f64> {
    Vector3::from_fn(|_, _| noise.gaussian()).normalize()
}

fn object(kind: &Kind, noise: &mut Noise) -> State {
    let population = match kind.regime {
        Regime::Low => Population::Leo,
        Regime::Medium | Regime::Lunar => Population::Meo,
        Regime::Geosynchronous => Population::Geo,
        Regime::Eccentric => [Population::Gto, Population::Molniya][below(noise, 2)],
    };
    let [mut a, mut e, mut inclination, node, perigee, latitude] = Coordinates::Keplerian.of(&population.draw(noise));
    if kind.regime == Regime::Lunar {
        (a, e, inclination) = (log_uniform(noise, LUNAR.0), LUNAR.1 * noise.uniform(), FRAC_PI_2 * noise.uniform());
    }
    match kind.shape {
        Shape::Usual => {}
        Shape::Circular => e = 0.0,
        Shape::Equatorial => inclination = 0.0,
        Shape::Polar => inclination = FRAC_PI_2,
        // A third of them are in the equator.
        Shape::Retrograde => inclination = (FRAC_PI_2 * (1.0 + 1.5 * noise.uniform())).min(PI),
    }
    Coordinates::Keplerian.state(&[a, e, inclination, node, perigee, latitude])
}

/// What an object truly moves under: more gravity than a job starts with, an area that it is not told, and changing air.
fn real_world(kind: &Kind, world: &World, (state, epoch): (&State, Epoch), noise: &mut Noise) -> (World, Model) {
    let (mut truth, height) = (world.clone(), state.perigee_radius() - EARTH_RADIUS);
    // From here on the higher degrees move nothing, and only cost time.
    truth.settings.gravity_degree = if height < EARTH_RADIUS { Geopotential::MAX_DEGREE } else { 24 };
    let lightest = (AREAS.1 * ((height - LIGHT_HEIGHTS.0) / LIGHT_HEIGHTS.1).exp()).clamp(3.0 * AREAS.0, AREAS.1);
    truth.settings.area_to_mass = log_uniform(noise, (AREAS.0, lightest));
    if kind.fault == Fault::Drag {
        truth.settings.cd *= log_uniform(noise, DRAG);
    }
    let model = truth.model().with_forces(|forces, _| {
        (0..=CAMPAIGN_DAYS.1 as usize + 2)
            .for_each(|day| forces.daily_drag.set(epoch + day as f64 * DAY, AIR * noise.gaussian()));
    });
    (truth, model)
}

/// What a sensor measures, each with a sigma from the range that real ones have.
fn sigmas(sensing: Sensing, noise: &mut Noise) -> Vec<(Quantity, f64)> {
    let own = if sensing == Sensing::Mixed { Sensing::draw(noise, |_| true) } else { sensing };
    let (quantities, arcsec, last): (&[Quantity], _, _) = match own {
        Sensing::Telescope => (&Quantity::OPTICAL, (0.2, 20.0), (1.0, 1.0)),
        Sensing::RangeRadar => (&Quantity::RANGE_RADAR, (20.0, 200.0), (5e-3, 0.1)),
        Sensing::DopplerRadar => (&Quantity::DOPPLER_RADAR, (20.0, 200.0), (1e-4, 2e-3)),
        Sensing::Laser => (&Quantity::RANGE_RADAR, (1.0, 5.0), (3e-4, 2e-3)),
        // In a mixture, one that has no angles.
        Sensing::Mixed => (&[Quantity::Range], (1.0, 1.0), (1e-3, 0.05)),
    };
    let (angle, last) = (ARCSEC * log_uniform(noise, arcsec), log_uniform(noise, last));
    quantities.iter().map(|&quantity| (quantity, if quantity.is_angle() { angle } else { last })).collect()
}

impl Scene {
    /// `None` if the object comes down, or no site sees it.
    pub fn draw(kind: &Kind, world: &World, noise: &mut Noise) -> Option<Self> {
        let epoch = Epoch::from_mjd(DATES.1 + DATES.0 * noise.uniform()).ok()?;
        let state = object(kind, noise);
        let (truth, model) = real_world(kind, world, (&state, epoch), noise);
        let mut scene = Self { model, world: truth, epoch, state, exact: Vec::new() };
        let step = scene.state.period()?.min(DAY) / STEPS;
        let span = if kind.passes == 1 { NIGHT } else { DAY * log_uniform(noise, CAMPAIGN_DAYS) };
        let stations = (0..kind.sites).map(|number| scene.station(kind, number, (span, step), world, noise));
        let stations: Vec<_> = stations.collect::<Option<_>>()?;

        let arcs = if kind.passes == 1 {
            together(&stations, step, noise)?
        } else {
            in_turn(&stations, kind.passes, step, noise)?
        };
        let foreign = (kind.fault == Fault::Foreign).then(|| 1 + below(noise, arcs.len() - 1));
        let (late, clock) =
            (arcs[below(noise, arcs.len())].0, if kind.fault == Fault::Clock { signed(noise, CLOCK) } else { 0.0 });
        let mut reached = (scene.state, epoch);
        for (number, &(site, start, seconds)) in arcs.iter().enumerate() {
            let count = (kind.instants + arcs.len() - 1 - number) / arcs.len();
            let epochs: Vec<_> = (0..count).map(|k| start + seconds * k as f64 / (count - 1).max(1) as f64).collect();
            reached = (scene.model.propagate(&reached.0, reached.1, start).ok()?, start);
            let (state, from) = if foreign == Some(number) {
                (
                    State {
                        velocity: scene.state.velocity + any_direction(noise) * log_uniform(noise, FOREIGN),
                        ..scene.state
                    },
                    epoch,
                )
            } else {
                reached
            };
            let Station { sensor, sigmas, .. } = &stations[site];
            let track = Track::simulate(&scene.model, &state, from, sensor.clone(), &epochs, sigmas).ok()?;
            let tagged = |mut observation: Observation<_>| {
                observation.epoch = observation.epoch + if site == late { clock } else { 0.0 };
                observation
            };
            scene.exact.push(track.into_iter().map(tagged).collect());
        }
        if kind.fault == Fault::Blunder {
            scene.spoil(noise)?;
        }
        Some(scene)
    }

    /// A site that sees the object at some time within `span` seconds; the first, and all that share a pass, at once.
    fn station(
        &self,
        kind: &Kind,
        number: usize,
        (span, step): (f64, f64),
        world: &World,
        noise: &mut Noise,
    ) -> Option<Station> {
        let (theory, time) = (
            world.stand_in(self.epoch),
            self.epoch + if number == 0 || kind.passes == 1 { 0.0 } else { span * noise.uniform() },
        );
        let position = world.earth.frame(time).to_itrf * theory.propagate(&self.state, self.epoch, time).ok()?.position;
        let under = Site::from_itrf(position);
        let reach = if noise.uniform() < OVERHEAD {
            0.0
        } else {
            REACH * (EARTH_RADIUS / position.norm()).acos() * noise.uniform().sqrt()
        };
        let up = direction(under.lon_deg().to_radians(), under.lat_deg().to_radians());
        let turn = Rotation3::new(up.cross(&any_direction(noise)).normalize() * reach);
        let (longitude, latitude) = spherical_angles(&(turn * up));
        let sensor = GroundSensor::new(Site::geodetic(latitude.to_degrees(), longitude.to_degrees(), 0.0))
            .named(format!("site{number}"));

        let survey = Survey { cadence: step, min_instants: 2, ..Survey::default() };
        let passes = survey.passes(&sensor, &theory, &self.state, self.epoch, self.epoch..=self.epoch + span).ok()?;
        // A long stay in view is watched night by night, with half a day from the start of one to the next.
        let nights =
            passes.iter().flat_map(|pass| pass.chunks((DAY / 2.0 / step) as usize)).filter(|night| night.len() > 1);
        let views = nights.map(|night| (night[0], (night[night.len() - 1] - night[0]).min(NIGHT))).collect();
        Some(Station { sensor: Arc::new(sensor), sigmas: sigmas(kind.sensing, noise), views })
    }

    /// Adds a blunder to one measurement. A latitude's is towards the equator, so that it stays one.
    fn spoil(&mut self, noise: &mut Noise) -> Option<()> {
        let place = below(noise, self.exact.len());
        let mut observations = self.exact[place].observations().to_vec();
        let instant = below(noise, observations.len());
        let measurements = observations.get_mut(instant)?.measurements_mut();
        let spoilt = &mut measurements[below(noise, measurements.len())];
        let error = signed(noise, BLUNDER) * spoilt.sigma()?;
        let is_latitude = spoilt.quantity.is_angle() && !spoilt.quantity.wraps();
        spoilt.value += if is_latitude { -error.abs().min(FRAC_PI_2).copysign(spoilt.value) } else { error };
        self.exact[place] = observations.into_iter().collect();
        Some(())
    }

    pub fn truth(&self, epoch: Epoch) -> Option<State> {
        self.model.propagate(&self.state, self.epoch, epoch).ok()
    }

    /// The tracks as a user has them.
    pub fn observed(&self, kind: &Kind, noise: &mut Noise) -> Vec<SensorTrack> {
        let factor = if kind.fault == Fault::SmallSigmas { SMALL_SIGMAS } else { 1.0 };
        let stated = |mut observation: Observation<_>| {
            for m in observation.measurements_mut() {
                *m = Measurement::new(
                    m.quantity,
                    m.value,
                    m.sigma().filter(|_| kind.has_sigmas).map(|sigma| sigma / factor),
                );
            }
            observation
        };
        self.exact.iter().map(|track| track.with_noise(factor, noise).into_iter().map(stated).collect()).collect()
    }
}

/// The site, the start and the seconds of a track.
type Stretch = (usize, Epoch, f64);

/// One pass that all the sites watch, each a little later than the last.
fn together(stations: &[Station], step: f64, noise: &mut Noise) -> Option<Vec<Stretch>> {
    let seconds = log_uniform(noise, (step, stations[0].views.first()?.1));
    let arc = |(site, station): (usize, &Station)| {
        let (&(start, most), delay) = (station.views.first()?, 0.1 * site as f64 / stations.len() as f64);
        Some((site, start + delay * seconds.min(most), (1.0 - delay) * seconds.min(most)))
    };
    let mut arcs: Vec<_> = stations.iter().enumerate().map(arc).collect::<Option<_>>()?;
    arcs.order_by_key(|arc| arc.1);
    Some(arcs)
}

/// Parts of up to `count` passes, and at least two, with the sites taking turns.
fn in_turn(stations: &[Station], count: usize, step: f64, noise: &mut Noise) -> Option<Vec<Stretch>> {
    let (mut left, mut arcs): (Vec<_>, _) =
        (stations.iter().map(|station| station.views.clone()).collect(), Vec::new());
    for site in (0..stations.len()).cycle().take(count * stations.len()) {
        if arcs.len() < count && !left[site].is_empty() {
            let place = below(noise, left[site].len());
            let (start, most) = left[site].swap_remove(place);
            let seconds = log_uniform(noise, (step, most));
            arcs.push((site, start + (most - seconds) * noise.uniform(), seconds));
        }
    }
    arcs.order_by_key(|arc| arc.1);
    Some(arcs).filter(|arcs| arcs.len() > 1)
}
