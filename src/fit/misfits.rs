//! Warnings drawn from a fit's residuals and from the instants that it rejects.

use nalgebra::DMatrix;

use crate::Warning;
use crate::astro::Epoch;
use crate::dynamics::Surrogate;
use crate::estimate::{
    Correlation, Data, Estimate, Estimator, FALSE_ALARM, Leverage, Linear, Problem, Settings, audit, kink, median,
    parting, residual_warning, spread,
};
use crate::observe::{Quantity, Residual, by_sensor, chi_squared_tail};
use crate::search::burns::gaps;
use crate::search::{GAP, screened};

/// A single rejected pass suggests a burn, rather than another object, if its median residual is within these limits.
const AFTER_BURN: ResidualLimits = ResidualLimits { angle_rad: 0.03, range_km: 100.0 };

struct ResidualLimits {
    angle_rad: f64,
    range_km: f64,
}

/// Most gaps between passes that are tested for a burn.
const TRIED_GAPS: usize = 64;

/// Two warnings: of a misfit of the measurements, and of a conflict with the prior.
pub(super) fn misfits(estimator: &Estimator, data: &Data, fit: &Estimate) -> [Option<Warning>; 2] {
    let (problem, linear) = (estimator.problem(&fit.used, fit.epoch), &fit.minimum.linear);
    let mut of_points = linear.clone();
    for ((k, m), residual) in problem.measurements().zip(of_points.residuals.iter_mut()) {
        *residual *= data.inflation(fit.used[k], m.quantity);
    }
    let Some(prior) = problem.prior() else { return [residual_warning(&problem, &of_points), None] };
    // The prior determines the orbit, so the measurements keep all their degrees of freedom.
    let rows = problem.weights.len();
    let own = Linear { jacobian: DMatrix::zeros(rows, 0), residuals: of_points.residuals.rows(0, rows).into() };
    let pull = (linear.cost() - linear.residuals.rows(0, rows).norm_squared()) / prior.variance_factor();
    // A mode of the departures, or a term of a transmitter, adds as much freedom as the data show of it.
    let blocks = &estimator.parameters.blocks;
    let is_new = |&k: &usize| k >= estimator.parameters.named() || blocks[k].term().is_some();
    let modes: Vec<_> = (0..blocks.len()).filter(is_new).map(|k| fit.rows() + k).collect();
    let of_modes =
        (!modes.is_empty()).then(|| Leverage::of(linear)).map(|own| modes.iter().map(|&row| own.redundancy(row)).sum());
    let is_in_conflict = chi_squared_tail(pull, prior.by_chart.nrows() as f64 + of_modes.unwrap_or(0.0)) < FALSE_ALARM;
    [residual_warning(&problem, &own), is_in_conflict.then(|| Warning::PriorConflict(pull.sqrt()))]
}

/// A warning if residuals are so smooth that they are a misfit, where the sigmas came from them and so cannot show it.
pub(super) fn smooth_misfit(problem: &Problem, data: &Data, fit: &Linear) -> Option<Warning> {
    if data.inflations.is_empty() {
        (data.widening > 1.0).then(|| Correlation::of(problem, fit)?.warning())?
    } else {
        Correlation::of(problem, fit)?.warning_of_curves()
    }
}

/// Runs the [`audit`] for faults that leave the residuals small.
pub(super) fn hidden(estimator: &Estimator, surrogate: Option<&Surrogate>, fit: &Estimate) -> [Option<Warning>; 2] {
    estimator.through(surrogate, |own| {
        let audited = |problem: Problem| audit(&problem, &fit.minimum.state, &fit.minimum.linear);
        own.with_extras(&own.problem(&fit.used, fit.epoch), &fit.extras, audited)
    })
}

/// If a fit has rejected all sensors but one, the clock offset or bias that explains it. The sensor that was kept may
/// be the faulty one.
pub(super) fn between_sensors(estimator: &Estimator, fit: &Estimate) -> Option<Warning> {
    let count = estimator.all.observations.len();
    // Any fault would explain a single rejected instant, so require two.
    (count > fit.used.len() + 1 && estimator.all.main_stretch().len() == count).then_some(())?;
    let sensors = by_sensor(&estimator.all.observations);
    let is_kept = |own: &&Vec<usize>| 2 * own.iter().filter(|k| fit.used.binary_search(k).is_ok()).count() > own.len();
    // A prior counts as one more sensor, which is always kept.
    let priors = usize::from(estimator.all.prior().is_some());
    (sensors.len() + priors > 1 && sensors.iter().filter(is_kept).count() + priors < 2).then_some(())?;
    // Work on a copy, so that this trial's surrogate does not replace the result's.
    let own = estimator.on(estimator.all.clone());
    let all = own.fit(own.everything(), &fit.start(), Settings::IN_PLACE).ok()?;
    let [fault, _] = hidden(&own, own.surrogate_at(&all).as_ref(), &all);
    fault.filter(|fault| matches!(fault, Warning::ClockOffset { .. } | Warning::SensorBias { .. }))
}

/// A warning if a whole pass was rejected between the observations that are `used` and a time outside
/// them. The object may have manoeuvred there.
pub(super) fn rejected_pass(all: &Problem, data: &Data, used: &[usize], time: Epoch) -> Option<Warning> {
    let (epochs, first, last) = (&all.epochs, *used.first()?, *used.last()?);
    // A rejected pass between the prior and the observations that agree with it cannot be due to a manoeuvre.
    let is_apart = |k: usize, nearest: usize| {
        all.prior().is_none_or(|prior| (epochs[k] - prior.epoch) * (epochs[k] - epochs[nearest]) >= 0.0)
            && ((epochs[k] - epochs[nearest]).abs() > GAP
                || used.iter().all(|&other| data.tracks[other] != data.tracks[k]))
    };
    let before = (0..first).find(|&k| time <= epochs[k] && is_apart(k, first));
    let after = || (last + 1..epochs.len()).find(|&k| time >= epochs[k] && is_apart(k, last));
    before.or_else(after).map(|k| Warning::RejectedPass(epochs[k]))
}

/// A warning if a fit looks as it would across a burn: it has rejected the passes at one end, or it has a misfit that
/// two orbits would explain.
pub(super) fn manoeuvre(
    estimator: &Estimator,
    data: &Data,
    fit: &Estimate,
    (residuals, warnings): (&[Residual], &[Warning]),
) -> Option<Warning> {
    let (epochs, (&first, &last)) = (&estimator.all.epochs, fit.used.first().zip(fit.used.last())?);
    (estimator.all.prior().is_none() && estimator.all.main_stretch().len() == epochs.len()).then_some(())?;
    let gaps = gaps(epochs, &data.tracks);
    let is_near = |from: usize, to: usize| {
        let own = residuals.iter().filter(|own| (epochs[from]..=epochs[to - 1]).contains(&own.epoch));
        let size = |own: &Residual| match own.quantity {
            Quantity::Range => Some(own.value.abs() / AFTER_BURN.range_km),
            other => other.is_angle().then(|| own.value.abs() / AFTER_BURN.angle_rad),
        };
        to - from > 2 && median(own.filter_map(size).collect()) < 1.0
    };
    let (before, after) =
        (&gaps[..gaps.partition_point(|&k| k <= first)], &gaps[gaps.partition_point(|&k| k <= last)..]);
    let at_start = before.last().copied().filter(|&k| before.len() > 1 || is_near(0, k));
    let at_end = after.first().copied().filter(|&k| after.len() > 1 || is_near(k, epochs.len()));
    // Where each gap falls among some of the observations.
    let places = |used: &[usize]| {
        let all = spread(gaps.len(), TRIED_GAPS).map(|j| used.partition_point(|&k| k < gaps[j]));
        all.filter(|place| (1..used.len()).contains(place)).collect::<Vec<_>>()
    };
    let kink_in = |fit: &Estimate| {
        let (place, is_cured) =
            kink(&estimator.problem(&fit.used, fit.epoch), &fit.minimum.linear, &places(&fit.used))?;
        Some((fit.used[place], is_cured))
    };
    // After a burn across the plane, the passes on one side of the orbit may still fit, and those on the other be rejected.
    let with_rejected = || {
        let ends = gaps.iter().copied().chain([epochs.len()]);
        let is_rejected = |from: usize, to: usize| (from..to).all(|k| fit.used.binary_search(&k).is_err());
        let rejected = gaps.iter().zip(ends.skip(1)).filter(|&(&from, to)| is_rejected(from, to) && is_near(from, to));
        // A burn could explain any one pass, which is likelier to be another object's.
        (rejected.clone().count() > 1).then_some(())?;
        let mut used: Vec<_> =
            rejected.flat_map(|(&from, to)| screened(&estimator.all, (from..to).collect())).collect();
        used.extend(&fit.used);
        used.sort_unstable();
        let all = estimator.on(estimator.all.clone()).fit(used, &fit.start(), Settings::IN_PLACE).ok()?;
        kink_in(&all).filter(|&(_, is_cured)| is_cured)
    };
    let within = || {
        // Departures take up a burn without a misfit, but are then larger than nature's.
        if estimator.parameters.departures.is_some() {
            return kink_in(fit).or_else(with_rejected).map(|(k, _)| k);
        }
        use Warning::{DiscordantPass, NegativeParameter, Residuals};
        warnings.iter().find(|own| matches!(own, Residuals { .. } | DiscordantPass(_) | NegativeParameter { .. }))?;
        let problem = estimator.problem(&fit.used, fit.epoch);
        parting(&problem, &fit.minimum.linear, places(&fit.used).into_iter()).map(|place| fit.used[place])
    };
    at_start.or(at_end).or_else(within).map(|k| Warning::Manoeuvre(epochs[k]))
}
