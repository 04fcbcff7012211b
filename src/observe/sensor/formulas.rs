//! What a ground sensor reads of a state, and the line of sight of what it read.

use nalgebra::{Matrix3, Vector3};

use super::{GroundSensor, RangeRate as Rate, Refraction};
use crate::astro::constants::{LIGHT_SPEED, MU_EARTH};
use crate::astro::vector::{
    add_along, add_multiple, along, cross, direction, dot, lift, norm, offset, root_power, rotate, spherical_angles,
    values,
};
use crate::astro::{Ephemeris, Epoch, State};
use crate::dynamics::{Dynamics, J2};
use crate::observe::corrections::Ground;
use crate::observe::{Measurement, Quantity, Sighting, refraction};
use crate::taylor::Real;

/// Half the interval over which the Sun's motion gives the Earth's velocity, s.
const HALF_STEP: f64 = 30.0;
/// Over fewer seconds than this, the mean range rate is that at the middle to 0.1 mm/s.
const BRIEF_COUNT: f64 = 0.02;

/// The part of a signal's way that a length covers.
#[derive(Clone, Copy)]
enum Path {
    Downlink,
    /// The mean of the uplink and the downlink.
    Half,
    /// Their sum.
    Whole,
}

impl GroundSensor {
    pub(super) fn read<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        use Quantity::{Azimuth, Declination, Elevation, Frequency, Range, RangeRate, RightAscension};
        let ground @ Ground { frame, .. } = &self.ground(epoch);
        let later = self.is_tagged_early().then(|| self.at_reception(ground, state));
        let received = later.as_ref().map_or(state, |(later, _)| later);
        let (line, lag) = &self.downlink(ground, received);
        let wanted = |pair: [Quantity; 2]| quantities.iter().any(|quantity| pair.contains(quantity));
        let mut write = |quantity: Quantity, value: &T| {
            for (slot, _) in values.iter_mut().zip(quantities).filter(|&(_, &asked)| asked == quantity) {
                *slot = *value;
                *slot += self.bias_of(quantity);
            }
        };
        if wanted(Quantity::OPTICAL) {
            let (right_ascension, declination) = if self.aberration || later.is_some() {
                let mut seen = *line;
                if let Some((_, flight)) = &later {
                    add_multiple(&mut seen, &cross(&lift(&frame.spin), line), flight);
                }
                if self.aberration {
                    add_along(&mut seen, &-annual_aberration(epoch), &norm(line));
                }
                spherical_angles(&seen)
            } else {
                spherical_angles(line)
            };
            write(RightAscension, &right_ascension);
            write(Declination, &declination);
        }
        if wanted(Quantity::HORIZONTAL) {
            let (azimuth, elevation) = spherical_angles(&rotate(&self.receiver.horizon(frame), line));
            write(Azimuth, &azimuth);
            write(Elevation, &self.refracted(ground, elevation));
        }
        if wanted([Range, RangeRate]) {
            let with_rate = quantities.contains(&RangeRate);
            let (path, kind) =
                (self.range_path(), if self.signal.interval.is_some() { Rate::Derivative } else { self.range_rate });
            let (range, rate) = self.ranging((ground, path), received, line, lag, with_rate.then_some(kind));
            let mean = with_rate.then(|| self.mean_rate(epoch, state, path)).flatten();
            write(Range, &range);
            write(RangeRate, mean.as_ref().unwrap_or(&rate));
        }
        if quantities.contains(&Frequency) {
            let path = if self.signal.is_coherent { Path::Whole } else { Path::Downlink };
            let (length, rate) = self.ranging((ground, path), received, line, lag, Some(Rate::Derivative));
            let rate = self.mean_rate(epoch, state, path).unwrap_or(rate);
            write(Frequency, &self.frequency(ground, received, &length, &rate));
        }
        for &foreign in quantities.iter().filter(|quantity| quantity.description().is_none()) {
            write(foreign, &f64::NAN.into());
        }
    }

    pub(super) fn line_of_sight(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        let find = |quantity| Measurement::find(measurements, quantity);
        let unbiased = |measurement: &Measurement| measurement.value - self.bias_of(measurement.quantity);
        let (longitude, latitude) =
            Quantity::PAIRS.iter().find_map(|&[first, second]| find(first).zip(find(second)))?;
        let (frame, mut line) = (self.earth.frame(epoch), direction(unbiased(longitude), unbiased(latitude)));
        if longitude.quantity == Quantity::Azimuth {
            line = self.receiver.horizon(&frame).tr_mul(&line);
        }
        let origin = self.platform_state(epoch).unwrap_or_else(|| self.receiver.state(&frame));
        let distance = find(Quantity::Range).map(unbiased).map(|range| match &self.transmitter {
            None => range,
            // The point of the line on the ellipsoid whose foci are the two sites.
            Some(site) => {
                let baseline = site.state(&frame).position - origin.position;
                (range * range - baseline.norm_squared()) / (2.0 * (range - baseline.dot(&line)))
            }
        });
        Some(Sighting { distance, ..Sighting::new(epoch, origin, line, latitude.sigma().unwrap_or(0.0)) })
    }

    fn refracted<T: Real>(&self, ground: &Ground, elevation: T) -> T {
        match self.refraction {
            Refraction::None => elevation,
            Refraction::Optical => elevation + refraction::of_light(elevation, self.receiver.height_m()),
            Refraction::Radio => elevation + refraction::of_radio(elevation, &ground.receiver.weather()),
        }
    }

    #[inline]
    fn ground(&self, epoch: Epoch) -> Ground<'_> {
        self.corrections.ground(
            epoch,
            self.earth.frame(epoch),
            (&self.receiver, self.transmitter.as_ref()),
            self.platform_state(epoch),
        )
    }

    /// The line from the receiver to the bounce, and its light time.
    #[inline(always)]
    fn downlink<T: Real>(&self, ground: &Ground, state: &State<T>) -> (Vector3<T>, T) {
        let mut line = offset(&state.position, &-ground.receiver.state.position);
        let lag = if self.light_time { to_bounce(&mut line, &state.velocity) } else { T::zero() };
        (line, lag)
    }

    fn range_path(&self) -> Path {
        match (self.signal.is_one_way, self.is_bistatic()) {
            (true, _) => Path::Downlink,
            (_, true) => Path::Whole,
            _ => Path::Half,
        }
    }

    /// The length of a path at reception.
    fn range<T: Real>(&self, ground: &Ground, state: &State<T>, path: Path) -> T {
        let (line, lag) = self.downlink(ground, state);
        self.ranging((ground, path), state, &line, &lag, None).0
    }

    /// The received frequency of a signal whose path has this length and this rate; NaN without a carrier.
    ///
    /// Cycles that arrive at `t` left at `t - length / c`, so `f = f_sent (1 - rate / c)` with no approximation.
    #[inline(never)]
    fn frequency<T: Real>(&self, ground: &Ground, state: &State<T>, length: &T, rate: &T) -> T {
        let Some(carrier) = self.signal.carrier else { return f64::NAN.into() };
        let mut ratio = -*rate / LIGHT_SPEED + 1.0;
        if self.corrections.has_relativity && !self.signal.is_coherent {
            // A clock runs slow by `(μ / r + v² / 2) / c²`. On the way back to the ground that cancels.
            let slowing = |at: &State<T>| norm(&at.position).recip() * MU_EARTH + dot(&at.velocity, &at.velocity) / 2.0;
            ratio += (slowing(&ground.receiver.state.lift()) - slowing(state)) / (LIGHT_SPEED * LIGHT_SPEED);
        }
        let is_sent_earlier = carrier.ramp != 0.0 && !self.signal.is_tagged_at_transmission;
        if is_sent_earlier {
            ratio * (*length * (-carrier.ramp / LIGHT_SPEED) + carrier.hz)
        } else {
            ratio * carrier.hz
        }
    }

    /// For a tag at transmission: the state at reception, in axes that have turned with the Earth
    /// since, and the signal's flight time.
    #[inline(never)]
    fn at_reception<T: Real>(&self, ground: &Ground, state: &State<T>) -> (State<T>, T) {
        let legs = if self.is_bistatic() || self.signal.is_one_way { 1.0 } else { 2.0 };
        let (flight, spin) =
            (self.range(ground, state, self.range_path()) * (legs / LIGHT_SPEED), lift(&ground.frame.spin));
        let (State { position, velocity }, mut later) = (state, *state);
        add_multiple(&mut later.position, &(velocity - cross(&spin, position)), &flight);
        add_multiple(&mut later.velocity, position, &(root_power(&dot(position, position), -3) * flight * -MU_EARTH));
        add_multiple(&mut later.velocity, &cross(velocity, &spin), &flight);
        (later, flight)
    }

    /// The mean rate of a path over the signal's interval; `None` if that is brief, or J2 cannot carry the orbit.
    #[inline(never)]
    fn mean_rate<T: Real>(&self, epoch: Epoch, state: &State<T>, path: Path) -> Option<T> {
        let seconds = Some(self.signal.interval?.as_secs_f64()).filter(|&seconds| seconds > BRIEF_COUNT)?;
        let (dynamics, half) = (J2::default().earth_orientation(self.earth.clone()), seconds / 2.0);
        let range = |at: Epoch| {
            let (ground, state) = (self.ground(at), dynamics.propagate(state, epoch, at).ok()?);
            let received = if self.is_tagged_early() { self.at_reception(&ground, &state).0 } else { state };
            Some(self.range(&ground, &received, path))
        };
        Some((range(epoch + half)? - range(epoch + -half)?) / ((epoch + half) - (epoch + -half)))
    }

    fn is_tagged_early(&self) -> bool {
        self.signal.is_tagged_at_transmission && self.light_time
    }

    /// The length of a path, and if a kind of `rate` is asked for, that.
    fn ranging<T: Real>(
        &self,
        (ground, path): (&Ground, Path),
        state: &State<T>,
        down: &Vector3<T>,
        lag: &T,
        rate: Option<Rate>,
    ) -> (T, T) {
        let (frame, receiver, source) = (&ground.frame, &ground.receiver.state, &ground.source.state);
        let mut up = offset(down, &(receiver.position - source.position));
        add_along(&mut up, &source.velocity, lag);
        let (mut up_length, mut round_trip) = (norm(&up), *lag);
        let down_length = if self.light_time {
            // The source moves so slowly that the uplink is linear in its own light time: on the ground, to 3 parts in 10¹².
            let drift = source.velocity / LIGHT_SPEED;
            up_length += along(&up, &drift);
            add_along(&mut up, &drift, &up_length);
            round_trip.add_scaled(&up_length, LIGHT_SPEED.recip());
            // The lag lacks a part in 10⁹ of the length. That counts in the value, but not in its derivatives.
            (*lag * LIGHT_SPEED).with_value(values(down).norm())
        } else {
            norm(down)
        };
        let whole = |down: T, up: T| match path {
            Path::Downlink => down,
            Path::Half => (down + up) * 0.5,
            Path::Whole => down + up,
        };
        let (mut range, mut delay_rate) = (whole(down_length, up_length), T::zero());
        if self.corrections.delays_signal() {
            let [down, up] = self.corrections.delays(ground, [down, &up], rate.map(|_| &state.velocity));
            (range, delay_rate) = (range + whole(down.0, up.0), whole(down.1, up.1));
        }
        if rate.is_none() {
            return (range, T::zero());
        }
        // Velocities at the bounce and at transmission: over a light time they change by cm/s.
        let mut velocity = state.velocity;
        take_back(&mut velocity, &state.position, lag);
        let receding = dot(down, &velocity);
        let mut down_rate = (receding - along(down, &receiver.velocity)) / down_length;
        // From here on it is relative to the source.
        (0..3).for_each(|k| velocity[k] -= source.velocity[k]);
        add_along(&mut velocity, &ground.source.acceleration(frame), &round_trip);
        let mut up_rate = dot(&up, &velocity) / up_length;
        if self.light_time && rate == Some(Rate::Derivative) {
            down_rate /= receding / down_length / LIGHT_SPEED + 1.0;
            up_rate *= (down_rate - LIGHT_SPEED) / (along(&up, &source.velocity) / up_length - LIGHT_SPEED);
        }
        (range, whole(down_rate, up_rate) + delay_rate)
    }
}

/// Moves the end of a line from the receiver to the object back to the bounce, and gives the light time.
///
/// The object moves in a straight line meanwhile, which is right to 2 mm even at GEO.
fn to_bounce<T: Real>(line: &mut Vector3<T>, velocity: &Vector3<T>) -> T {
    let mut lag = norm(line) / LIGHT_SPEED;
    lag.add_scaled(&dot(line, velocity), -1.0 / (LIGHT_SPEED * LIGHT_SPEED));
    add_multiple(line, velocity, &-lag);
    lag
}

/// Takes the velocity of an object at a `position` back by a light time.
///
/// The change is some parts in a million of the velocity, so first order in a polynomial's variables is enough for it.
fn take_back<T: Real>(velocity: &mut Vector3<T>, position: &Vector3<T>, lag: &T) {
    let centre = values(position);
    let pull = MU_EARTH / centre.norm().powi(3);
    add_along(velocity, &(centre * pull), lag);
    if T::ORDER > 0 {
        let gradient =
            (Matrix3::identity() - centre * centre.transpose() * (3.0 / centre.norm_squared())) * pull * lag.value();
        for (own, row) in velocity.iter_mut().zip(gradient.row_iter()) {
            let value = own.value();
            *own += along(position, &row.transpose());
            own.set_value(value);
        }
    }
}

/// The Earth's velocity about the Sun, over that of light.
fn annual_aberration(epoch: Epoch) -> Vector3<f64> {
    let sun =
        |seconds| Ephemeris::default().sun_and_moon(epoch + seconds).map_or(Vector3::repeat(f64::NAN), |[sun, _]| sun);
    (sun(-HALF_STEP) - sun(HALF_STEP)) / (2.0 * HALF_STEP * LIGHT_SPEED)
}
