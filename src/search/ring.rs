//! An orbit without its phase: a ring in space, which the Earth's oblateness and the tides of the
//! Sun and Moon slowly turn.

use nalgebra::{DVector, Matrix3, Vector3};

use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::vector::cross;
use crate::astro::{Coordinates, EarthOrientation, Epoch, State, equation_of_centre, equinoctial_axes};
use crate::dynamics::{Dynamics, Neglected, StandIn, TidalImpulse, Tides};
use crate::estimate::Dual;
use crate::taylor::Real;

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
    tides: Option<Tides>,
}

/// An instant as a [`Precession`] sees it.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// From the theory's epoch, s.
    pub time: f64,
    /// Over that time.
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
    pub fn expanded(&self, precession: &Precession) -> Option<MeanOrbit<Dual>> {
        self.orbit(precession, Dual::variables(std::array::from_fn(|k| self.elements[k])))
    }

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
        // `motion` holds all three rates, and the mean radius is less than the mean axis by that of the anomaly.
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

/// A ring with its rates.
pub(super) struct MeanOrbit<T> {
    pub elements: [T; 6],
    retrograde: bool,
    pub eccentricity: f64,
    pub axis: T,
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

    /// How far the mean longitude has advanced since the theory's epoch.
    pub fn advance(&self, time: f64) -> T {
        (self.elements[MOTION] + self.elements[DRIFT] * (time / 2.0)) * time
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
        if let Some(tide) = moment.tide {
            let changes = tide.changes(shape.map(|own| own.value()), self.retrograde, self.motion(), self.axis.value());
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
