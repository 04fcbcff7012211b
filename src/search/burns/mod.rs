//! The search for impulsive burns between passes.
//!
//! The observations are cut into *stretches* wherever separate orbits fit the two sides much better than one. The orbit
//! of the best-determined stretch is then extended to the others, one at a time, by whichever burn scores best.

mod link;
pub(crate) mod parameters;
mod starts;
mod stretches;

use self::link::BurnLinker;
pub(crate) use self::link::BurnPath;
pub(crate) use self::stretches::gaps;
use self::stretches::{Cutter, Stretch};
use super::candidate::{Candidate, keep_pace, least_score};
use super::guess::Guess;
use super::sample::Sample;
use super::scope::Rejects;
use crate::dynamics::Manoeuvrable;
use crate::estimate::{ALLOWED, Estimator, Parameter};
use crate::sorting::Sorting;

/// The best trajectory with burns, and whether it is free of rivals with another count of revolutions; `None` if an
/// orbit without burns does as well. `forces` are the estimator's dynamics and parameters, with their concrete types.
/// `coasting` are the orbits without burns, if they have been searched for already.
pub(crate) fn find<D: Manoeuvrable>(
    whole: &Estimator,
    forces: (&D, &[Parameter<D>]),
    tracks: &[usize],
    (guesses, coasting): (&[Guess], &[Candidate]),
) -> Option<(BurnPath, bool)> {
    let sample @ Sample { estimator, indices, .. } = &Sample::new(whole, tracks, Rejects::Passes);
    let tracks: Vec<_> = indices.iter().map(|&k| tracks[k]).collect();
    let cutter = Cutter::new(estimator, &tracks, guesses).knowing(if indices.len() == whole.all.epochs.len() {
        coasting
    } else {
        &[]
    });
    let (stretches, linker) = (cutter.cut(0..indices.len()), BurnLinker::new(sample, forces, &cutter.gaps));
    let size = |stretch: &Stretch| stretch.orbits.first().map(|best| (stretch.orbits.len() == 1, best.estimate.rows()));
    let base = (0..stretches.len()).max_by_key(|&k| size(&stretches[k])).filter(|_| stretches.len() > 1)?;
    let grow = |orbit: &Candidate| {
        let later = stretches[base + 1..].iter().map(|next| (next, next.observations.start));
        let earlier = stretches[..base].iter().rev().map(|next| (next, next.observations.end));
        later.chain(earlier).fold(linker.path(&orbit.estimate), |path, (next, gap)| linker.extend(path, next, gap))
    };
    let mut paths: Vec<_> = stretches[base].orbits.iter().map(grow).collect();
    paths.order_by_number(|own| own.score.of_data());
    let plain = least_score(&cutter.stretch(0..indices.len()).orbits);
    let mut best = paths.first().filter(|best| !best.burns.is_empty() && best.score.of_data() < plain)?.clone();
    let is_rival = |other: &BurnPath| {
        other.score.of_data() < best.score.of_data() + ALLOWED
            && !keep_pace(&other.start.state, &best.start.state, estimator.all.span())
    };
    let is_alone = !stretches[base].is_cut_short && !paths.iter().any(is_rival);
    best.used.iter_mut().for_each(|k| *k = indices[*k]);
    Some((best, is_alone))
}
