//! The plots of a report.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::chart::{BLUE, Chart, GREY, Mark, Point, RED, SERIES};
use crate::astro::{Coordinates, Epoch, State, wrap_near};
use crate::fit::{ChainStep, Slice};
use crate::observe::{Observer, Quantity, Residual};
use crate::set::{ElementBounds, Rival};
use crate::sorting::Sorting;
use crate::split::Domain;

/// The most points of one kind in a plot.
pub(super) const MAX_POINTS: usize = 1500;
/// Residuals further out than this, in sigmas, are drawn here.
const EDGE: f64 = 12.0;
const VARIABLES: [&str; 6] = ["variable 0", "variable 1", "variable 2", "variable 3", "variable 4", "variable 5"];

/// One picture with its caption.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plot {
    svg: String,
    caption: String,
}

pub(super) fn thinned<T: Copy>(items: Vec<T>) -> impl Iterator<Item = T> {
    let step = items.len().div_ceil(MAX_POINTS).max(1);
    items.into_iter().step_by(step)
}

impl Plot {
    pub(super) fn new(chart: &Chart, caption: impl Into<String>) -> Self {
        Self { svg: chart.svg(), caption: caption.into() }
    }

    /// The picture, as an `<svg>` element.
    pub fn svg(&self) -> &str {
        &self.svg
    }

    /// What it shows.
    pub fn caption(&self) -> &str {
        &self.caption
    }

    /// Residuals against time, with outliers marked.
    pub fn residuals(residuals: &[Residual]) -> Self {
        let (start, end) = residuals
            .first()
            .zip(residuals.last())
            .map_or((Epoch::J2000, Epoch::J2000), |(first, last)| (first.epoch, last.epoch));
        let (unit, axis) = if end - start > 7200.0 { (3600.0, "hours") } else { (1.0, "seconds") };
        let points = |keep: &dyn Fn(&Residual) -> bool| {
            thinned(
                residuals
                    .iter()
                    .filter(|r| keep(r))
                    .map(|r| ((r.epoch - start) / unit, r.sigmas.clamp(-EDGE, EDGE)))
                    .collect(),
            )
        };
        let quantities: BTreeSet<_> = residuals.iter().map(|residual| residual.quantity).collect();
        let kept = quantities.into_iter().zip(SERIES.into_iter().cycle()).fold(
            Chart::new(axis, "residual, sigmas"),
            |chart, (quantity, colour)| {
                chart.with(Mark::Dots, colour, quantity.name(), points(&|r| r.quantity == quantity && !r.is_outlier))
            },
        );
        let caption = format!("Measured less predicted, from {start}. Those beyond {EDGE} sigmas are drawn at {EDGE}.");
        Self::new(&kept.with(Mark::Crosses, RED, "outlier", points(&|r| r.is_outlier)), caption)
    }

    /// Some orbits about a nominal one, in the planes of a and e and of the node and i.
    pub fn elements(nominal: &State, samples: impl Iterator<Item = State>) -> [Self; 2] {
        let centre = Coordinates::Keplerian.of(nominal);
        let all: Vec<_> = samples
            .take(MAX_POINTS)
            .map(|state| Coordinates::Keplerian.near(Coordinates::Keplerian.of(&state), &centre))
            .collect();
        let plane = |x, y, point: fn(&[f64; 6]) -> Point, caption| {
            // Near a parabola the axis runs to infinity, and would hide everything else.
            let shown = all.iter().filter(|elements| (0.1..10.0).contains(&(elements[0] / centre[0])));
            Self::new(
                &Chart::new(x, y).with(Mark::Cloud, BLUE, "samples", shown.map(point)).with(
                    Mark::Crosses,
                    RED,
                    "best orbit",
                    [point(&centre)],
                ),
                caption,
            )
        };
        [
            plane(
                "semi-major axis, km",
                "eccentricity",
                |e| (e[0], e[1]),
                "Size and shape of the orbits that the data allow.",
            ),
            plane(
                "ascending node, deg",
                "inclination, deg",
                |e| (e[3].to_degrees(), e[2].to_degrees()),
                "Their planes.",
            ),
        ]
    }

    /// The domains of a set, seen along all but the two variables that were cut most.
    pub fn domains<'a>(domains: impl Iterator<Item = &'a Domain<6>> + Clone) -> Self {
        let mut order = [0, 1, 2, 3, 4, 5];
        order.order_by_key(|&v| {
            std::cmp::Reverse(
                domains.clone().flat_map(Domain::history).filter(|cut| usize::from(cut.variable) == v).count(),
            )
        });
        let ([x, y, ..], count, share) =
            (order, domains.clone().count(), domains.clone().map(Domain::share).sum::<f64>());
        let corners = |domain: &Domain<6>| {
            [-1.0, 1.0].map(|side| domain.to_global(&[side; 6])).map(|corner| (corner[x], corner[y]))
        };
        let pruned = corners(&Domain::whole()).into_iter().filter(|_| share < 1.0 - 1e-9);
        let chart = Chart::new(VARIABLES[x], VARIABLES[y]).with(Mark::Boxes, RED, "pruned", pruned).with(
            Mark::Boxes,
            BLUE,
            "kept",
            domains.flat_map(corners),
        );
        Self::new(&chart, format!("Domains kept: {count}, or {:.2} % of the box that was split.", 100.0 * share))
    }

    /// The domains kept and pruned at each instant of a fit's [chain](crate::fit::Chain).
    pub fn chain(steps: &[ChainStep]) -> Self {
        let counts =
            |count: fn(&ChainStep) -> usize| (1..).zip(steps).map(move |(k, step)| (f64::from(k), count(step) as f64));
        let outliers =
            counts(|step| step.projected).zip(steps).filter(|(_, step)| step.is_outlier).map(|(point, _)| point);
        let chart = Chart::new("instant", "domains")
            .with(Mark::Line, GREY, "projected", counts(|step| step.projected))
            .with(Mark::Line, BLUE, "kept", counts(|step| step.pruned))
            .with(Mark::Line, SERIES[1], "merged", counts(|step| step.merged));
        Self::new(
            &chart.with(Mark::Crosses, RED, "outlier", outliers),
            "Domains before and after pruning at each instant.",
        )
    }

    /// The sizes and shapes of a result and its rivals; `None` if it has no rival.
    pub fn rivals(result: &ElementBounds, rivals: &[Rival]) -> Option<Self> {
        let point = |elements: &ElementBounds| (elements.semi_major_axis.value, elements.eccentricity.value);
        let chart = Chart::new("semi-major axis, km", "eccentricity")
            .with(Mark::Dots, BLUE, "rivals", rivals.iter().map(|rival| point(&rival.elements)))
            .with(Mark::Crosses, RED, "result", [point(result)]);
        (!rivals.is_empty())
            .then(|| Self::new(&chart, "Every orbit that was found to fit. The table gives each one's bounds."))
    }

    /// A cut through the confidence region, against the ellipse.
    pub fn region(slice: &Slice) -> Self {
        let circle = (0..=90)
            .map(|k| (TAU * f64::from(k) / 90.0).sin_cos())
            .map(|(sin, cos)| (slice.radius * cos, slice.radius * sin));
        let boundary = slice.boundary.iter().chain(slice.boundary.first()).map(|&point| point.into());
        let chart = Chart::new("weakest direction, sigmas", "second weakest, sigmas")
            .with(Mark::Line, GREY, "ellipse", circle)
            .with(Mark::Line, BLUE, "true region", boundary);
        Self::new(
            &chart,
            "The 99.73 % region, cut through its two weakest directions. Where it bends out of this plane, the cut is short.",
        )
    }

    /// Where a sensor would see a nominal orbit and samples about it at some epochs, and where it did.
    pub fn sky(observer: &impl Observer, predicted: &[(Epoch, State, Vec<State>)], seen: &[(Epoch, State)]) -> Self {
        let mut reference = None;
        let mut look = |epoch: Epoch, state: &State| {
            let mut angles = [0.0; 2];
            observer.measure(epoch, state, &Quantity::HORIZONTAL, &mut angles);
            (
                wrap_near(angles[0], *reference.get_or_insert(angles[0].rem_euclid(TAU))).to_degrees(),
                angles[1].to_degrees(),
            )
        };
        let track: Vec<_> = predicted.iter().map(|(epoch, nominal, _)| look(*epoch, nominal)).collect();
        let cloud: Vec<_> =
            predicted.iter().flat_map(|(epoch, _, samples)| samples.iter().map(move |state| (*epoch, state))).collect();
        let cloud: Vec<_> = thinned(cloud).map(|(epoch, state)| look(epoch, state)).collect();
        let seen: Vec<_> = thinned(seen.to_vec()).map(|(epoch, state)| look(epoch, &state)).collect();
        let chart = Chart::new("azimuth, deg", "elevation, deg").with(Mark::Cloud, BLUE, "samples", cloud).with(
            Mark::Dots,
            GREY,
            "best orbit",
            track,
        );
        Self::new(&chart.with(Mark::Crosses, RED, "measured", seen), "The predicted track on the sensor's sky.")
    }
}
