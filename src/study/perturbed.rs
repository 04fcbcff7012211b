//! The experiment of *Perturbed initial orbit determination*.

use super::Job;
use super::leo::{self, ByArc, ERROR, INSIDE, SOLVED, Scene};
use super::table::{Cases, Table, mean, quantile};
use crate::dynamics::{J2, Model};
use crate::iod::{Iod, Smoothing, guess};
use crate::observe::Regression;
use crate::split::Limits;

const SENSORS: [&str; 3] = ["optical", "doppler", "range"];
/// The tables need each set's centre and bounds, which further domains hardly move.
const LIMITS: Limits = Limits::new(20, 32);
const ARCS: &[f64] = &[0.03, 0.06, 0.09, 0.12];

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
    tables.push(summary);
    tables
}
