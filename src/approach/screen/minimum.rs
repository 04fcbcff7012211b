//! The minima of one pair's distance in one step, by the objects' own motion.

use nalgebra::Vector3;

use super::found::Minimum;
use super::motion::Motion;
use super::path::Piece;
use super::steps::Steps;
use super::tube::Tube;
use crate::astro::Epoch;
use crate::dynamics::DynamicsError;
use crate::search::guess::roots_on_grid;

/// A step is searched in this many parts. A power of two, so that the last one ends exactly where the next step begins.
const PARTS: usize = 8;
/// Rates are central differences over twice this, s. SGP4's own velocity is not quite the rate of its position, and would
/// misplace the minimum of a slow pair.
const HALF_DIFFERENCE: f64 = 0.5;
/// A distance that falls more slowly than this, km/s, counts as steady, so that rounding makes no minima.
const STEADY: f64 = 1e-8;
/// A minimum's time is found to this share of a part.
const TIME_TOLERANCE: f64 = 1e-7;
/// A velocity that differs from the rate of the position by this share is no orbit's. A sound element set's differs by 1e-4.
const ERRATIC: f64 = 0.05;

/// The object that could not be followed, and why.
pub(super) type Failure = (usize, DynamicsError);

/// Two objects in one step.
pub(super) struct Pair<'a> {
    pub objects: [usize; 2],
    pub motions: [&'a dyn Motion; 2],
    pub pieces: [&'a Piece; 2],
}

impl Pair<'_> {
    /// The mean of one object's positions just before and after a time, and the rate between them.
    fn differenced(&self, which: usize, at: Epoch) -> Result<[Vector3<f64>; 2], Failure> {
        let (times, mut positions) = ([at + -HALF_DIFFERENCE, at + HALF_DIFFERENCE], [Vector3::zeros(); 2]);
        self.motions[which]
            .states(&times, &mut |index, state| positions[index] = state.position)
            .map_err(|cause| (self.objects[which], cause))?;
        Ok([(positions[0] + positions[1]) / 2.0, (positions[1] - positions[0]) / (2.0 * HALF_DIFFERENCE)])
    }

    /// The distance times its rate: negative while the two close in.
    fn opening(&self, at: Epoch) -> Result<f64, Failure> {
        let ([first, first_rate], [second, second_rate]) = (self.differenced(0, at)?, self.differenced(1, at)?);
        Ok((second - first).dot(&(second_rate - first_rate)) + STEADY * (second - first).norm())
    }

    fn minimum_at(&self, time: Epoch) -> Result<Minimum, Failure> {
        let state = |which: usize| self.motions[which].state(time).map_err(|cause| (self.objects[which], cause));
        let (states, rates) = ([state(0)?, state(1)?], [self.differenced(0, time)?[1], self.differenced(1, time)?[1]]);
        Ok(Minimum {
            objects: self.objects,
            time,
            miss_km: (states[1].position - states[0].position).norm(),
            speed_km_s: (rates[1] - rates[0]).norm(),
            states,
            is_erratic: (0..2).any(|k| (states[k].velocity - rates[k]).norm() > ERRATIC * rates[k].norm()),
        })
    }

    /// Where `opening` rises through zero between two times, at which its values are known.
    fn turn(&self, [from, to]: [Epoch; 2], values: [f64; 2]) -> Result<Epoch, Failure> {
        // The root finder's tolerance is relative, so its variable goes from 1 to 2.
        let (time, failure) = (|x: f64| from + (x - 1.0) * (to - from), std::cell::Cell::new(None));
        let opening = |x: f64| match x {
            1.0 => values[0],
            2.0 => values[1],
            _ => self.opening(time(x)).map_err(|own| failure.set(Some(own))).unwrap_or(f64::NAN),
        };
        let root = roots_on_grid([1.0, 2.0], TIME_TOLERANCE, opening).next();
        let unsupported = (self.objects[0], DynamicsError::Unsupported("the distance to another object is not finite"));
        root.map(|x| time(x).clamp(from, to)).ok_or(failure.get().unwrap_or(unsupported))
    }

    /// False only if a part has no minimum under `within`, as the polynomials alone show. It is `half` a step or less on
    /// each side of `centre`, in steps.
    fn may_turn(&self, steps: &Steps, (centre, half): (f64, f64), within: f64) -> bool {
        // The differences reach beyond the part. Where they leave a piece, nothing bounds them.
        let wide = half + HALF_DIFFERENCE / steps.seconds;
        let is_covered = self.pieces.iter().all(|piece| piece.covers(centre, wide));
        let [first, second] = self.pieces.map(|piece| piece.tube(centre, if is_covered { wide } else { half }));
        let keeps_sign = || {
            let Tube { centre: apart, half, radius } = first.relative(&second);
            let (rate, farthest) = (half / (wide * steps.seconds), apart.norm() + half.norm() + radius);
            // The most by which `opening` can differ from its value on the line, at the centre.
            let slack = (half.norm() + radius) * rate.norm() + farthest * (radius / HALF_DIFFERENCE + STEADY);
            apart.dot(&rate).abs() > slack
        };
        first.may_meet(&second, within) && !(is_covered && keeps_sign())
    }

    /// Adds the minima under `within`. A part owns a minimum if the pair closes in at its start and not at its end. Each
    /// of those signs depends on the time alone, so a minimum on a border belongs to exactly one part.
    pub fn add_minima(
        &self,
        steps: &Steps,
        step: usize,
        within: f64,
        minima: &mut Vec<Minimum>,
    ) -> Result<(), Failure> {
        if self.pieces[0].coincides_with(self.pieces[1]) {
            return Ok(());
        }
        let (length, mut known) = (1.0 / PARTS as f64, None);
        for start in (0..PARTS).map(|part| step as f64 + part as f64 * length) {
            let at_start = known.take();
            if !self.may_turn(steps, (start + length / 2.0, length / 2.0), within) {
                continue;
            }
            let ends = [start, start + length].map(|own| steps.time(own));
            let values = [at_start.map_or_else(|| self.opening(ends[0]), Ok)?, *known.insert(self.opening(ends[1])?)];
            if values[0] < 0.0 && values[1] >= 0.0 {
                minima.extend(Some(self.minimum_at(self.turn(ends, values)?)?).filter(|own| own.miss_km < within));
            }
        }
        Ok(())
    }
}
