//! Whether two orbits enter the sphere within some time.

use super::flight::{Pair, grid};
use super::windows::time_to_nearest;
use crate::astro::State;

/// A path that is within this share of the radius of its chord is taken as straight.
const STRAIGHT: f64 = 1e-3;
const MAX_HALVINGS: usize = 24;

/// Two orbits, given at the anchor of their encounter.
pub(super) struct Flyby<'a> {
    pub pair: Pair<'a>,
    pub orbits: [State; 2],
    pub radius: f64,
}

impl Flyby<'_> {
    fn at(&self, time: f64) -> Option<(f64, State)> {
        Some((time, self.pair.gap(&self.orbits, time)?))
    }

    /// Whether they enter between two times. With `ends_entering`, the entry at the second does not count.
    pub fn enters(&self, span: [f64; 2], step: f64, ends_entering: bool) -> bool {
        let mut last = None;
        grid(span, step).map_while(|time| self.at(time)).any(|next| {
            let is_final = ends_entering && next.0 == span[1];
            last.replace(next).is_some_and(|last| self.enters_between([last, next], is_final, MAX_HALVINGS))
        })
    }

    fn enters_between(&self, [(from, a), (to, b)]: [(f64, State); 2], ends_entering: bool, halvings: usize) -> bool {
        let chord = State { position: a.position, velocity: (b.position - a.position) / (to - from) };
        let nearest = (chord.position + chord.velocity * time_to_nearest(&chord, [0.0, to - from])).norm();
        // A parabola leaves its chord by a quarter of this product; a half allows for the higher terms.
        let bulge = (a.velocity - chord.velocity).norm().max((b.velocity - chord.velocity).norm()) * (to - from) / 2.0;
        if nearest - bulge > self.radius || a.position.norm().max(b.position.norm()) + bulge < self.radius {
            return false;
        }
        if bulge > STRAIGHT * self.radius && halvings > 0 {
            return self.at((from + to) / 2.0).is_some_and(|middle| {
                self.enters_between([(from, a), middle], false, halvings - 1)
                    || self.enters_between([middle, (to, b)], ends_entering, halvings - 1)
            });
        }
        !ends_entering && a.position.norm() > self.radius && nearest <= self.radius
    }
}
