//! An orbit set at a later time.

mod compatible;
mod noise;
mod region;

pub use self::compatible::Compatibility;
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError};
use crate::estimate::IodError;
use crate::set::OrbitSet;
use crate::split::{Ads, Limits, Manifold, Patch, Split, Splitter};
use crate::taylor::{Polynomial, Shape, Supported, Taylor};

/// Carries orbit sets through time, and tests later tracks against them.
///
/// [`Multifidelity`](crate::dynamics::Multifidelity) is the dynamics to use over hours or days.
#[derive(Clone, Debug)]
pub struct Predictor<D, S = Ads> {
    dynamics: D,
    splitter: S,
    limits: Limits,
    noise_density: f64,
}

/// A set that has been carried to another time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction<const ORDER: usize = 4>
where
    Shape<ORDER, 6>: Supported,
{
    /// In the same six variables as before.
    pub set: OrbitSet<ORDER>,
    /// Empty if the set can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl<D: Dynamics> Predictor<D> {
    /// With no process noise, and splitting to an error of 100 m.
    pub fn new(dynamics: D) -> Self {
        Self { dynamics, splitter: Ads::new([0.1]), limits: Limits::default(), noise_density: 0.0 }
    }
}

/// A splitter that sees each component times a factor.
pub(crate) struct Scaled<S>(pub [f64; 6], pub S);

impl<S: Splitter> Splitter for Scaled<S> {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.1.judge(&std::array::from_fn::<_, 6, _>(|k| map[k] * self.0[k]))
    }
}

impl<S> Scaled<S> {
    /// Turns coordinates into lengths: equinoctial elements times the size of the orbit, the mean
    /// motion as a share of its own size; and velocities over the angular rate.
    pub(crate) fn to_lengths(coordinates: Coordinates, near: &State, splitter: S) -> Self {
        let factors = if coordinates == Coordinates::Cartesian {
            let time = Some(near.position.norm() / near.velocity.norm()).filter(|time| time.is_normal());
            std::array::from_fn(|k| if k < 3 { 1.0 } else { time.unwrap_or(1.0) })
        } else {
            let (axis, motion) = (near.inverse_axis().recip(), coordinates.of(near)[0]);
            std::array::from_fn(|k| if k == 0 { axis / motion } else { axis })
        };
        Self(factors, splitter)
    }
}

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// With another rule for splitting. It sees six components that are all lengths: the
    /// equinoctial elements times the semi-major axis, in km.
    pub fn splitter<New: Splitter>(self, splitter: New) -> Predictor<D, New> {
        Predictor { dynamics: self.dynamics, splitter, limits: self.limits, noise_density: self.noise_density }
    }

    /// With other limits on splitting.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// With white noise in each component of the acceleration, for forces that the dynamics lack.
    /// `density` is the root of its power spectral density, in km/s^1.5: the velocity walks by
    /// `density sqrt(t)`.
    #[must_use]
    pub fn process_noise(self, density: f64) -> Self {
        Self { noise_density: density, ..self }
    }

    /// The coordinates in which a set stays most nearly linear.
    fn coordinates(&self, near: &State) -> Coordinates {
        let is_bound = self.dynamics.orbits_earth() && near.period().is_some();
        if is_bound { Coordinates::alternate_equinoctial(near) } else { Coordinates::Cartesian }
    }

    /// The set at another time, split further where it has grown nonlinear and merged where it no
    /// longer is. Parts that decay or escape are left out, with a warning.
    ///
    /// An [admissible region](crate::iod::Iod::admissible_region) stays Cartesian and loses no part,
    /// and the limits on splitting count only what is added to it. See [`Warning::Dispersed`].
    pub fn propagate<const O: usize>(&self, set: &OrbitSet<O>, to: Epoch) -> Result<Prediction<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        if set.is_region() {
            return self.carry_region(set, to);
        }
        let nominal = self.dynamics.propagate(set.nominal(), set.epoch(), to)?;
        let coordinates = self.coordinates(&nominal);
        let carry = |patch: &Patch<O, 6, 6>| carry(&self.dynamics, set, patch, to, coordinates, &nominal);
        let (mut starts, mut lost, mut error) = (Vec::new(), Vec::new(), IodError::NoOrbit);
        for patch in set.manifold().patches() {
            match carry(patch) {
                Ok(map) => starts.push(Patch::new(patch.domain.clone(), map, patch.quality)),
                Err(cause) => {
                    lost.push(&patch.domain);
                    error = cause.into();
                }
            }
        }
        if starts.is_empty() {
            return Err(error);
        }
        let splitter = Scaled::to_lengths(coordinates, &nominal, &self.splitter);
        let limits = Limits::new(self.limits.depth, self.limits.domains.max(starts.len()));
        let manifold = Manifold::refine(starts, &splitter, limits, |part| {
            set.manifold().restricted_to(&part.domain).and_then(|source| carry(&source).ok()).ok_or(()).into()
        });
        let mut carried = OrbitSet::from_parts(to, nominal, coordinates, manifold.merge(&splitter));
        carried.turn = set.turn;
        carried.noise_root = noise::carried(&self.dynamics, set, to, coordinates, self.noise_density)?;
        let warnings = [carried.warning(), (!lost.is_empty()).then(|| Warning::PartLost(set.share_in(&lost)))];
        Ok(Prediction { set: carried, warnings: warnings.into_iter().flatten().collect() })
    }
}

/// One patch at another time, in `coordinates`, with its longitude on the turn that the nominal
/// orbit's and its own mean motion lead to.
pub(crate) fn carry<const O: usize>(
    dynamics: &impl Dynamics,
    set: &OrbitSet<O>,
    patch: &Patch<O, 6, 6>,
    to: Epoch,
    coordinates: Coordinates,
    nominal: &State,
) -> Result<[Taylor<O, 6>; 6], DynamicsError>
where
    Shape<O, 6>: Supported,
{
    let map = coordinates.of(&dynamics.propagate(&set.coordinates().state(&patch.map), set.epoch(), to)?);
    if !map.iter().all(Taylor::is_finite) {
        return Err(DynamicsError::Unsupported("the orbit is unbound"));
    }
    let mut reference = coordinates.of(nominal);
    let (start, nominal_start) = (
        coordinates.of(&set.coordinates().state(&patch.map.each_ref().map(Taylor::value))),
        coordinates.of(set.nominal()),
    );
    let lead = if set.coordinates() == coordinates { patch.map[5].value() - nominal_start[5] } else { 0.0 };
    reference[5] += lead + (start[0] - nominal_start[0]) * (to - set.epoch());
    Ok(coordinates.near(map, &reference))
}
