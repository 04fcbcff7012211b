//! Pictures of several things at once: a search, rivals, and a night's groups.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::chart::{BLUE, Chart, GREY, Mark, Point, RED, SERIES, rim};
use super::plots::{MAX_POINTS, Plot, thinned};
use crate::astro::vector::spherical_angles;
use crate::astro::{Epoch, wrap_near};
use crate::set::{Bounded, ElementBounds, Rival};
use crate::sorting::Sorting;

impl Plot {
    /// Round fields of a radius, rad, about some directions, with the samples that they find and miss.
    pub(crate) fn search([found, missed]: [&[Vector3<f64>]; 2], centres: &[Vector3<f64>], radius: f64) -> Self {
        // Stray samples would shrink the fields to dots.
        let reach = centres.iter().map(|own| own.angle(&centres[0])).fold(0.0, f64::max) / 2.0 + 3.0 * radius;
        let is_shown =
            |own: &&Vector3<f64>| centres.is_empty() || centres.iter().any(|centre| centre.angle(own) < reach);
        let missed = &missed.iter().filter(is_shown).copied().collect::<Vec<_>>()[..];
        let middle = spherical_angles(&found.iter().chain(missed).sum::<Vector3<f64>>()).0.rem_euclid(TAU);
        let place = |direction: Vector3<f64>, near: f64| -> Point {
            let (ra, dec) = spherical_angles(&direction);
            (wrap_near(ra, near).to_degrees(), dec.to_degrees())
        };
        let step = (found.len() + missed.len()).div_ceil(MAX_POINTS).max(1);
        let cloud = |all: &[Vector3<f64>]| all.iter().step_by(step).map(|&own| place(own, middle)).collect::<Vec<_>>();
        let chart = Chart::new("right ascension, deg", "declination, deg")
            .with(Mark::Cloud, BLUE, "found", cloud(found))
            .with(Mark::Cloud, RED, if centres.is_empty() { "samples" } else { "missed" }, cloud(missed));
        let chart = centres.iter().enumerate().fold(chart, |chart, (k, centre)| {
            let east = Vector3::z().cross(centre).try_normalize(0.0).unwrap_or(Vector3::x());
            let near = place(*centre, middle).0.to_radians();
            let rim =
                rim().map(|(sin, cos)| centre * radius.cos() + (east * cos + centre.cross(&east) * sin) * radius.sin());
            chart.with(Mark::Line, GREY, if k == 0 { "fields" } else { "" }, rim.map(|own| place(own, near)))
        });
        let caption = if centres.is_empty() {
            "What is in view of the set, at the instant of the pass's centre."
        } else {
            "The fields, each at its own time, with the samples that it is first to hold. Those nearby that none holds are drawn at the time of the pass's centre."
        };
        let numbers = centres.iter().map(|&centre| place(centre, middle));
        Self::new(&chart.with(Mark::Numbers, GREY, "", numbers), caption)
    }

    /// A result and its rivals side by side, each with the bounds of its size, shape and tilt.
    pub(crate) fn side_by_side(result: &ElementBounds, rivals: &[Rival]) -> Vec<Self> {
        let panel = |name: &'static str, index: usize, unit: f64| {
            let all: Vec<Bounded> = [result]
                .into_iter()
                .chain(rivals.iter().map(|rival| &rival.elements))
                .map(|own| own.keplerian()[index])
                .collect();
            let value = |k: usize| (k as f64, all[k].value * unit);
            let corners =
                |k: usize| [(k as f64 - 0.3, all[k].bounds.lower * unit), (k as f64 + 0.3, all[k].bounds.upper * unit)];
            let finite = (0..all.len()).map(corners).filter(|both| both.iter().all(|corner| corner.1.abs() < 1e12));
            let mut chart = Chart::new("rival, or 0 for the result", name)
                .with(Mark::Boxes, SERIES[1], "bounds", finite.flatten())
                .with(Mark::Dots, BLUE, "rivals", (1..all.len()).map(value))
                .with(Mark::Crosses, RED, "result", [value(0)]);
            chart.is_counted = true;
            Self::new(&chart, "Each orbit that fits, the best first.")
        };
        let panels = [("semi-major axis, km", 1.0), ("eccentricity", 1.0), ("inclination, deg", 1.0_f64.to_degrees())];
        panels
            .into_iter()
            .enumerate()
            .filter(|_| !rivals.is_empty())
            .map(|(k, (name, unit))| panel(name, k, unit))
            .collect()
    }

    /// The times of the tracks of some named objects, and of those that have none; and some burns, each with its object's
    /// place.
    pub(crate) fn timeline(objects: &[(String, Vec<Epoch>)], alone: &[Epoch], burns: &[(usize, Epoch)]) -> Self {
        /// With more rows than this, they are only counted.
        const NAMED: usize = 150;
        let start = objects.iter().flat_map(|own| &own.1).chain(alone).min().copied().unwrap_or(Epoch::J2000);
        let hours = |epoch: &Epoch| (*epoch - start) / 3600.0;
        // The first object is at the top, and the tracks without one are at the bottom.
        let height = |place: usize| (objects.len() - place) as f64;
        let mut chart = objects.iter().enumerate().fold(Chart::new("hours", ""), |chart, (place, (_, times))| {
            let mut points: Vec<_> = times.iter().map(|own| (hours(own), height(place))).collect();
            points.order_by_number(|own| own.0);
            let colour = SERIES[place % SERIES.len()];
            chart.with(Mark::Line, colour, "", points.clone()).with(Mark::Dots, colour, "", points)
        });
        if objects.len() <= NAMED {
            chart.rows =
                ["no object".into()].into_iter().chain(objects.iter().rev().map(|own| own.0.clone())).collect();
        }
        let chart = chart
            .with(Mark::Crosses, RED, "no object", thinned(alone.iter().map(|own| (hours(own), 0.0)).collect()))
            .with(Mark::Crosses, GREY, "burn", burns.iter().map(|(place, time)| (hours(time), height(*place))));
        Self::new(&chart, format!("The tracks of each object, from {start}."))
    }

    /// Some objects by their periods in minutes and their inclinations in degrees, each with its name unless that is empty.
    #[cfg(feature = "catalogue")]
    pub(crate) fn population(objects: Vec<(String, Point)>) -> Self {
        let points = thinned(objects.iter().map(|own| own.1).collect());
        let mut chart = Chart::new("period, min", "inclination, deg").with(Mark::Dots, BLUE, "", points);
        chart.labels = objects.into_iter().filter(|own| !own.0.is_empty()).collect();
        Self::new(&chart, "The objects' latest orbits. A name is left out where it would cover another.")
    }
}
