//! A *ring* is an orbit without its phase: an ellipse in mean elements, which the Earth's oblateness and the tides of
//! the Sun and Moon slowly turn.

use nalgebra::{DVector, Matrix3, Vector3};

use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::vector::cross;
use crate::astro::{Coordinates, EarthOrientation, Epoch, State, equinoctial_axes, mean_longitude};
use crate::dynamics::{Dynamics, Neglected, StandIn, TidalImpulse, Tides};
use crate::estimate::Dual;
use crate::taylor::Real;

/// A more eccentric ring is not taken for an Earth orbit, however well it fits.
const MAX_ECCENTRICITY: f64 = 0.985;
/// Semi-major axes that a ring may have, km.
const AXES: std::ops::Range<f64> = 0.8 * EARTH_RADIUS..5e5;
/// Added to the square of the eccentricity, to keep a circular ring's derivatives finite.
const SOFTENING: f64 = 1e-12;
/// Largest relative change of the mean motion, by drag, that is applied to a ring's size and secular rates.
const MAX_GAIN: f64 = 0.05;

/// The reference epoch and axes of all the rings of a search, and the secular perturbations that turn them.
pub(super) struct Precession {
    /// The middle of the observations.
    pub epoch: Epoch,
    /// From the first observation to the last, s.
    pub span: f64,
    stand_in: StandIn,
    /// Rotation from the GCRF to inertial axes with z along the Earth's pole: the ITRF, frozen at `epoch`.
    pub axes: Matrix3<f64>,
    tides: Option<Tides>,
}

/// An instant, relative to the epoch of a [`Precession`].
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// Time since the reference epoch, s.
    pub time: f64,
    /// The tides of the Sun and Moon, integrated over that time.
    tide: Option<TidalImpulse>,
}

impl Precession {
    pub fn new(dynamics: &impl Dynamics, stand_in: StandIn, [first, last]: [Epoch; 2]) -> Self {
        let epoch = first + (last - first) / 2.0;
        let axes = EarthOrientation::default().frame(epoch).to_itrf;
        Self { epoch, span: last - first, stand_in, axes, tides: Tides::of(dynamics, [first, last], &axes) }
    }

    pub fn moment(&self, epoch: Epoch) -> Moment {
        Moment { time: epoch - self.epoch, tide: self.tides.as_ref().map(|own| own.between(self.epoch, epoch)) }
    }
}

/// Mean equinoctial elements at the epoch of a [`Precession`], in its axes.
#[derive(Clone, Debug)]
pub(super) struct Ring {
    /// f, g, h, k; the rate of the mean longitude, rad/s; and its derivative (the *drift*, from drag), rad/s².
    pub elements: DVector<f64>,
    pub retrograde: bool,
}

/// Index of the rate of the mean longitude among a [`Ring`]'s elements.
pub(super) const MOTION: usize = 4;
/// Index of the drift.
pub(super) const DRIFT: usize = 5;

impl Ring {
    /// The ring of a state in the precession's axes, `time` seconds after its epoch; `None` if it is no Earth orbit.
    pub fn through(precession: &Precession, state: &State, time: f64) -> Option<Self> {
        let (coordinates, retrograde) = (Coordinates::alternate_equinoctial(state), state.momentum().z < 0.0);
        let [motion, f, g, h, k, _] = coordinates.of(state);
        let then = Self { elements: DVector::from_row_slice(&[f, g, h, k, motion, 0.0]), retrograde };
        let [f, g, h, k] = then.orbit::<f64>(precession, [f, g, h, k, motion, 0.0])?.turned(-time);
        Some(Self { elements: DVector::from_row_slice(&[f, g, h, k, motion, 0.0]), retrograde })
    }

    /// The ring with its secular rates, and with derivatives by each element.
    pub fn expanded(&self, precession: &Precession) -> Option<MeanOrbit<Dual>> {
        self.orbit(precession, Dual::variables(std::array::from_fn(|k| self.elements[k])))
    }

    /// The ring with its secular rates, without derivatives.
    pub fn plain(&self, precession: &Precession) -> Option<MeanOrbit<f64>> {
        self.orbit(precession, std::array::from_fn(|k| self.elements[k]))
    }

    fn orbit<T: Real>(&self, precession: &Precession, elements: [T; 6]) -> Option<MeanOrbit<T>> {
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
        // `motion` includes all three secular rates. J2 also lowers the mean radius below the mean semi-major axis, by
        // the relative rate of the anomaly.
        let axis = kepler_axis * ((perigee_share * 2.0 - rates.anomaly) / 3.0 + 1.0);
        Some(MeanOrbit {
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

/// A ring with the secular rates of its node and of its longitude of perigee, rad/s.
pub(super) struct MeanOrbit<T> {
    pub elements: [T; 6],
    retrograde: bool,
    pub eccentricity: f64,
    /// Semi-major axis, km, reduced to give the mean radius under J2.
    pub axis: T,
    /// The model error of the stand-in on this orbit.
    pub neglected: Neglected,
    node_rate: T,
    perigee_rate: T,
}

impl<T: Real> MeanOrbit<T> {
    /// Without derivatives.
    pub fn value(&self) -> MeanOrbit<f64> {
        let Self { retrograde, eccentricity, neglected, .. } = *self;
        let [axis, node_rate, perigee_rate] = [self.axis, self.node_rate, self.perigee_rate].map(|x| x.value());
        let elements = self.elements.map(|element| element.value());
        MeanOrbit { elements, retrograde, eccentricity, axis, neglected, node_rate, perigee_rate }
    }

    pub fn motion(&self) -> f64 {
        self.elements[MOTION].value()
    }

    pub fn perigee_radius(&self) -> T {
        let [f, g, ..] = self.elements;
        self.axis * (-(f * f + g * g + SOFTENING).sqrt() + 1.0)
    }

    /// How far the mean longitude advances, rad, in `time` seconds from the reference epoch.
    pub fn advance(&self, time: f64) -> T {
        (self.elements[MOTION] + self.elements[DRIFT] * (time / 2.0)) * time
    }

    /// f, g, h and k after the node and the perigee have precessed for `time` seconds.
    fn turned(&self, time: f64) -> [T; 4] {
        let turn = |x: T, y: T, angle: T| {
            let (sin, cos) = angle.sin_cos();
            (x * cos - y * sin, x * sin + y * cos)
        };
        let [f, g, h, k, ..] = self.elements;
        let ((f, g), (h, k)) = (turn(f, g, self.perigee_rate * time), turn(h, k, self.node_rate * time));
        [f, g, h, k]
    }

    /// The ellipse at an instant. The small corrections for drag and tides carry no derivatives.
    pub fn at(&self, moment: &Moment) -> Ellipse<T> {
        // As drag shrinks the orbit, J2's rates grow as n^(7/3). Their average over the interval gains half as much.
        let gain = (self.elements[DRIFT].value() * moment.time / self.motion()).clamp(-MAX_GAIN, MAX_GAIN);
        let mut shape = self.turned(moment.time * (1.0 + gain * 7.0 / 6.0));
        if let Some(tide) = moment.tide {
            let changes = tide.changes(shape.map(|own| own.value()), self.retrograde, self.motion(), self.axis.value());
            shape.iter_mut().zip(changes).for_each(|(element, change)| *element += change);
        }
        let [f, g, h, k] = shape;
        let eta_squared = (-(f * f + g * g) + 1.0).max(T::from(1.0 - MAX_ECCENTRICITY));
        let axis = self.axis * (1.0 - gain * 2.0 / 3.0);
        let [mut x, mut y] = equinoctial_axes(h, k);
        if self.retrograde {
            (x[1], x[2], y[1], y[2]) = (-x[1], -x[2], -y[1], -y[2]);
        }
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
}

/// A ring at one instant, in the axes of its [`Precession`].
pub(super) struct Ellipse<T> {
    /// f, g, h and k.
    pub shape: [T; 4],
    retrograde: bool,
    /// The two equinoctial axes in the plane, with longitudes measured from the first, and the normal.
    pub axes: [Vector3<T>; 3],
    pub axis: T,
    /// `sqrt(1 - e²)`.
    eta: T,
    pub semi_latus: T,
}

impl<T: Real> Ellipse<T> {
    /// The mean longitude at which the object lies in the direction `(x, y)` of the plane's axes.
    pub fn longitude(&self, x: T, y: T) -> T {
        let ([f, g, ..], inverse_radius) = (self.shape, (x * x + y * y).sqrt().recip());
        mean_longitude([x * inverse_radius, y * inverse_radius], [f, g], self.eta)
    }

    pub fn state(&self, longitude: T) -> State<T> {
        let ([f, g, h, k], motion) = (self.shape, (self.axis.powi(-3) * MU_EARTH).sqrt());
        Coordinates::AlternateEquinoctial { retrograde: self.retrograde }.state(&[motion, f, g, h, k, longitude])
    }
}
