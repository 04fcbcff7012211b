//! The answer of a fit whose arc is too short to fix an orbit: its admissible region, as `iod` gives it.

use super::answer::{Answer, Body, FitBody, ResidualReport, RivalBody};
use super::any_set::{AnySet, stored_rivals};
use super::iod::IodJob;
use super::motion::{Drifting, Motion};
use super::orbit_body::Orbit;
use super::physics::World;
use super::predict::Predict;
use super::record::Extras;
use super::writer::{Solved, Wants};
use crate::Warning;
use crate::astro::Epoch;
use crate::fit::Fitted;
use crate::io::NamedTrack;
use crate::iod::Solution;
use crate::observe::{Residual, Track};
use crate::report::Plot;
use crate::search::Weigher;

/// Whether a warning is of the orbit of least squares, which the region replaces.
fn is_of_least_squares(warning: &Warning) -> bool {
    use Warning::*;
    matches!(warning, OpenRegion | NotConverged | Unbound | ThroughEarth(_) | LonePoint(_))
}

/// The answer at the first time tag, or at another `epoch`. `None` if the tracks are no short arc of directions, or if
/// no admissible orbit explains them as well as the `fitted` one.
pub(super) fn solved(
    world: &World,
    tracks: &[&NamedTrack],
    (fitted, epoch): (Option<&Fitted>, Option<Epoch>),
    warnings: &[Warning],
    wants: Wants,
) -> Option<Solved> {
    let (model, all) = (Drifting::from(world.model()), Track::join(tracks.iter().map(|named| &named.track)));
    let (outliers, rivals) = fitted.map_or((&[][..], &[][..]), |own| (&own.outliers, &own.rivals));
    let kept: Track<_> = all.observations().iter().filter(|seen| !outliers.contains(&seen.epoch)).cloned().collect();
    let best = fitted.filter(|own| Some(own.epoch) == kept.start()).map(|own| &own.state);
    let region = IodJob::default().solver::<4>(&model).admissible_region_about(&kept, best).ok()?;
    let Solution { set, covariance, rms, warnings: own, .. } = region;
    let mut warnings: Vec<_> = warnings.iter().filter(|own| !is_of_least_squares(own)).cloned().collect();
    let new: Vec<_> = own.into_iter().filter(|new| warnings.iter().all(|old| old.code() != new.code())).collect();
    if fitted.is_some() && new.iter().any(Warning::is_misfit) {
        return None;
    }
    warnings.extend(new);

    let ids: Vec<_> = tracks.iter().map(|named| named.id.clone()).collect();
    let stored = set.stored(&ids).with_dynamics(world.settings);
    let orbit = match epoch.filter(|&epoch| epoch != set.epoch()) {
        None => Orbit::new((set.epoch(), set.nominal()), set.bounds(), &covariance, set.elements()),
        Some(epoch) => {
            let (orbit, of_carrying) = Predict::default().object(&stored, world.clone()).ok()?.orbit_at(epoch).ok()?;
            warnings.extend(of_carrying.into_iter().filter(|own| *own != Warning::AdmissibleRegion));
            orbit
        }
    };
    let weighted = Weigher::new(&model).widened(&all).ok()?.0;
    let placed = |own: Residual| {
        let has_tag = |named: &&NamedTrack| {
            named.track.observations().binary_search_by_key(&own.epoch, |seen| seen.epoch).is_ok()
        };
        Residual {
            track: tracks.iter().position(has_tag).unwrap_or(0),
            is_outlier: outliers.contains(&own.epoch),
            ..own
        }
    };
    let residuals: Vec<_> =
        weighted.residuals(&model, set.nominal(), set.epoch()).ok()?.into_iter().map(placed).collect();
    let body = FitBody {
        polynomial_error_km: set.polynomial_error(),
        rms,
        outliers: outliers.into(),
        parameters: Vec::new(),
        guesses: Vec::new(),
        manoeuvres: Vec::new(),
        residuals: residuals.iter().map(|own| ResidualReport::new(own, &ids)).collect(),
        chain: Vec::new(),
        rivals: rivals.iter().map(|rival| RivalBody::new(orbit.epoch, rival)).collect(),
        orbit,
    };
    let mut answer = Answer::of_tracks(tracks.iter().copied(), &warnings, Ok::<_, String>(Body::Fit(Box::new(body))));
    answer.set =
        wants.set.then(|| stored.with_coded_warnings(answer.coded_warnings()).with_rivals(stored_rivals(rivals)));
    let plots = wants
        .plots
        .then(|| Plot::residuals(&residuals))
        .into_iter()
        .chain(wants.all_plots().then(|| set.plots(true)).into_iter().flatten());
    let motion = Some(Motion::new(world, &[], &[]));
    Some(Solved {
        answer,
        extras: Extras { motion, plots: plots.collect(), has_set_plots: wants.all_plots(), ..Extras::default() },
    })
}
