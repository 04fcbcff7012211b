//! The two objects of the paper on LeoLabs' tracklets, with simulated measurements.

use super::table::{Cases, Table};
use super::{Job, SimulatedPass};
use crate::astro::constants::ARCSEC;
use crate::astro::{Coordinates, Epoch, Site};
use crate::dynamics::{Dynamics, Model};
use crate::iod::{Iod, OrbitSet, TrackletMethod};
use crate::observe::{GroundSensor, Observation, Quantity, Track};

/// A number; the end of the second tracklet; a, e, i, Ω, ω and the true anomaly then.
const OBJECTS: [(&str, &str, [f64; 6]); 2] = [
    ("10011", "2024-05-03T12:15:07.052812", [7921.54, 0.06974, 65.945, 147.613, 338.098, 186.836]),
    ("39027", "2024-04-29T09:47:30.383527", [6849.12, 0.00553, 97.6549, 98.4364, 118.156, 50.813]),
];
const COLUMNS: [&str; 6] = ["range-only", "one-angles", "both-angles", "default", "Cramér-Rao", "truth"];
const ELEMENTS: [&str; 5] = ["a km", "e", "i deg", "node deg", "perigee deg"];

fn in_units(k: usize, value: f64) -> f64 {
    if k < 2 { value } else { value.to_degrees() }
}

fn bounds(set: Option<OrbitSet>) -> Vec<f64> {
    let elements = set.iter().flat_map(|set| set.elements().keplerian()).enumerate();
    elements
        .flat_map(|(k, element)| [element.bounds.lower, element.bounds.upper].map(|bound| in_units(k, bound)))
        .collect()
}

pub(super) fn run(job: &mut Job) -> Option<()> {
    let (radar, model) = (GroundSensor::new(Site::geodetic(10.61, -85.53, 20.0)), Model::default());
    let sigmas = [
        (Quantity::Azimuth, 36.0 * ARCSEC),
        (Quantity::Elevation, 36.0 * ARCSEC),
        (Quantity::Range, 0.015),
        (Quantity::RangeRate, 3e-5),
    ];
    for (name, end, [a, e, i, node, perigee, anomaly]) in OBJECTS {
        let end: Epoch = end.parse().ok()?;
        let state = Coordinates::Keplerian.state(&[
            a,
            e,
            i.to_radians(),
            node.to_radians(),
            perigee.to_radians(),
            (perigee + anomaly).to_radians(),
        ]);
        let tracklet = |before: f64| {
            Track::simulate(
                &model,
                &state,
                end,
                &radar,
                &(0..20).map(|k| end + (0.2 * f64::from(k - 19) - before)).collect::<Vec<_>>(),
                &sigmas,
            )
            .ok()
        };
        let exact = [tracklet(120.0)?, tracklet(0.0)?];
        let (start, both) = (exact[0].start()?, exact.each_ref().map(|track| track.with_noise(1.0, &mut job.noise)));
        // As in the paper, the first tracklet has no angles but for the third algorithm.
        let without_angles = |mut observation: Observation<_>| {
            observation.retain(|measurement| !measurement.quantity.is_angle());
            observation
        };
        let one = [both[0].clone().into_iter().map(without_angles).collect(), both[1].clone()];

        let (iod, case) = (Iod::new(&model), |column: usize| format!("{name} {}", COLUMNS[column]));
        let methods =
            [(TrackletMethod::RangeOnly, &one), (TrackletMethod::OneAngles, &one), (TrackletMethod::BothAngles, &both)];
        for (column, (method, tracklets)) in methods.into_iter().enumerate() {
            job.case(case(column), || bounds(iod.solve_tracklets(method, tracklets).ok().map(|found| found.set)));
        }
        job.case(case(3), || bounds(iod.solve(&Track::join(&both)).ok().map(|found| found.set)));
        let truth = model.propagate(&state, end, start).ok()?;
        let least = SimulatedPass::new(truth, Track::join(&exact)).least_covariance(&model);
        job.case(case(4), || bounds(least.and_then(|covariance| OrbitSet::from_gaussian(start, &truth, &covariance))));
        job.case(case(5), || {
            Coordinates::Keplerian
                .of(&truth)
                .into_iter()
                .enumerate()
                .flat_map(|(k, value)| [in_units(k, value); 2])
                .collect()
        });
    }
    Some(())
}

pub(super) fn tables(cases: &Cases) -> Vec<Table> {
    let mut table = Table::new("tracklets 2", "Table 2: median bounds of the elements at the first instant", COLUMNS);
    for ((name, ..), index) in
        OBJECTS.into_iter().flat_map(|object| (0..2 * ELEMENTS.len()).map(move |index| (object, index)))
    {
        let label = format!("{name} {} {}", ELEMENTS[index / 2], ["lower", "upper"][index % 2]);
        table.row(label, COLUMNS.map(|column| cases.median(&format!("{name} {column}"), index)));
    }
    vec![table]
}
