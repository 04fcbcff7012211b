//! The experiment of *Robust initial orbit determination for short-arc Doppler radar observations*.

use super::Job;
use super::leo::{self, ByArc, DOMAINS, ELEMENT_BOUNDS, ELEMENT_ERRORS, ERROR, SOLVED, Scene};
use super::table::{Cases, Table, mean, quantile};
use crate::dynamics::{Dynamics, Kepler, Model};
use crate::iod::guess::{self, Guess};
use crate::iod::{InElements, Iod, Smoothing};
use crate::observe::Regression;
use crate::split::Limits;

const ARCS: &[f64] = &[0.01, 0.02, 0.03, 0.04, 0.05];
const CADENCES: [f64; 3] = [3.0, 5.0, 7.5];
const ELEMENTS: [(&str, usize); 5] = [("a km", 0), ("e", 1), ("i deg", 2), ("node deg", 3), ("u deg", 5)];

pub(super) fn run(job: &mut Job) -> Option<()> {
    let (scene, kepler, full) = (Scene::new(), Model::Kepler, Model::default());
    let iod = |model, smoothing| {
        Iod::new(model).smoothing(smoothing).splitter(InElements::keplerian()).limits(Limits::new(15, 128))
    };
    let mut noise = leo::measurement_noise(job);
    for cadence in CADENCES {
        let [passes] = scene.passes(job, cadence, ["doppler"])?;
        for (pass, level) in passes.iter().flat_map(|pass| (1..=10).map(move |level| (pass, level))) {
            let track = pass.track.with_noise(level.into(), &mut noise);
            if !leo::levels(job).any(|wanted| wanted == level) {
                continue;
            }
            let solve = |model, smoothing| {
                leo::values(pass, iod(model, smoothing).solve(&track).ok().map(|found| pass.score(&found.set)))
            };
            job.case(format!("regressed {cadence} s k{level}"), || {
                solve(&kepler, Smoothing::Polynomial(Regression::default()))
            });
            if cadence != 5.0 {
                continue;
            }
            job.case(format!("raw k{level}"), || solve(&kepler, Smoothing::None));
            job.case(format!("default k{level}"), || {
                leo::values(
                    pass,
                    Iod::new(&full).limits(Limits::new(20, 32)).solve(&track).ok().map(|found| pass.score(&found.set)),
                )
            });
            job.case(format!("Cramér-Rao k{level}"), || leo::cramer_rao(pass, level));
            if level == 2 {
                job.case("integration k2".into(), || {
                    leo::baseline(
                        pass,
                        Regression::default()
                            .smooth(&track)
                            .map_or(Vec::new(), |smooth| guess::doppler_integration(&smooth)),
                    )
                });
            }
            if level == 10 {
                let (sightings, start): (Vec<_>, _) =
                    (track.observations().iter().filter_map(|o| o.sighting()).collect(), track.start()?);
                let succeeds = |guesses: Vec<Guess>| {
                    let mut starts =
                        guesses.into_iter().filter_map(|(state, epoch)| Kepler.propagate(&state, epoch, start).ok());
                    vec![
                        pass.arc(),
                        starts
                            .any(|start| {
                                iod(&kepler, Smoothing::None)
                                    .limits(Limits::new(0, 1))
                                    .only_from(start)
                                    .solve(&track)
                                    .is_ok()
                            })
                            .into(),
                    ]
                };
                let centre = guess::gauss(&guess::spanning_three(&sightings)?);
                job.case("centre only".into(), || succeeds(centre.clone()));
                job.case("centre and 64 corners".into(), || succeeds([centre, guess::corners(&sightings)].concat()));
            }
        }
    }
    Some(())
}

pub(super) fn tables(cases: &Cases) -> Vec<Table> {
    let table = |number: u32, title: &str| ByArc::new(cases, ARCS, format!("doppler-iod {number}"), title);
    let third_quartile = |values| quantile(values, 0.75);
    let element_rows = |table: &mut ByArc, prefix: &str, case: &str, elements: &[(&str, usize)]| {
        for (&(name, k), level) in elements.iter().flat_map(|element| (1..=10).map(move |level| (element, level))) {
            table.row(
                format!("{prefix}{name} error k{level}"),
                &format!("{case} k{level}"),
                ELEMENT_ERRORS + k,
                third_quartile,
            );
            table.row(
                format!("{prefix}{name} bound k{level}"),
                &format!("{case} k{level}"),
                ELEMENT_BOUNDS + k,
                third_quartile,
            );
        }
    };
    let mut raw = table(1, "Table 1: raw measurements, third quartiles of the errors and bounds");
    element_rows(&mut raw, "", "raw", &ELEMENTS);
    let mut success = table(2, "Table 2: share solved at k10, by first guess");
    ["centre only", "centre and 64 corners"].into_iter().for_each(|case| success.row(case, case, SOLVED, mean));
    success.row("all our guesses", "raw k10", SOLVED, mean);
    success.row("our default method", "default k10", SOLVED, mean);
    let mut regressed = table(3, "Table 3: regressed measurements, third quartiles");
    CADENCES.iter().for_each(|cadence| {
        element_rows(&mut regressed, &format!("every {cadence} s: "), &format!("regressed {cadence} s"), &ELEMENTS[..1])
    });
    let mut integration = table(4, "Table 4: the Doppler integration method, third quartiles");
    element_rows(&mut integration, "", "integration", &ELEMENTS);
    integration.row("solved", "integration k2", SOLVED, mean);
    let mut domains = table(0, "Figure 2: domains with raw measurements, third quartiles");
    let mut ours = table(0, "Our default method and the bound, third quartiles");
    element_rows(&mut ours, "", "default", &ELEMENTS[..1]);
    for level in 1..=10 {
        domains.row(format!("k{level}"), &format!("raw k{level}"), DOMAINS, third_quartile);
        ours.row(format!("state error k{level}"), &format!("default k{level}"), ERROR, third_quartile);
        ours.row(format!("Cramér-Rao bound k{level}"), &format!("Cramér-Rao k{level}"), ERROR, third_quartile);
    }
    [raw, success, regressed, integration, domains, ours].map(|by_arc| by_arc.table).into()
}
