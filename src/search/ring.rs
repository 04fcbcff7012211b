//! An orbit without its phase: a ring in space, which the Earth's oblateness and the tides of the
//! Sun and Moon slowly turn.

use nalgebra::{DVector, Matrix3, Rotation3, Vector3};

use crate::astro::constants::{DAY, EARTH_RADIUS, GRAVITY_RADIUS, MU_EARTH, MU_MOON, MU_SUN};
use crate::astro::vector::cross;
use crate::astro::{Coordinates, EarthOrientation, Ephemeris, Epoch, State, equation_of_centre, equinoctial_axes};
use crate::dynamics::{Neglected, StandIn};
use crate::estimate::Dual;
use crate::taylor::Real;

/// `-J3 / 2 J2`: the eccentricity vector circles a point this far from zero, times `sin i R / p`.
const FROZEN_ECCENTRICITY: f64 = 1.17e-3;
/// The tides are summed in steps of this, s, or in [`MAX_TIDE_STEPS`] if that is fewer.
const TIDE_STEP: f64 = DAY / 4.0;
const MAX_TIDE_STEPS: f64 = 4000.0;
/// Beyond these a ring is no Earth orbit, whatever it fits.
const MAX_ECCENTRICITY: f64 = 0.985;
const AXES: std::ops::Range<f64> = 0.8 * EARTH_RADIUS..5e5;
/// Added to the square of the eccentricity, to keep a circular ring's derivatives finite.
const SOFTENING: f64 = 1e-12;
/// Drag changes a ring's size and rates only as far as this share of its mean motion.
const MAX_GAIN: f64 = 0.05;

/// The axes and the epoch that rings refer to, and what turns them.
pub(super) struct Precession {
    /// The middle of the observations.
    pub epoch: Epoch,
    /// From the first observation to the last, s.
    pub span: f64,
    stand_in: StandIn,
    /// From the GCRF to axes that do not move, with z along the Earth's pole.
    pub axes: Matrix3<f64>,
    /// The tidal tensor `Σ mu d dᵀ / d⁵`, integrated from the first observation in equal steps.
    tides: Vec<Matrix3<f64>>,
}

/// An instant as a [`Precession`] sees it.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// From the theory's epoch, s.
    pub time: f64,
    /// The tidal tensor, integrated over that time.
    tide: Matrix3<f64>,
}

impl Precession {
    pub fn new(stand_in: StandIn, [first, last]: [Epoch; 2]) -> Self {
        let span = last - first;
        let (epoch, steps) = (first + span / 2.0, (span / TIDE_STEP).ceil().clamp(1.0, MAX_TIDE_STEPS));
        let (axes, mut tides) = (EarthOrientation::default().frame(epoch).to_itrf, vec![Matrix3::zeros()]);
        for step in 0..steps as usize {
            let bodies = Ephemeris::default().sun_and_moon(first + (step as f64 + 0.5) * span / steps);
            let tensors = bodies.into_iter().filter(|_| stand_in.has_tides).flatten().zip([MU_SUN, MU_MOON]);
            let tensor: Matrix3<f64> =
                tensors.map(|(body, mu)| axes * body * (axes * body).transpose() * (mu / body.norm().powi(5))).sum();
            tides.push(tides[step] + tensor * (span / steps));
        }
        Self { epoch, span, stand_in, axes, tides }
    }

    pub fn moment(&self, epoch: Epoch) -> Moment {
        let steps = (self.tides.len() - 1) as f64;
        let integral = |time: f64| {
            let place = ((time / self.span.max(1.0) + 0.5) * steps).clamp(0.0, steps);
            let step = place.min(steps - 1.0) as usize;
            self.tides[step] + (self.tides[step + 1] - self.tides[step]) * (place - step as f64)
        };
        let time = epoch - self.epoch;
        Moment { time, tide: integral(time) - integral(0.0) }
    }
}

/// Mean equinoctial elements at a theory's epoch, in its axes.
#[derive(Clone, Debug)]
pub(super) struct Ring {
    /// f, g, h, k, the rate of the mean longitude, and the rate of that rate.
    pub elements: DVector<f64>,
    pub retrograde: bool,
}

/// The places of the last two of a [`Ring`]'s elements.
pub(super) const MOTION: usize = 4;
pub(super) const DRIFT: usize = 5;

impl Ring {
    /// The ring of a state, which is in the theory's axes; `None` if it is unbound.
    pub fn through(precession: &Precession, state: &State, time: f64) -> Option<Self> {
        let (coordinates, retrograde) = (Coordinates::alternate_equinoctial(state), state.momentum().z < 0.0);
        let [motion, f, g, h, k, _] = coordinates.of(state);
        let then = Self { elements: DVector::from_row_slice(&[f, g, h, k, motion, 0.0]), retrograde };
        let [f, g, h, k] = then.orbit::<f64>(precession, [f, g, h, k, motion, 0.0])?.turned(-time);
        Some(Self { elements: DVector::from_row_slice(&[f, g, h, k, motion, 0.0]), retrograde })
    }

    /// With derivatives by each element.
    pub fn expanded<'a>(&self, precession: &'a Precession) -> Option<MeanOrbit<'a, Dual>> {
        self.orbit(precession, Dual::variables(std::array::from_fn(|k| self.elements[k])))
    }

    pub fn plain<'a>(&self, precession: &'a Precession) -> Option<MeanOrbit<'a, f64>> {
        self.orbit(precession, std::array::from_fn(|k| self.elements[k]))
    }

    fn orbit<'a, T: Real>(&self, precession: &'a Precession, elements: [T; 6]) -> Option<MeanOrbit<'a, T>> {
        let [f, g, h, k, motion, _] = elements;
        let (eta_squared, tilt) = (-(f * f + g * g) + 1.0, h * h + k * k);
        let (kepler_axis, eccentricity) = ((motion * motion / MU_EARTH).cbrt().recip(), f.value().hypot(g.value()));
        let is_orbit = motion.value() > 0.0 && eccentricity < MAX_ECCENTRICITY && AXES.contains(&kepler_axis.value());
        if !(is_orbit && tilt.value().is_finite()) {
            return None;
        }
        let cos_i = (-tilt + 1.0) / (tilt + 1.0);
        let rates = precession.stand_in.secular_rates(kepler_axis * eta_squared, eta_squared.sqrt(), cos_i);
        // Equinoctial elements hold the longitude of the perigee, which turns with the node as well.
        let perigee_share = rates.perigee + rates.node;
        // `motion` holds all three rates, and the mean radius is less than the mean axis by that of the anomaly.
        let axis = kepler_axis * ((perigee_share * 2.0 - rates.anomaly) / 3.0 + 1.0);
        Some(MeanOrbit {
            precession,
            elements,
            retrograde: self.retrograde,
            eccentricity,
            axis,
            neglected: precession.stand_in.neglected_of(motion.value(), axis.value(), eccentricity),
            node_rate: motion * rates.node,
            perigee_rate: motion * perigee_share,
        })
    }
}

/// A ring with its rates.
pub(super) struct MeanOrbit<'a, T> {
    precession: &'a Precession,
    pub elements: [T; 6],
    retrograde: bool,
    pub eccentricity: f64,
    pub axis: T,
    neglected: Neglected,
    node_rate: T,
    perigee_rate: T,
}

impl<'a, T: Real> MeanOrbit<'a, T> {
    /// Without derivatives.
    pub fn value(&self) -> MeanOrbit<'a, f64> {
        let Self { precession, retrograde, eccentricity, neglected, .. } = *self;
        let [axis, node_rate, perigee_rate] = [self.axis, self.node_rate, self.perigee_rate].map(|x| x.value());
        let elements = self.elements.map(|element| element.value());
        MeanOrbit { precession, elements, retrograde, eccentricity, axis, neglected, node_rate, perigee_rate }
    }

    pub fn motion(&self) -> f64 {
        self.elements[MOTION].value()
    }

    pub fn perigee_radius(&self) -> T {
        let [f, g, ..] = self.elements;
        self.axis * (-(f * f + g * g + SOFTENING).sqrt() + 1.0)
    }

    /// How far the mean longitude has advanced since the theory's epoch.
    pub fn advance(&self, time: f64) -> T {
        (self.elements[MOTION] + self.elements[DRIFT] * (time / 2.0)) * time
    }

    /// What drag, or a resonance with the Earth's turn, is likely to do to the mean motion, rad/s².
    pub fn likely_drift(&self) -> f64 {
        self.neglected.drift()
    }

    /// What the theory lacks over some seconds, as a share of the radius: short-period terms, which
    /// take part of a revolution to show, and slow ones.
    pub fn error(&self, seconds: f64) -> f64 {
        /// An error of a hundredth would let a ring at the Moon's distance fit anything.
        const MOST: f64 = 5e-3;
        /// The share of the periodic error that shows however short the time.
        const AT_ONCE: f64 = 0.03;
        let [periodic, slow] = self.neglected.by_mean_elements(seconds);
        (periodic.min(MOST) * (2.0 * self.motion() * seconds.abs()).clamp(AT_ONCE, 1.0) + slow).min(MOST)
    }

    /// f, g, h and k after the node and the perigee have turned for some time.
    fn turned(&self, time: f64) -> [T; 4] {
        let turn = |x: T, y: T, angle: T| {
            let (sin, cos) = angle.sin_cos();
            (x * cos - y * sin, x * sin + y * cos)
        };
        let [f, g, h, k, ..] = self.elements;
        let ((f, g), (h, k)) = (turn(f, g, self.perigee_rate * time), turn(h, k, self.node_rate * time));
        [f, g, h, k]
    }

    /// The ellipse at an instant. Small changes carry no derivatives.
    pub fn at(&self, moment: &Moment) -> Ellipse<T> {
        // As drag shrinks the orbit, its rates grow as the power 7/3 of the mean motion.
        let gain = (self.elements[DRIFT].value() * moment.time / self.motion()).clamp(-MAX_GAIN, MAX_GAIN);
        let mut shape = self.turned(moment.time * (1.0 + gain * 7.0 / 6.0));
        if self.precession.stand_in.has_tides {
            let changes = self.slow_changes(shape.map(|element| element.value()), moment);
            shape.iter_mut().zip(changes).for_each(|(element, change)| *element += change);
        }
        let [f, g, h, k] = shape;
        let eta_squared = (-(f * f + g * g) + 1.0).max(T::from(1.0 - MAX_ECCENTRICITY));
        let axis = self.axis * (1.0 - gain * 2.0 / 3.0);
        let flip = |v: Vector3<T>| if self.retrograde { Vector3::new(v[0], -v[1], -v[2]) } else { v };
        let [x, y] = equinoctial_axes(h, k).map(flip);
        let axes = [x, y, cross(&x, &y)];
        Ellipse {
            shape,
            retrograde: self.retrograde,
            axes,
            axis,
            eta: eta_squared.sqrt(),
            semi_latus: axis * eta_squared,
        }
    }

    /// What J3 and the tides add to f, g, h and k. The tides are Milankovitch's equations for the
    /// vectors `j = sqrt(1 - e²) ĥ` and `e`, averaged over a revolution, to first order:
    /// `Δj = K (5 e × T e - j × T j)` and `Δe = K (5 j × T e - e × T j - 2 tr(T) j × e)`, with `K = 3 / 2n`.
    fn slow_changes(&self, [f, g, h, k]: [f64; 4], moment: &Moment) -> [f64; 4] {
        let [x, y] = equinoctial_axes(h, k);
        let turned_over = Rotation3::from_matrix_unchecked(Matrix3::from_diagonal(&Vector3::new(1.0, -1.0, -1.0)));
        let own = Matrix3::from_columns(&[x, y, x.cross(&y)]);
        let axes = if self.retrograde { turned_over * own } else { own };
        let tide = axes.transpose() * moment.tide * axes * (1.5 / self.motion());
        let (e, eta) = (Vector3::new(f, g, 0.0), (1.0 - f * f - g * g).sqrt());
        let (j, stretch) = (Vector3::z() * eta, 1.0 + h * h + k * k);
        let normal = (e.cross(&(tide * e)) * 5.0 - j.cross(&(tide * j))) / eta;
        let shape = j.cross(&(tide * e)) * 5.0 - e.cross(&(tide * j)) - j.cross(&e) * (2.0 * tide.trace());
        // The equinoctial axes twist as the plane tilts.
        let twist = h * normal.x + k * normal.y;
        let north = if self.retrograde { -1.0 } else { 1.0 };
        let frozen = north * FROZEN_ECCENTRICITY * GRAVITY_RADIUS / (self.axis.value() * eta * eta) * 2.0 / stretch;
        [
            shape.x - g * twist - k * frozen,
            shape.y + f * twist + h * frozen,
            -normal.y * stretch / 2.0,
            normal.x * stretch / 2.0,
        ]
    }
}

/// A ring at one instant, in its theory's axes.
pub(super) struct Ellipse<T> {
    /// f, g, h and k.
    pub shape: [T; 4],
    retrograde: bool,
    /// Two in the plane, from the first of which longitudes count, and the normal.
    pub axes: [Vector3<T>; 3],
    pub axis: T,
    eta: T,
    pub semi_latus: T,
}

impl<T: Real> Ellipse<T> {
    /// The mean longitude in the direction of a point of the plane.
    pub fn longitude(&self, x: T, y: T) -> T {
        let ([f, g, ..], inverse_radius) = (self.shape, (x * x + y * y).sqrt().recip());
        y.atan2(x) - equation_of_centre((f * x + g * y) * inverse_radius, (f * y - g * x) * inverse_radius, self.eta)
    }

    pub fn state(&self, longitude: T) -> State<T> {
        let ([f, g, h, k], motion) = (self.shape, (self.axis.powi(-3) * MU_EARTH).sqrt());
        Coordinates::AlternateEquinoctial { retrograde: self.retrograde }.state(&[motion, f, g, h, k, longitude])
    }
}
