//! When the orbits of a set come down.
//!
//! A lifetime is far from a polynomial in the set's variables, and depends on the whole history of the air. So single
//! orbits are drawn and integrated, each through its own air.

use nalgebra::DVector;

use crate::astro::constants::{DAY, EARTH_FLATTENING, EARTH_RADIUS};
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, Nature};
use crate::estimate::{IodError, Parameter, ParameterEstimate, SPAN_SIGMAS, Unknown};
use crate::observe::Noise;
use crate::set::OrbitSet;
use crate::taylor::{Shape, Supported};
use crate::{Runner, Warning};

/// An object is down at this height above the ellipsoid, km: about where it breaks up.
const DOWN_HEIGHT: f64 = 80.0;
/// An orbit whose two-body perigee is under this height, km, is watched for that.
const WATCHED_HEIGHT: f64 = 140.0;
/// Its height is then read so often, s.
const WATCH_STEP: f64 = 15.0;
/// A force that varies is held for so long, s: far less than its correlation time.
const HOLD: f64 = 5400.0;
/// The longest horizon, s.
const CENTURY: f64 = 36_525.0 * DAY;
/// So many draws of the set are tried for each that is wanted, since some may have a negative coefficient.
const TRIES: usize = 100;

/// Whether an Earth orbit has re-entered.
pub(crate) fn is_down(state: &State) -> bool {
    let radius = state.position.norm();
    radius - EARTH_RADIUS * (1.0 - EARTH_FLATTENING * (state.position.z / radius).powi(2)) < DOWN_HEIGHT
}

/// Finds the times at which the orbits of a set re-enter: when they first sink to 80 km, or about another body, when
/// the dynamics say that they have decayed.
///
/// The cost is that of integrating each draw over its whole life.
///
/// ```
/// use orbitset::dynamics::forces::Drag;
/// use orbitset::fit::Parameter;
/// use orbitset::predict::Reentry;
/// use orbitset::{Serial, prelude::*};
///
/// let start = Coordinates::Keplerian.state(&[6540.0, 0.001, 0.9, 1.0, 2.0, 3.0]);
/// let set: OrbitSet = OrbitSet::from_equinoctial_gaussian(Epoch::J2000, &start, &(Matrix6::identity() * 1e-8))?;
///
/// // The drag coefficient is known to a tenth.
/// let cd = Parameter::new("cd", 2.2, 0.22, |_, cd| Numerical::new(Drag::new(cd, 0.01)));
/// let reentry = Reentry::new(Numerical::new(Drag::new(2.2, 0.01))).drag(cd).draws(40);
/// let times = reentry.times(&set, &Serial)?;
/// assert_eq!(times.probability(), 1.0);
/// assert!(times.quantile(0.05) < times.quantile(0.95));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Reentry<D> {
    dynamics: D,
    parameters: Vec<Parameter<D>>,
    horizon: f64,
    draws: usize,
    seed: u64,
}

/// When the orbits that were drawn from a set came down.
#[derive(Clone, Debug, PartialEq)]
pub struct ReentryTimes {
    /// In order.
    times: Vec<Epoch>,
    draws: usize,
    until: Epoch,
    warnings: Vec<Warning>,
}

impl ReentryTimes {
    /// The end of the search.
    pub fn until(&self) -> Epoch {
        self.until
    }

    /// The share that is down by then.
    pub fn probability(&self) -> f64 {
        self.times.len() as f64 / self.draws as f64
    }

    /// The time by which the object is down with this probability; `None` if that is after the end of the search. The
    /// probability is good to `sqrt(p (1 - p) / draws)`, and the first and the last draw stand for all beyond them.
    pub fn quantile(&self, probability: f64) -> Option<Epoch> {
        // A further draw falls before the k-th of n with a probability of k / (n + 1).
        let rank = (probability * (self.draws + 1) as f64 - 1.0).clamp(0.0, (self.draws - 1) as f64);
        let (before, after) = (*self.times.get(rank as usize)?, *self.times.get(rank.ceil() as usize)?);
        rank.is_finite().then(|| before + (rank.fract() * (after - before)).round())
    }

    /// Empty if it can be taken at face value. A force that the set has an estimate of, and that was not among the
    /// parameters, gives one.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time of each draw that came down, in order.
    pub fn all(&self) -> &[Epoch] {
        &self.times
    }
}

/// A value of a parameter that the set has no estimate of.
fn from_prior(unknown: &Unknown, noise: &mut Noise) -> f64 {
    match unknown.population {
        Some(population) => population.draw(noise.uniform(), noise.gaussian()),
        // Log-normal about its value, and reaching as high at three sigmas as the Gaussian does.
        None if unknown.is_non_negative => {
            let reach = 1.0 + SPAN_SIGMAS * unknown.sigma / unknown.mean.max(f64::MIN_POSITIVE);
            Some(unknown.mean * reach.powf(noise.gaussian() / SPAN_SIGMAS)).filter(|x| x.is_finite()).unwrap_or(0.0)
        }
        None => unknown.at(noise.gaussian()),
    }
}

/// The state at `to`, or the time at which the orbit came down as [`DynamicsError::Decayed`].
fn fly(dynamics: &impl Dynamics, state: &State, from: Epoch, to: Epoch) -> Result<State, DynamicsError> {
    let is_low = |state: &State| state.perigee_radius() < EARTH_RADIUS + WATCHED_HEIGHT;
    let end = dynamics.propagate(state, from, to);
    if !dynamics.orbits_earth() || (!is_low(state) && end.is_ok_and(|end| !is_low(&end))) {
        return end;
    }
    let steps = (0..).map(|k| from + f64::from(k) * WATCH_STEP).take_while(|&at| at < to);
    let (epochs, mut down): (Vec<_>, Option<Epoch>) = (steps.chain([to]).collect(), None);
    // This fails only where `end` has, and what it visits before then counts.
    _ = dynamics.trajectory(state, from, &epochs, &mut |k, state| {
        down = down.into_iter().chain(is_down(state).then_some(epochs[k])).min();
    });
    down.map_or(end, |at| Err(DynamicsError::Decayed(at)))
}

impl<D: Dynamics> Reentry<D> {
    /// For dynamics that are taken as exact, with 200 draws over 30 days.
    pub fn new(dynamics: D) -> Self {
        Self { dynamics, parameters: Vec::new(), horizon: 30.0 * DAY, draws: 200, seed: 1 }
    }

    /// With an uncertain number of the dynamics. If the set has an estimate of that name, it is drawn together with the
    /// state. Otherwise it is drawn from its prior, which for a [non-negative](Parameter::non_negative) one is
    /// log-normal.
    #[must_use]
    pub fn parameter(mut self, parameter: Parameter<D>) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// With the [parameter](Self::parameter) that drag is proportional to. It also changes in time, as the real air does
    /// about a mean atmosphere: its logarithm is a Gauss-Markov process of 0.2 and 12 hours, plus a random walk of 0.1
    /// in a day.
    #[must_use]
    pub fn drag(self, mut coefficient: Parameter<D>) -> Self {
        coefficient.unknown.variation = Some(Nature::new(false).drag);
        self.parameter(coefficient.non_negative())
    }

    /// With a search of so many seconds from the set's epoch, up to a century.
    #[must_use]
    pub fn horizon(self, seconds: f64) -> Self {
        Self { horizon: if seconds > 0.0 { seconds.min(CENTURY) } else { 0.0 }, ..self }
    }

    /// With so many orbits, and at least one.
    #[must_use]
    pub fn draws(self, count: usize) -> Self {
        Self { draws: count.max(1), ..self }
    }

    /// With another seed.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws orbits from a set by their likelihood, and follows each until it comes down.
    ///
    /// # Errors
    /// [`IodError::Dynamics`] if the dynamics cannot follow one of them, and [`IodError::Needs`] if too few can be drawn
    /// whose non-negative parameters are so.
    pub fn times<const O: usize>(&self, set: &OrbitSet<O>, runner: &impl Runner) -> Result<ReentryTimes, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let starts = self.starts(&set.parameters(), &mut set.samples_with_parameters(self.seed))?;
        let forces = set.likelihood.iter().flat_map(|own| &own.parameters).filter(|own| !own.kind.is_bias);
        let unused = forces.filter(|force| self.parameters.iter().all(|own| own.unknown.name != force.name));
        let warnings = unused.map(|own| Warning::UnusedParameter(own.name.clone())).chain(set.warning()).collect();
        Ok(ReentryTimes { warnings, ..self.follow(set.epoch(), &starts, runner)? })
    }

    /// Each draw's state, and its value of each parameter. `orbits` gives states with values for the `estimates`.
    fn starts(
        &self,
        estimates: &[ParameterEstimate],
        orbits: &mut dyn Iterator<Item = (State, DVector<f64>)>,
    ) -> Result<Vec<(State, Vec<f64>)>, IodError> {
        // The set's own draws take the first two streams.
        let mut noise = Noise::seeded(self.seed).stream(2);
        let start = |(state, estimated): (State, DVector<f64>)| {
            let value = |Parameter { unknown, .. }: &Parameter<D>| {
                let place = estimates.iter().position(|own| own.name == unknown.name);
                let value = place.map_or_else(|| from_prior(unknown, &mut noise), |k| estimated[k]);
                (value >= 0.0 || !unknown.is_non_negative).then_some(value)
            };
            Some((state, self.parameters.iter().map(value).collect::<Option<_>>()?))
        };
        let starts: Vec<_> = orbits.take(self.draws.saturating_mul(TRIES)).filter_map(start).take(self.draws).collect();
        let is_whole = starts.len() == self.draws;
        is_whole.then_some(starts).ok_or(IodError::Needs("a set of orbits whose coefficients are not negative"))
    }

    fn follow(
        &self,
        from: Epoch,
        starts: &[(State, Vec<f64>)],
        runner: &impl Runner,
    ) -> Result<ReentryTimes, IodError> {
        let (until, seeded) = (from + self.horizon, Noise::seeded(self.seed));
        let ends = runner.map(starts.len(), |k| self.end_of(&starts[k], [from, until], seeded.stream(3 + k as u64)));
        let mut times = ends.into_iter().filter_map(Result::transpose).collect::<Result<Vec<_>, _>>()?;
        times.sort_unstable();
        Ok(ReentryTimes { times, draws: starts.len(), until, warnings: Vec::new() })
    }

    /// When one orbit comes down, if it does within a span.
    fn end_of(
        &self,
        (start, values): &(State, Vec<f64>),
        [mut from, until]: [Epoch; 2],
        mut noise: Noise,
    ) -> Result<Option<Epoch>, DynamicsError> {
        let mut gaussian = || noise.gaussian();
        let mut histories: Vec<_> =
            self.parameters.iter().map(|own| Some(own.unknown.variation?.history(HOLD, &mut gaussian))).collect();
        let mut state = *start;
        while from < until {
            let mut tuned = None;
            for ((parameter, value), history) in self.parameters.iter().zip(values).zip(&mut histories) {
                let factor = history.as_mut().map_or(1.0, |own| own.next_factor(&mut gaussian));
                tuned = Some(parameter.applied(tuned.as_ref().unwrap_or(&self.dynamics), value * factor));
            }
            let to = until.min(from + HOLD);
            match fly(tuned.as_ref().unwrap_or(&self.dynamics), &state, from, to) {
                Ok(end) => (state, from) = (end, to),
                Err(DynamicsError::Decayed(at)) => return Ok(Some(at)),
                Err(DynamicsError::StruckMoon(_)) => break,
                Err(cause) => return Err(cause),
            }
        }
        Ok(None)
    }
}
