//! SGP4 element sets, from two lines or from the keywords of an OMM.

use std::f64::consts::{PI, TAU};

use super::block::{Block, NO_UNIT};
use super::catalogue::{Catalogue, Key, check_state, identity};
use crate::astro::State;
use crate::astro::constants::DAY;
use crate::dynamics::MeanElements;
use crate::io::ccsds::time::TimeSystem;
use crate::io::error::Fault;
use crate::io::text::Lines;
use crate::io::tle::{self, Tle, check_ephemeris_type};

pub(super) const EXTENDED_THEORY: &[&str] = &["BTERM", "AGOM"];
/// The names that an OMM must have for SGP4, each with its spellings.
pub(super) const CONVENTIONS: [(&str, &[&str]); 3] = [
    ("MEAN_ELEMENT_THEORY", &["SGP4", "SGP/SGP4", "TLE"]),
    ("CENTER_NAME", &["EARTH"]),
    ("REF_FRAME", &["TEME", "TEMEOFDATE"]),
];

/// Its state at its own epoch, if it has one.
fn own_state(set: &Tle) -> Result<State, Fault> {
    let MeanElements { mean_motion, eccentricity, inclination, .. } = set.elements;
    if !(mean_motion > 0.0 && (0.0..1.0).contains(&eccentricity) && (0.0..=PI).contains(&inclination)) {
        return Err(
            "expected a positive mean motion, an eccentricity from 0 to under 1, and an inclination from 0 to 180°"
                .into(),
        );
    }
    let state = set.state(set.epoch).map_err(|cause| format!("SGP4 fails at the set's own epoch: {cause}"))?;
    Ok(check_state(state)?)
}

/// Adds the set that ends on a line, or leaves it out if it cannot be used: a whole catalogue has old and decayed ones.
fn add(set: Result<Tle, Fault>, (line, names): (usize, Option<Key>), catalogue: &mut Catalogue) -> Result<(), Fault> {
    match set.and_then(|set| Ok((own_state(&set)?, set))) {
        Ok((state, set)) => {
            let key = set.object().number.map(Key::Number).or(names).unwrap_or_else(|| catalogue.unnamed());
            catalogue.count::<(Tle, State)>()?;
            catalogue.object(key, &set.object())?.sets.push((set, state));
        }
        Err(fault) => catalogue.left_out.add(fault.on_line(line)),
    }
    Ok(())
}

pub(super) fn read_two_line(lines: Lines, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let doubt = tle::file::for_each(lines, &mut |set, line| add(set, (line, None), catalogue))?;
    catalogue.left_out.extend(doubt);
    Ok(())
}

pub(super) fn add_omm(omm: &Block, catalogue: &mut Catalogue) -> Result<(), Fault> {
    add(of_omm(omm), (omm.line, Key::named(omm)), catalogue)
}

fn of_omm(omm: &Block) -> Result<Tle, Fault> {
    CONVENTIONS.iter().try_for_each(|(keyword, names)| omm.expect(keyword, names))?;
    if omm.has("EPHEMERIS_TYPE") {
        check_ephemeris_type(omm.number("EPHEMERIS_TYPE", NO_UNIT)?)
            .map_err(|cause| omm.fault("EPHEMERIS_TYPE", cause))?;
    }
    if let Some(keyword) = EXTENDED_THEORY.iter().find(|keyword| omm.number(keyword, "m**2/kg").is_ok_and(|x| x != 0.0))
    {
        return Err(omm.fault(keyword, format!("{keyword} belongs to SGP4-XP, which is not read; only SGP4 is")));
    }
    let system = omm.named("TIME_SYSTEM", TimeSystem::named)?;
    let epoch = omm.time("EPOCH", system)?;
    if omm.optional_time("REF_FRAME_EPOCH", system)?.is_some_and(|frame| frame != epoch) {
        return Err(omm.fault("REF_FRAME_EPOCH", "SGP4's elements are in the TEME of their own EPOCH, and no other"));
    }
    let angle = |keyword| omm.number(keyword, "deg").map(f64::to_radians);
    let elements = MeanElements {
        mean_motion: omm.number("MEAN_MOTION", "rev/day")? * TAU / DAY,
        eccentricity: omm.number("ECCENTRICITY", NO_UNIT)?,
        inclination: angle("INCLINATION")?,
        node: angle("RA_OF_ASC_NODE")?,
        perigee: angle("ARG_OF_PERICENTER")?,
        mean_anomaly: angle("MEAN_ANOMALY")?,
    };
    Ok(Tle::new(epoch, elements, omm.number("BSTAR", "1/ER")?).with_object(&identity(omm)?))
}
