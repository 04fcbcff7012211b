//! The experiment of *Confidence region of least squares solution for single-arc observations*.

use super::population::from_mean_anomaly;
use super::table::{Cases, Table};
use super::{Job, SimulatedPass};
use crate::astro::constants::ARCSEC;
use crate::astro::{Epoch, Site, State};
use crate::dynamics::{Dynamics, Kepler, Model};
use crate::estimate::Dual;
use crate::fit::{Fit, TaylorFit};
use crate::iod::{Iod, Smoothing};
use crate::observe::{GroundSensor, Quantity, Track};
use crate::split::Limits;
use crate::taylor::map;

/// A name; the Julian Date of a, e, i, Ω, ω and M; the first instant; the cadence; the sigma.
type Orbit = (&'static str, f64, [f64; 6], &'static str, f64, f64);

#[rustfmt::skip]
const ORBITS: [Orbit; 4] = [
    ("LEO", 2_457_158.427_7, [7353.499, 0.00264, 74.0295, 179.6401, 359.079, 22.252], "2015-05-15T22:15", 7.0, 5.0),
    ("GEO", 2_457_163.282_4, [42_143.781, 0.000226, 0.0356, 26.278, 42.052, 72.455], "2015-05-22T21:34", 120.0, 0.5),
    ("GTO", 2_457_167.100_8, [24_628.972, 0.699849, 3.962, 315.676, 240.885, 13.735], "2015-06-02T05:07", 120.0, 0.5),
    ("Molniya", 2_457_165.070_8, [26_569.833, 0.723221, 62.794, 344.538, 271.348, 347.726], "2015-05-22T22:00", 120.0, 0.5),
];
const COUNTS: [usize; 2] = [8, 15];
const METHODS: [&str; 4] = ["IOD", "Taylor LS", "default", "Cramér-Rao"];

pub(super) fn run(job: &mut Job) -> Option<()> {
    let (teide, kepler) = (GroundSensor::new(Site::geodetic(28.3, -16.5097, 2390.0)), Model::Kepler);
    for ((name, julian, elements, first, cadence, sigma), count) in
        ORBITS.into_iter().flat_map(|orbit| COUNTS.map(|count| (orbit, count)))
    {
        let (first, state): (Epoch, _) = (
            first.parse().ok()?,
            from_mean_anomaly(std::array::from_fn(|k| if k < 2 { elements[k] } else { elements[k].to_radians() })),
        );
        let start = Kepler.propagate(&state, Epoch::from_mjd(julian - 2_400_000.5).ok()?, first).ok()?;
        let epochs: Vec<_> = (0..count).map(|k| first + k as f64 * cadence).collect();
        let pass = SimulatedPass::new(
            start,
            Track::simulate(
                &Kepler,
                &start,
                first,
                &teide,
                &epochs,
                &Quantity::OPTICAL.map(|angle| (angle, sigma * ARCSEC)),
            )
            .ok()?,
        );
        let (track, middle) = (pass.track.with_noise(1.0, &mut job.noise), epochs[count / 2]);
        let at_middle = Kepler.propagate(&State::from(Dual::variables(start.to_array())), first, middle).ok()?;
        let truth = at_middle.value();
        let errors = |state: Option<State>| {
            state.map_or(Vec::new(), |state| {
                vec![(state.position - truth.position).norm(), (state.velocity - truth.velocity).norm()]
            })
        };

        let case = |method: usize| format!("{name} {count} {}", METHODS[method]);
        let raw = Iod::new(&kepler).smoothing(Smoothing::None).limits(Limits::new(0, 1)).solve(&track).ok();
        let raw = raw.and_then(|found| Kepler.propagate(found.set.nominal(), first, middle).ok());
        job.case(case(0), || errors(raw));
        job.case(case(1), || {
            let solver = raw.into_iter().fold(TaylorFit::new(&kepler).epoch(middle), TaylorFit::guess);
            solver.solve(&track).map_or(Vec::new(), |fit| {
                errors(Some(*fit.state())).into_iter().chain(fit.residuals().map(f64::abs)).collect()
            })
        });
        job.case(case(2), || {
            errors(Fit::new(&kepler).epoch(middle).solve(std::slice::from_ref(&track)).ok().map(|fit| fit.state))
        });
        job.case(case(3), || {
            let transition = map::jacobian(&at_middle.to_array());
            let variances = pass
                .least_covariance(&Kepler)
                .map(|covariance| (transition * covariance * transition.transpose()).diagonal());
            variances.map_or(Vec::new(), |variances| [0, 3].map(|k| variances.rows(k, 3).sum().sqrt()).into())
        });
    }
    Some(())
}

pub(super) fn tables(cases: &Cases) -> Vec<Table> {
    let columns: Vec<_> =
        COUNTS.into_iter().flat_map(|count| METHODS.map(|method| format!("{count} {method}"))).collect();
    let mut errors = Table::new(
        "least-squares 3",
        "Table 3: median error at the middle instant, from 8 and 15 instants (the bound is an rms)",
        columns.clone(),
    );
    let mut residuals = Table::new(
        "least-squares 4",
        "Table 4: the largest median residual of any instant, in sigmas",
        COUNTS.map(|count| format!("{count} instants")),
    );
    for ((name, ..), k) in ORBITS.into_iter().flat_map(|orbit| [(orbit, 0), (orbit, 1)]) {
        errors.row(
            format!("{name} {}", ["km", "km/s"][k]),
            columns.iter().map(|column| cases.median(&format!("{name} {column}"), k)),
        );
        let largest = |count| {
            (0..count)
                .filter_map(|instant| cases.median(&format!("{name} {count} Taylor LS"), 2 + 2 * instant + k))
                .reduce(f64::max)
        };
        residuals.row(format!("{name} {}", ["RA", "Dec"][k]), COUNTS.map(largest));
    }
    vec![errors, residuals]
}
