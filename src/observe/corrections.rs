//! What precise ranging adds to a ground sensor's geometry.

use nalgebra::Vector3;

use super::troposphere::Delay;
use super::{Troposphere, Weather};
use crate::astro::constants::{LIGHT_SPEED, MU_EARTH};
use crate::astro::vector::{add_along, add_multiple, along, norm, offset};
use crate::astro::{EarthFrame, Ephemeris, Epoch, Site, State, Tide};
use crate::taylor::Real;

/// A delay's rate is its change over this time each way, s.
const HALF_STEP: f64 = 0.02;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Corrections {
    pub troposphere: Option<Troposphere>,
    /// At the receiver. Without it, and at any other site, the air is the standard one.
    pub weather: Option<Weather>,
    pub has_tides: bool,
    pub has_relativity: bool,
}

/// One end of a signal at one instant.
pub(super) struct End<'a> {
    pub site: &'a Site,
    pub state: State,
    weather: Option<Weather>,
    /// If so, its site means nothing.
    is_in_orbit: bool,
}

impl End<'_> {
    pub fn acceleration(&self, frame: &EarthFrame) -> Vector3<f64> {
        let State { position, velocity } = self.state;
        if self.is_in_orbit { position * (-MU_EARTH / position.norm().powi(3)) } else { frame.spin.cross(&velocity) }
    }

    pub fn weather(&self) -> Weather {
        self.weather.unwrap_or_else(|| Weather::standard(self.site.height_m()))
    }
}

/// The ground at one instant.
pub(super) struct Ground<'a> {
    pub epoch: Epoch,
    pub frame: EarthFrame,
    pub receiver: End<'a>,
    pub source: End<'a>,
}

impl Corrections {
    #[inline]
    pub(super) fn ground<'a>(
        &self,
        epoch: Epoch,
        frame: EarthFrame,
        sites: (&'a Site, Option<&'a Site>),
        orbit: Option<State>,
    ) -> Ground<'a> {
        let bodies = || Ephemeris::default().sun_and_moon(epoch).unwrap_or([Vector3::repeat(f64::NAN); 2]);
        let tide = self.has_tides.then(|| Tide::new(epoch, &frame, bodies()));
        let end = |site: &'a Site, weather| {
            let state = tide.as_ref().map_or_else(|| site.state(&frame), |tide| site.state_in(tide, &frame));
            End { site, state, weather, is_in_orbit: false }
        };
        let in_orbit = |state| End { site: sites.0, state, weather: None, is_in_orbit: true };
        let receiver = orbit.map_or_else(|| end(sites.0, self.weather), in_orbit);
        let source = sites.1.map_or(End { ..receiver }, |site| end(site, None));
        Ground { epoch, frame, receiver, source }
    }

    pub(super) fn delays_signal(&self) -> bool {
        self.troposphere.is_some() || self.has_relativity
    }

    /// The delays of the downlink and the uplink, km, each given by its line from the ground to the object; and given the
    /// object's velocity, their rates. A monostatic sensor's legs share one zenith delay.
    #[inline(never)]
    pub(super) fn delays<T: Real>(
        &self,
        ground: &Ground,
        [down, up]: [&Vector3<T>; 2],
        velocity: Option<&Vector3<T>>,
    ) -> [(T, T); 2] {
        let Ground { receiver, source, .. } = ground;
        let air_over = |end: &End| self.troposphere.map(|model| model.over(end.site, &end.weather(), ground.epoch));
        let at_receiver = air_over(receiver);
        let at_source = if std::ptr::eq(receiver.site, source.site) { at_receiver } else { air_over(source) };
        [(receiver, at_receiver, down), (source, at_source, up)]
            .map(|(end, air, line)| self.delay((ground, end), air, line, velocity))
    }

    /// What the air and the Earth's gravity add to one leg, and to its rate.
    #[inline(never)]
    fn delay<T: Real>(
        &self,
        (ground, end): (&Ground, &End),
        air: Option<Delay>,
        line: &Vector3<T>,
        velocity: Option<&Vector3<T>>,
    ) -> (T, T) {
        let up = end.site.horizon(&ground.frame).row(2).transpose();
        let at = |seconds: f64| {
            let (mut line, place) = (*line, end.state.position + end.state.velocity * seconds);
            if let Some(velocity) = velocity {
                add_multiple(&mut line, velocity, &seconds.into());
                add_along(&mut line, &end.state.velocity, &(-seconds).into());
            }
            let (length, up) = (norm(&line), up + ground.frame.spin.cross(&up) * seconds);
            let mut delay = air.as_ref().map_or(T::zero(), |air| air.at(along(&line, &up) / length));
            if self.has_relativity {
                // Shapiro's delay (IERS Conventions 2010, Eq. 11.17). Straight through the Earth it has no limit.
                let radii = norm(&offset(&line, &place)) + place.norm();
                let ratio = (radii + length) / (radii - length).max(1.0.into());
                delay += ratio.ln() * (2.0 * MU_EARTH / (LIGHT_SPEED * LIGHT_SPEED));
            }
            delay
        };
        (at(0.0), velocity.map_or(T::zero(), |_| (at(HALF_STEP) - at(-HALF_STEP)) / (2.0 * HALF_STEP)))
    }
}
