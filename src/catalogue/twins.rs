//! Entries that may be of one object, and what is kept when two become one.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector6;

use super::entry::{Entry, KnownOrbit};
use super::flight::{Flight, Motion};
use super::gate::reach_of_burn;
use super::outlook::{Hypothesis, Outlook, is_plausible, stray};
use super::sight::sample_of_orbit;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, MeanChart, StandIn};
use crate::estimate::SPAN_SIGMAS;
use crate::fit::Manoeuvre;
use crate::io::Identity;
use crate::sorting::Sorting;

/// A new object may be a known one after a burn of up to this size, km/s: more than any station-keeping takes.
const LARGEST_BURN: f64 = 0.03;

/// How far a new orbit is from a known one, as a share of what a burn could do; `None` if it is further.
pub(crate) fn remoteness(known: &KnownOrbit, (state, epoch): (&State, Epoch)) -> Option<f64> {
    let (stand_in, seconds) = (StandIn::REAL, epoch - known.epoch());
    let (neglected, motion) = (stand_in.neglected(state), TAU / state.period()?);
    let [along, across] = reach_of_burn(state, LARGEST_BURN, seconds);
    let of_motion = 1.5 * across * motion + SPAN_SIGMAS * neglected.motion(seconds);
    // The osculating period is good enough to rule out most at once.
    ((TAU / known.period() - motion).abs() < of_motion + SPAN_SIGMAS * neglected.shape(0.0) * motion).then_some(())?;
    let there = match known {
        KnownOrbit::Set(set) => stand_in.propagate(&set.nominal(), set.epoch(), epoch).ok(),
        KnownOrbit::Elements(all) => all.last()?.state(epoch),
    };
    let chart = MeanChart { stand_in, coordinates: Coordinates::alternate_equinoctial(state) };
    let own = chart.of(state, epoch);
    let apart = Vector6::from(chart.coordinates.near(chart.of(&there?, epoch), &own)) - Vector6::from(own);
    // The plane's elements are half its angles.
    let shape = apart.rows(1, 2).norm().max(4.0 * apart.rows(3, 2).norm() / (1.0 + own[3] * own[3] + own[4] * own[4]));
    let shares = [
        apart[0].abs() / of_motion,
        shape / (across + SPAN_SIGMAS * neglected.shape(seconds)),
        apart[5].abs() / (along + SPAN_SIGMAS * neglected.phase(seconds)).min(2.0 * PI),
    ];
    shares.iter().all(|&share| share < 1.0).then(|| shares.into_iter().fold(0.0, f64::max))
}

/// Whether two orbits agree, and are precise enough that no two objects would by chance.
pub(super) fn are_one_orbit(one: &Motion, other: &Motion) -> bool {
    let judge = || {
        let block = other.belief.marginal_block()?;
        let flight = Flight::new(one, false, &[], &[block.epoch])?;
        let outlook = Outlook::new(flight, vec![(0, sample_of_orbit(&block))], block.variance_factor());
        let found = outlook.explain(&[outlook.place_of(0)?], Hypothesis::default())?;
        Some(is_plausible(found.excess, 1) && found.score < stray())
    };
    judge().unwrap_or(false)
}

/// Whether the first of two entries of one object keeps its names: one with a given number does, or else the older.
pub(super) fn keeps_names(one: &Entry, other: &Entry) -> bool {
    let rank = |own: &Entry| (!own.has_given_number, own.object.number.unwrap_or(u32::MAX));
    rank(one) <= rank(other)
}

/// One entry in place of two. It has the orbit and the window of `fitted`, and the names of `keeper`.
pub(super) fn joined(fitted: Entry, keeper: &Entry, other: &Entry) -> Entry {
    let (mut object, mut watch) = (keeper.object.clone(), keeper.watch.clone());
    object.complete_from(&Identity { number: None, ..other.object.clone() });
    watch.join(&other.watch);
    let is_left_out = |own: &Entry| own.has_earlier || own.tracks.iter().any(|k| !fitted.tracks.contains(k));
    let is_new = |own: &&Manoeuvre| {
        fitted.burns.iter().all(|kept| kept.window[1] < own.window[0] || own.window[1] < kept.window[0])
    };
    let mut burns: Vec<_> =
        keeper.burns.iter().chain(&other.burns).filter(is_new).chain(&fitted.burns).copied().collect();
    burns.order_by_key(|own| own.burn.epoch);
    Entry {
        object,
        has_given_number: keeper.has_given_number,
        has_earlier: is_left_out(keeper) || is_left_out(other),
        burns,
        twin: None,
        watch,
        ..fitted
    }
}
