//! How far in time a job goes. A mistyped year would otherwise cost many minutes, and give a result that means nothing.

use super::physics::World;
use crate::Warning;
use crate::astro::constants::{DAY, SHORTEST_PERIOD, YEAR};
use crate::astro::{Epoch, State};
use crate::estimate::main_stretch;
use crate::io::NamedTrack;

/// The most revolutions that an orbit is integrated over: 3 years of a low orbit, and 55 of a geostationary one.
const MAX_REVOLUTIONS: f64 = 20_000.0;

impl World {
    /// Refuses to integrate an orbit over the span of some instants, if that is too far. An orbit that is not known yet is
    /// taken for the lowest. The error is a sentence for the user.
    pub fn check_reach(&self, orbit: Option<&State>, instants: &[Epoch]) -> Result<(), String> {
        let lowest = self.settings.orbits_earth().then_some(SHORTEST_PERIOD);
        let period = match orbit {
            Some(state) => {
                self.settings.centre().and_then(|body| body.period(state)).map(|own| own.max(lowest.unwrap_or(0.0)))
            }
            None => lowest,
        };
        let reach = period.filter(|_| self.is_integrated()).map_or(f64::INFINITY, |period| MAX_REVOLUTIONS * period);
        let span = instants.iter().min().zip(instants.iter().max());
        let Some((&first, &last)) = span.filter(|&(&first, &last)| last - first > reach) else { return Ok(()) };
        let whose =
            if orbit.is_some() { "of this orbit" } else { "of a low orbit, as one is taken to be without a --guess" };
        Err(format!(
            "from {first:.10} to {last:.10} is {:.1} years, and the limit is {MAX_REVOLUTIONS} revolutions, or {:.1} years {whose}: is a year mistyped?",
            (last - first) / YEAR,
            reach / YEAR,
            first = first.to_string(),
            last = last.to_string(),
        ))
    }
}

/// The first and the last time tag of some tracks. Unless `with_strays`, a few that are most of a year from the rest do
/// not count.
pub(super) fn span(tracks: &[NamedTrack], with_strays: bool) -> Vec<Epoch> {
    let mut tags: Vec<_> = tracks.iter().flat_map(|named| named.track.observations()).map(|seen| seen.epoch).collect();
    tags.sort_unstable();
    let main = if with_strays || tags.is_empty() { &tags[..] } else { &tags[main_stretch(&tags)] };
    main.first().into_iter().chain(main.last()).copied().collect()
}

/// The tracks of one object without their stray time tags, each with a warning if it had any; `None` if there are none.
pub(super) fn without_strays(tracks: &[NamedTrack]) -> Option<Vec<NamedTrack>> {
    let (first, last) = (
        tracks.iter().filter_map(|own| own.track.start()).min()?,
        tracks.iter().filter_map(|own| own.track.end()).max()?,
    );
    // Most tracks are done with at once.
    (last - first > DAY).then_some(())?;
    let main = Some(span(tracks, false)).filter(|main| *main != [first, last])?;
    let trimmed = |named: &NamedTrack| {
        let (kept, strays): (Vec<_>, Vec<_>) =
            named.track.observations().iter().cloned().partition(|seen| (main[0]..=main[1]).contains(&seen.epoch));
        let warnings = named.warnings.iter().cloned().chain(strays.first().map(|seen| Warning::StrayTime(seen.epoch)));
        NamedTrack { track: kept.into_iter().collect(), warnings: warnings.collect(), ..named.clone() }
    };
    Some(tracks.iter().map(trimmed).collect())
}
