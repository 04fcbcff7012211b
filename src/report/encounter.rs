//! The picture of an encounter's plane.

use super::chart::{BLUE, Chart, GREY, Mark, Point, RED, rim};
use super::plots::{Plot, thinned};
use crate::approach::Plane;

/// The sigmas at which the ellipse is drawn.
const ELLIPSE: f64 = 3.0;

impl Plot {
    /// Where the second object crosses an encounter's plane: its [cloud](Plane::cloud), beside the ellipse that the
    /// straight-line answer takes for it, and the first object.
    pub fn encounter(plane: &Plane) -> Self {
        let Plane { miss: [x, y], sigmas: [long, short], radius, .. } = *plane;
        let ellipse = rim().map(|(sin, cos)| (x + ELLIPSE * long * cos, y + ELLIPSE * short * sin));
        let chart = Chart::new("along the ellipse, km", "across it, km")
            .with(Mark::Cloud, BLUE, "true orbits", thinned(plane.cloud.iter().copied().map(Point::from).collect()))
            .with(Mark::Line, GREY, "straight line, 3σ", ellipse)
            .with(Mark::Line, RED, "", rim().map(|(sin, cos)| (radius * cos, radius * sin)))
            .with(Mark::Crosses, RED, "collision", [(0.0, 0.0)]);
        let caption = "Where random orbits cross the plane that is normal to the relative velocity. Where they leave the \
            ellipse, the straight-line answer fails. The two axes have different scales.";
        Self::new(&chart, caption)
    }
}
