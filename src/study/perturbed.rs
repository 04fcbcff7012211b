//! The experiment of *Perturbed initial orbit determination*.

use super::Job;
use super::leo::{self, ByArc, ERROR, INSIDE, LeoPass, SOLVED, Scene};
use super::table::{Cases, Table, mean, quantile};
use crate::dynamics::{J2, Model};
use crate::iod::{Iod, Smoothing, guess};
use crate::observe::{Noise, Regression, Track};
use crate::split::Limits;

const SENSORS: [&str; 3] = ["optical", "doppler", "range"];
/// The tables need each set's centre and bounds, which further domains hardly move.
const LIMITS: Limits = Limits::new(20, 32);
const ARCS: &[f64] = &[0.03, 0.06, 0.09, 0.12];
/// Three directions in the orbit's plane do not fix it. A pass is near that if its middle one is within
/// this angle of the plane, degrees. The worst passes are 1° to 2° from it.
const NEAR_PLANE: f64 = 3.0;
/// The cases of the passes that are, and are not.
const SIDES: [&str; 2] = ["optical near the plane", "optical off the plane"];
/// The noise level of the comparisons that the paper does not make.
const COMPARED: u32 = 2;

pub(super) fn run(job: &mut Job) -> Option<()> {
    let (scene, regressed) = (Scene::new(), Smoothing::Polynomial(Regression::default()));
    let methods = [
        ("raw Kepler", Model::Kepler, Smoothing::None),
        ("raw J2", Model::J2(J2::default()), Smoothing::None),
        ("regressed Kepler", Model::Kepler, regressed),
        ("regressed J2", Model::J2(J2::default()), regressed),
        ("default", Model::default(), Smoothing::Orbit),
    ];
    let mut noise = leo::measurement_noise(job);
    for (sensor, passes) in SENSORS.into_iter().zip(scene.passes(job, 5.0, SENSORS)?) {
        for (pass, level) in passes.iter().flat_map(|pass| (1..=10).map(move |level| (pass, level))) {
            if (sensor, level) == ("optical", COMPARED) {
                by_plane(job, pass, &noise);
            }
            // Every level draws its noise, so that the printed ones do not depend on the others being run.
            let track = pass.track.with_noise(level.into(), &mut noise);
            if !leo::levels(job).any(|wanted| wanted == level) {
                continue;
            }
            let case = |method: &str| format!("{sensor} {method} k{level}");
            for (name, model, smoothing) in
                methods.iter().filter(|(name, ..)| sensor == "optical" || !name.starts_with("regressed"))
            {
                job.case(case(name), || {
                    leo::values(
                        pass,
                        Iod::new(model)
                            .smoothing(*smoothing)
                            .limits(LIMITS)
                            .solve(&track)
                            .ok()
                            .map(|found| pass.score(&found.set)),
                    )
                });
            }
            job.case(case("Cramér-Rao"), || leo::cramer_rao(pass, level));
            let sightings: Vec<_> = track.observations().iter().filter_map(|o| o.sighting()).collect();
            let three = guess::spanning_three(&sightings)?;
            match sensor {
                "optical" => {
                    job.case(case("Gauss"), || leo::baseline(pass, guess::gauss(&three)));
                    job.case(case("Laplace"), || leo::baseline(pass, guess::laplace(&three)));
                    job.case(case("Gooding"), || leo::baseline(pass, guess::gooding(&three)));
                }
                "range" => {
                    job.case(case("Lambert"), || leo::baseline(pass, guess::lambert(&three[0], &three[2])));
                    job.case(case("Herrick-Gibbs"), || {
                        leo::baseline(pass, guess::herrick_gibbs(&three).into_iter().collect())
                    });
                }
                _ => job.case(case("Doppler integration"), || leo::baseline(pass, guess::doppler_integration(&track))),
            }
        }
    }
    Some(())
}

/// The raw optical error of a two-body and of a J2 solution, and of the first if the truth is two-body too.
/// All have the same noise.
fn by_plane(job: &mut Job, pass: &LeoPass, noise: &Noise) -> Option<()> {
    let observations = pass.track.observations();
    let sine = observations.get(observations.len() / 2)?.sighting()?.direction.dot(&pass.truth.momentum().normalize());
    job.case(SIDES[usize::from(sine.abs() > NEAR_PLANE.to_radians().sin())].into(), || {
        let error = |model: &Model, track: Option<&Track<_>>| {
            let iod = Iod::new(model).smoothing(Smoothing::None).limits(LIMITS);
            let found = track.and_then(|track| iod.solve(&track.with_noise(COMPARED.into(), &mut noise.clone())).ok());
            found.map_or(f64::NAN, |found| pass.score_state(found.set.nominal()).error)
        };
        let (first, epochs) = (&observations[0], observations.iter().map(|o| o.epoch).collect::<Vec<_>>());
        let sigmas: Vec<_> = first.measurements().iter().filter_map(|m| Some((m.quantity, m.sigma()?))).collect();
        let two_body = Track::simulate(&Model::Kepler, &pass.truth, first.epoch, first.observer, &epochs, &sigmas).ok();
        vec![
            pass.arc(),
            error(&Model::Kepler, Some(&pass.track)),
            error(&Model::J2(J2::default()), Some(&pass.track)),
            error(&Model::Kepler, two_body.as_ref()),
        ]
    });
    Some(())
}

fn plane_table(cases: &Cases) -> Table {
    let title = format!("Raw optical error at k{COMPARED} under {} T, by the angle from the orbit's plane", ARCS[0]);
    let mut table = Table::new("", title, ["passes", "Kepler", "J2", "Kepler, two-body truth"]);
    let (near, off) = (format!("within {NEAR_PLANE} deg"), format!("beyond {NEAR_PLANE} deg"));
    for (label, sides) in [(near.as_str(), &SIDES[..1]), (&off, &SIDES[1..]), ("all", &SIDES)] {
        let values = |index| sides.iter().flat_map(|side| cases.under(side, index, ARCS[0])).collect::<Vec<_>>();
        let count = Some(values(0).len() as f64).filter(|&count| count > 0.0);
        let row =
            |statistic: fn(Vec<f64>) -> Option<f64>| [count].into_iter().chain((1..=3).map(values).map(statistic));
        table.row(format!("{label}: mean"), row(mean));
        table.row(format!("{label}: median"), row(|errors| quantile(errors, 0.5)));
    }
    table
}

pub(super) fn tables(cases: &Cases) -> Vec<Table> {
    let mut tables = Vec::new();
    let blocks =
        [("optical raw", Some(1)), ("optical regressed", Some(5)), ("doppler raw", Some(9)), ("range raw", None)];
    for (data, first) in blocks {
        let quarters = [(ERROR, "Kepler"), (ERROR, "J2"), (INSIDE, "Kepler"), (INSIDE, "J2")];
        for (offset, (index, model)) in quarters.into_iter().enumerate() {
            let (number, what) = (
                first.map(|first| first + offset),
                if index == ERROR { "mean error" } else { "share of components inside the bounds" },
            );
            let name = number.map_or("Not in the paper".into(), |number| format!("Table {number}"));
            let mut table = ByArc::new(
                cases,
                ARCS,
                format!("perturbed-iod {}", number.unwrap_or(0)),
                format!("{name}: {data}, {model}, {what}"),
            );
            (1..=10).for_each(|level| table.row(format!("k{level}"), &format!("{data} {model} k{level}"), index, mean));
            tables.push(table.table);
        }
    }
    for sensor in SENSORS {
        let mut table = ByArc::new(cases, ARCS, "", format!("Our default method and the bound: {sensor}"));
        for level in 1..=10 {
            let (ours, bound) = (format!("{sensor} default k{level}"), format!("{sensor} Cramér-Rao k{level}"));
            table.row(format!("k{level} mean error"), &ours, ERROR, mean);
            table.row(format!("k{level} mean Cramér-Rao bound"), &bound, ERROR, mean);
            table.row(format!("k{level} inside"), &ours, INSIDE, mean);
        }
        tables.push(table.table);
    }
    let mut summary = Table::new("", "Every method at k2, all arcs", ["passes", "solved", "median error"]);
    let methods = [
        "Laplace",
        "Gauss",
        "Gooding",
        "Doppler integration",
        "Herrick-Gibbs",
        "Lambert",
        "raw Kepler",
        "raw J2",
        "regressed J2",
        "default",
        "Cramér-Rao",
    ];
    for (sensor, method) in SENSORS.into_iter().flat_map(|sensor| methods.map(|method| (sensor, method))) {
        let all = |index| cases.under(&format!("{sensor} {method} k2"), index, f64::INFINITY);
        summary.row(
            format!("{sensor} {method}"),
            [mean(all(SOLVED)).map(|_| all(SOLVED).len() as f64), mean(all(SOLVED)), quantile(all(ERROR), 0.5)],
        );
    }
    tables.extend([plane_table(cases), summary]);
    tables
}
