//! What a job refuses, and how its answers differ, where states are not measured from the Earth.

use super::answer::{Body, Forecast};
use super::error::{JobError, require};
use super::orbit_body::{Elements, Orbit, Ranged};
use super::output::Output;
use super::physics::World;
use crate::astro::CentralBody;
use crate::io::StoredSet;
use crate::observe::GroundSensor;

impl World {
    /// Fails unless states are geocentric. `what` begins the message.
    pub fn require_earth(&self, what: &str) -> Result<(), JobError> {
        require(self.settings.orbits_earth(), &format!("{what} needs dynamics whose centre is the Earth"))
    }

    /// A built-in formula and a site's horizon both take a state as geocentric.
    pub fn check_sensors<'a>(&self, sensors: impl IntoIterator<Item = &'a GroundSensor>) -> Result<(), JobError> {
        let mut on_earth = sensors.into_iter().filter(|sensor| sensor.is_geocentric());
        on_earth.next().map_or(Ok(()), |sensor| {
            self.require_earth(&format!("the sensor {:?} is built in or has a site, and so", sensor.name()))
        })
    }

    /// Messages and element sets name the Earth as their centre.
    pub fn check_output(&self, output: &Output) -> Result<(), JobError> {
        let has_messages = output.patterns().chain(&output.tle).next().is_some();
        if has_messages { self.require_earth("an OPM, OEM, OMM or TLE") } else { Ok(()) }
    }

    /// Whether a set's states are measured from where its own are. The error is a sentence for the user.
    ///
    /// `iod` stores no dynamics if they are the default. Any other set without them may be in any axes.
    pub fn admit(&self, stored: &StoredSet) -> Result<(), String> {
        let is_of_iod = stored.span().is_none() && !stored.tracks().is_empty();
        let of_iod = is_of_iod.then_some(Some(CentralBody::EARTH));
        let centre = stored.dynamics().map(|own| own.centre()).or(of_iod);
        if centre.is_none_or(|centre| centre == self.settings.centre()) {
            return Ok(());
        }
        Err("the set was made under dynamics with another centre, and needs those again".into())
    }
}

impl Ranged {
    const UNDEFINED: Self = Self { value: f64::NAN, lower: f64::NAN, upper: f64::NAN };

    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { value: change(self.value), lower: change(self.lower), upper: change(self.upper) }
    }
}

impl Elements {
    /// From those whose period and heights are the Earth's.
    fn about(self, centre: Option<CentralBody>) -> Self {
        let Some(body) = centre else {
            let [a_km, e, i_deg, raan_deg, argp_deg, u_deg, period_min, perigee_height_km, apogee_height_km] =
                [Ranged::UNDEFINED; 9];
            return Self { a_km, e, i_deg, raan_deg, argp_deg, u_deg, period_min, perigee_height_km, apogee_height_km };
        };
        let height = |km: f64| km + (CentralBody::EARTH.radius() - body.radius());
        Self {
            period_min: self.period_min.map(|minutes| minutes * body.slowness()),
            perigee_height_km: self.perigee_height_km.map(height),
            apogee_height_km: self.apogee_height_km.map(height),
            ..self
        }
    }
}

impl Body {
    /// Gives each orbit the period and the heights about a centre, or no elements if there is none.
    pub(super) fn refer_to(&mut self, centre: Option<CentralBody>) {
        let (best, rivals): (_, Vec<&mut Orbit>) = match self {
            Self::Set(body) => (&mut body.orbit, body.rivals.iter_mut().map(|own| &mut own.orbit).collect()),
            Self::Fit(body) => (&mut body.orbit, body.rivals.iter_mut().map(|own| &mut own.orbit).collect()),
            Self::Forecast(body) => {
                let Forecast { orbit, rivals, .. } = &mut **body;
                (orbit, rivals.iter_mut().map(|own| &mut own.orbit).collect())
            }
            Self::Verdict(_) | Self::Identified(_) | Self::Pass(_) | Self::Decay(_) | Self::Encounter(_) => return,
            // A kept catalogue is of Earth satellites.
            Self::Placement(_) | Self::Object(_) | Self::Look(_) => return,
        };
        rivals.into_iter().chain([best]).for_each(|orbit| orbit.elements = orbit.elements.about(centre));
    }
}
