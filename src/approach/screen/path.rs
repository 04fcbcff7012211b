//! An object's positions over some steps, as polynomials with measured errors.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;

use nalgebra::{SMatrix, Vector3};
use smallvec::SmallVec;

use super::found::GapCause;
use super::motion::Motion;
use super::steps::Steps;
use super::tube::Tube;

/// One polynomial of degree 8 follows a low orbit to centimetres for this many steps.
pub(super) const WINDOW: usize = 32;
const TERMS: usize = 9;
/// The motion is sampled at the nodes, and in the middle of these gaps between them, where the error is measured.
const CHECKED_GAPS: [usize; 2] = [2, 4];
const SAMPLES: usize = TERMS + CHECKED_GAPS.len();
/// A polynomial that misses a check by more than this, km, is split in two.
const TOLERANCE: f64 = 2e-3;
/// The same for one over a single step, which cannot be split. It allows a burn of 1 km/s.
const ROUGHEST: f64 = 2.0;
/// The bound on the error, over the larger miss. A smooth path needs under 2, and one with a jump or a burn more.
const SAFETY: f64 = 100.0;
/// And beside that, for rounding and an integrator's own error, km.
const LEAST_ERROR: f64 = 0.01;

/// Where a polynomial on -1 to 1 is sampled, and the map from the samples to what is wanted of them.
struct Scheme {
    /// Rising.
    points: [f64; SAMPLES],
    /// The first columns give the coefficients, and the others the misses at the checks.
    weights: SMatrix<f64, SAMPLES, SAMPLES>,
}

static SCHEME: LazyLock<Scheme> = LazyLock::new(|| {
    // The nodes are the extremes of a Chebyshev polynomial, so they include both ends.
    let point = |place: f64| -(PI * place / (TERMS - 1) as f64).cos();
    let (mut points, mut equations, mut sample) = ([0.0; SAMPLES], SMatrix::<f64, SAMPLES, SAMPLES>::zeros(), 0);
    for node in 0..TERMS {
        let check = CHECKED_GAPS.iter().position(|&gap| gap == node).map(|check| (0.5, Some(TERMS + check)));
        for (offset, miss) in [(0.0, None)].into_iter().chain(check) {
            points[sample] = point(node as f64 + offset);
            (0..TERMS).for_each(|power| equations[(power, sample)] = points[sample].powi(power as i32));
            miss.into_iter().for_each(|row| equations[(row, sample)] = 1.0);
            sample += 1;
        }
    }
    Scheme { points, weights: equations.try_inverse().expect("the nodes are distinct") }
});

/// A polynomial in `x`, which goes from -1 to 1 over some steps.
pub(super) struct Piece {
    coefficients: [Vector3<f64>; TERMS],
    /// Where `x` is zero, and how much it grows in a step.
    middle: f64,
    scale: f64,
    /// A bound on half the second derivative by `x`, km.
    bend: f64,
    /// A bound on the distance from the motion, km.
    error: f64,
}

impl Piece {
    fn fit(motion: &dyn Motion, steps: &Steps, range: &Range<usize>) -> Result<Self, GapCause> {
        let (half, scheme) = (range.len() as f64 / 2.0, &*SCHEME);
        let (middle, mut samples) = (range.start as f64 + half, SMatrix::<f64, 3, SAMPLES>::zeros());
        let times = scheme.points.map(|x| steps.time(middle + x * half));
        motion.states(&times, &mut |index, state| samples.set_column(index, &state.position))?;

        let solved = samples * scheme.weights;
        let miss = (TERMS..SAMPLES).map(|check| solved.column(check).norm()).fold(0.0, f64::max);
        let coefficients: [Vector3<f64>; TERMS] = std::array::from_fn(|power| solved.column(power).into());
        let bend: f64 = (2..TERMS).map(|k| (k * (k - 1) / 2) as f64 * coefficients[k].norm()).sum();
        if !bend.is_finite() || miss > if range.len() == 1 { ROUGHEST } else { TOLERANCE } {
            return Err(GapCause::Rough);
        }
        Ok(Self { coefficients, middle, scale: half.recip(), bend, error: SAFETY * miss + LEAST_ERROR })
    }

    /// The tube for `half` a step or less on each side of `centre`, in steps. By Taylor's theorem, a polynomial leaves its
    /// tangent by at most `bend` times the square of the change in `x`.
    pub fn tube(&self, centre: f64, half: f64) -> Tube {
        let (x, reach) = ((centre - self.middle) * self.scale, half * self.scale);
        let (mut value, mut slope) = (Vector3::zeros(), Vector3::zeros());
        for coefficient in self.coefficients.iter().rev() {
            (value, slope) = (value * x + coefficient, slope * x + value);
        }
        Tube { centre: value, half: slope * reach, radius: self.bend * reach * reach + self.error }
    }

    /// Whether it holds for `half` a step on each side of `centre`.
    pub fn covers(&self, centre: f64, half: f64) -> bool {
        ((centre - self.middle).abs() + half) * self.scale <= 1.0
    }

    /// Whether two objects move as one, as docked ones do that share an element set.
    pub fn coincides_with(&self, other: &Self) -> bool {
        self.coefficients == other.coefficients && self.middle == other.middle
    }
}

/// The pieces that cover a window, each with the step that it ends before.
pub(super) struct Path(SmallVec<[(usize, Result<Piece, GapCause>); 1]>);

impl Path {
    pub fn fit(motion: &dyn Motion, steps: &Steps, window: Range<usize>) -> Self {
        let mut path = Self(SmallVec::new());
        path.extend(motion, steps, window);
        path
    }

    fn extend(&mut self, motion: &dyn Motion, steps: &Steps, range: Range<usize>) {
        match (Piece::fit(motion, steps, &range), self.0.last_mut()) {
            (Err(_), _) if range.len() > 1 => {
                let middle = range.start + range.len() / 2;
                self.extend(motion, steps, range.start..middle);
                self.extend(motion, steps, middle..range.end);
            }
            (Err(_), Some((end, Err(_)))) => *end = range.end,
            (piece, _) => self.0.push((range.end, piece)),
        }
    }

    /// The piece for a step of the window, or why there is none.
    pub fn at(&self, step: usize) -> &Result<Piece, GapCause> {
        &self.0[self.0.iter().take_while(|(end, _)| *end <= step).count()].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::{Epoch, State};
    use crate::dynamics::DynamicsError;

    struct Formula<F>(F);

    impl<F: Fn(f64) -> Vector3<f64> + Sync> Motion for Formula<F> {
        fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
            Ok(State { position: self.0(at - Epoch::J2000), ..State::default() })
        }
    }

    #[test]
    fn tubes_hold_a_path_with_a_jump_or_a_burn_at_any_time() {
        let steps = Steps::new(Epoch::J2000, 1024.0);
        for case in 0..600 {
            let (when, size) = (1.7071 * f64::from(case), 10_f64.powi(-(case / 2 % 5)));
            let motion = Formula(|t: f64| {
                let fault = if t < when { 0.0 } else { size * [1.0, t - when][case as usize % 2] };
                Vector3::new(7e3 * (t / 900.0).cos(), 7e3 * (t / 900.0).sin(), fault)
            });
            let path = Path::fit(&motion, &steps, 0..WINDOW);
            for centre in (0..8 * WINDOW).map(|part| (part as f64 + 0.5) / 8.0) {
                let tube = path.at(centre as usize).as_ref().unwrap().tube(centre, 1.0 / 16.0);
                for u in [-1.0, -0.3, 0.4, 1.0] {
                    let miss = motion.0((centre + u / 16.0) * steps.seconds) - tube.centre - tube.half * u;
                    assert!(miss.norm() <= tube.radius, "{size} at {when}: {} km", miss.norm());
                }
            }
        }
    }
}
