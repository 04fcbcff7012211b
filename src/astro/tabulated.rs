//! Slow, smooth functions of time, remembered as Chebyshev series.
//!
//! The celestial pole, TEME, and the Sun and Moon are costly series, so each has one table that all threads share. A
//! segment's fit depends only on its time span, so no result depends on what was evaluated before.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::constants::DAY;
use super::time::Epoch;

/// Two days at degree 8 follow the Moon to 1 cm and the nutation to 1e-15 rad. The nodes of a fit are under a quarter of this
/// apart.
pub(super) const SEGMENT: f64 = 2.0 * DAY;
const TERMS: usize = 9;
/// Pages of segments that cover every [`Epoch`].
const PAGE: usize = 384;
const ORIGIN: f64 = -((PAGE * PAGE / 2) as f64) * SEGMENT;

type Segment<const K: usize> = [[f64; K]; TERMS];
type Page<const K: usize> = Box<[OnceLock<Box<Segment<K>>>]>;

/// A memo of one function with `K` values. It allocates only on the first visit to each two days,
/// and is read without a lock.
pub(super) struct Tabulated<const K: usize>([OnceLock<Page<K>>; PAGE]);

impl<const K: usize> Tabulated<K> {
    pub const fn new() -> Self {
        Self([const { OnceLock::new() }; PAGE])
    }

    /// `function(epoch)`, to interpolation accuracy. Every call must pass the same function.
    #[inline]
    pub fn get(&self, epoch: Epoch, function: impl Fn(Epoch) -> [f64; K]) -> [f64; K] {
        let index = ((epoch - Epoch::J2000 - ORIGIN) / SEGMENT) as usize;
        let middle = Epoch::J2000 + (ORIGIN + (index as f64 + 0.5) * SEGMENT);
        let page = self.0[index / PAGE].get_or_init(|| (0..PAGE).map(|_| OnceLock::new()).collect());
        let series = page[index % PAGE].get_or_init(|| Box::new(fit(middle, &function)));
        // Clenshaw's recurrence.
        let x = (epoch - middle) * (2.0 / SEGMENT);
        let (mut newer, mut older) = ([0.0; K], [0.0; K]);
        for term in series[1..].iter().rev() {
            (newer, older) = (std::array::from_fn(|k| (term[k] - older[k]) + 2.0 * x * newer[k]), newer);
        }
        std::array::from_fn(|k| series[0][k] / 2.0 + x * newer[k] - older[k])
    }
}

#[cold]
fn fit<const K: usize>(middle: Epoch, function: &dyn Fn(Epoch) -> [f64; K]) -> Segment<K> {
    let mut series = [[0.0; K]; TERMS];
    for node in 0..TERMS {
        let angle = PI * (node as f64 + 0.5) / TERMS as f64;
        let values = function(middle + angle.cos() * SEGMENT / 2.0);
        for (degree, term) in series.iter_mut().enumerate() {
            let weight = (degree as f64 * angle).cos() * 2.0 / TERMS as f64;
            (0..K).for_each(|k| term[k] += weight * values[k]);
        }
    }
    series
}
