//! Scenarios A to D of *A multifidelity approach to robust orbit determination*.

use super::table::{Cases, Table};
use super::{Job, SimulatedPass};
use crate::astro::constants::ARCSEC;
use crate::astro::{Coordinates, Epoch, Site, State};
use crate::dynamics::Model;
use crate::fit::{Fit, Loss};
use crate::observe::{GroundSensor, Quantity, Track};

/// The seconds of each passage's instants after the first. The last passage is from Calern.
const PASSAGES: [&[f64]; 5] = [
    &[0.0, 24.0, 48.0, 15_814.8, 15_838.8, 18_742.2, 18_766.2, 18_790.2],
    &[189_499.4, 189_523.8, 189_548.3],
    &[283_614.4, 283_638.4, 283_662.4],
    &[361_318.1, 361_342.1],
    &[364_165.9, 364_190.8],
];
/// A name, whether outliers are pruned, and whether the third passage is of another object.
const SCENARIOS: [(&str, bool, bool); 4] =
    [("A", false, false), ("B", true, false), ("C", false, true), ("D", true, true)];
const LOSSES: [(&str, Loss); 2] = [("ls", Loss::Squares), ("lsar", Loss::Absolute)];
/// The error, the outliers and three bounds; then four domain counts an instant.
const FIGURES: usize = 5;

pub(super) fn run(job: &mut Job) -> Option<()> {
    let (epoch, model) = ("2019-02-25T18:49:01.148".parse::<Epoch>().ok()?, Model::default());
    let truth = State::from([-21_551.2, 14_404.9, -1082.46, -3.5804, -0.736_465, 0.001_943_79]);
    let (coordinates, sites) = (
        Coordinates::alternate_equinoctial(&truth),
        [Site::geodetic(-21.1988, 55.4102, 991.0), Site::geodetic(43.7522, 6.9236, 1320.0)].map(GroundSensor::new),
    );
    let [n, f, g, h, k, longitude] = coordinates.of(&truth);
    let rounder = 1.0 - 0.02 / f.hypot(g);
    let other = coordinates.state(&[n, f * rounder, g * rounder, h, k, longitude]);
    let passage = |state: &State, number: usize| {
        let epochs: Vec<_> = PASSAGES[number].iter().map(|&seconds| epoch + seconds).collect();
        Track::simulate(
            &model,
            state,
            epoch,
            &sites[number / 4],
            &epochs,
            &Quantity::OPTICAL.map(|angle| (angle, 1.28 * ARCSEC)),
        )
        .ok()
    };
    let exact = (0..PASSAGES.len()).map(|number| passage(&truth, number)).collect::<Option<Vec<_>>>()?;
    let clean: Vec<_> = exact.iter().map(|track| track.with_noise(1.0, &mut job.noise)).collect();
    let mut dirty = clean.clone();
    dirty[2] = passage(&other, 2)?.with_noise(1.0, &mut job.noise);

    for ((scenario, prune, is_dirty), (name, loss)) in
        SCENARIOS.into_iter().flat_map(|scenario| LOSSES.map(|loss| (scenario, loss)))
    {
        job.case(format!("{scenario} {name}"), || {
            let Ok(fit) = Fit::new(&model).loss(loss).prune(prune).solve(if is_dirty { &dirty } else { &clean }) else {
                return Vec::new();
            };
            let counts = fit
                .chain
                .iter()
                .flat_map(|step| [step.propagated, step.projected, step.pruned, step.merged].map(|count| count as f64));
            let bounds = (0..3).map(|k| 3.0 * fit.covariance[(k, k)].sqrt());
            [(fit.state.position - truth.position).norm(), fit.outliers.len() as f64]
                .into_iter()
                .chain(bounds)
                .chain(counts)
                .collect()
        });
    }
    job.case("Cramér-Rao".into(), || {
        let Some(least) = SimulatedPass::new(truth, Track::join(&exact)).least_covariance(&model) else {
            return Vec::new();
        };
        [least.diagonal().rows(0, 3).sum().sqrt(), 0.0]
            .into_iter()
            .chain((0..3).map(|k| 3.0 * least[(k, k)].sqrt()))
            .collect()
    });
    Some(())
}

pub(super) fn tables(cases: &Cases) -> Vec<Table> {
    let title = "Tables 7 to 9: medians. B and D prune, and are our default; C and D have a foreign passage";
    let mut errors =
        Table::new("robust-od 7-9", title, ["error km", "outliers", "3 sigma x km", "3 sigma y km", "3 sigma z km"]);
    let names = SCENARIOS.into_iter().flat_map(|(scenario, ..)| LOSSES.map(|(name, _)| format!("{scenario} {name}")));
    names.chain(["Cramér-Rao".into()]).for_each(|case| errors.row(&case, (0..FIGURES).map(|k| cases.median(&case, k))));
    let counts = [(4, "B"), (5, "D")].map(|(number, scenario)| {
        let title = format!("Table {number}: median domains in scenario {scenario}");
        let mut table =
            Table::new(format!("robust-od {number}"), title, ["propagated", "projected", "pruned", "merged"]);
        for (instant, seconds) in PASSAGES.concat().into_iter().enumerate() {
            table.row(
                format!("{:.3} h", seconds / 3600.0),
                (0..4).map(|k| cases.median(&format!("{scenario} ls"), FIGURES + 4 * instant + k)),
            );
        }
        table
    });
    [errors].into_iter().chain(counts).collect()
}
