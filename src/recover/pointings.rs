//! Chooses a few telescope fields that together hold most of a set's probability, by greedy set cover.

use nalgebra::Vector3;

use crate::astro::Epoch;
use crate::estimate::spread;
use crate::sorting::Sorting;

/// The tuning of the greedy cover.
struct Cover {
    /// Most fields in a list.
    fields: usize,
    /// Least probability that a further field must add.
    least_gain: f64,
    /// Samples that are tried as a field's centre at each instant.
    centres: usize,
    /// Mean-shift steps that then move the best field to the mean of the samples it holds.
    shifts: usize,
    /// A field is preferred to one at an earlier instant only if it holds this many times as many samples.
    delay_factor: f64,
}

const COVER: Cover = Cover { fields: 20, least_gain: 0.004, centres: 24, shifts: 3, delay_factor: 1.02 };

/// The unit vector to each sampled orbit at one instant, or `None` where that sample is out of view.
pub(crate) struct Glimpse {
    pub epoch: Epoch,
    pub directions: Vec<Option<Vector3<f64>>>,
}

/// One field to observe.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pointing {
    /// The index of the [`Glimpse`] at whose instant it is observed.
    pub glimpse: usize,
    /// The unit vector to the field's centre.
    pub direction: Vector3<f64>,
    /// The probability that the object is in this field, and in no earlier one.
    pub probability: f64,
}

/// The number of `directions` in the fullest field found, and that field's centre. `cosine` is that of the field's
/// radius.
fn best_field(directions: &[Vector3<f64>], cosine: f64) -> Option<(usize, Vector3<f64>)> {
    let inside = |centre: Vector3<f64>| directions.iter().filter(move |own| own.dot(&centre) >= cosine);
    let counted = |centre: Vector3<f64>| (inside(centre).count(), centre);
    let first = spread(directions.len(), COVER.centres).map(|k| counted(directions[k])).max_by_key(|field| field.0)?;
    let shifted =
        |field: &(usize, Vector3<f64>)| Some(counted(inside(field.1).sum::<Vector3<f64>>().try_normalize(0.0)?));
    std::iter::successors(Some(first), shifted).take(1 + COVER.shifts).max_by_key(|field| field.0)
}

/// Circular fields of a given `diameter` (rad), at most one for each glimpse, in time order.
///
/// The fields are chosen on the even samples and their probabilities are measured on the odd ones, so that a lucky
/// choice does not pass for a likely one.
pub(crate) fn cover(glimpses: &[Glimpse], diameter: f64) -> Vec<Pointing> {
    let (cosine, count) = ((diameter / 2.0).cos(), glimpses.first().map_or(0, |first| first.directions.len()));
    let misses = |k: usize, centre: Vector3<f64>| {
        move |&sample: &usize| !glimpses[k].directions[sample].is_some_and(|own| own.dot(&centre) >= cosine)
    };
    let [mut open, mut held_out] = [0, 1].map(|first| (first..count).step_by(2).collect::<Vec<_>>());
    let (least, total, mut fields) =
        (COVER.least_gain * open.len() as f64, held_out.len() as f64, Vec::<(usize, Vector3<f64>)>::new());
    while fields.len() < COVER.fields {
        let unused = (0..glimpses.len()).filter(|k| fields.iter().all(|(used, _)| used != k));
        let offers = unused.filter_map(|k| {
            let directions: Vec<_> = open.iter().filter_map(|&sample| glimpses[k].directions[sample]).collect();
            best_field(&directions, cosine).map(|(held, centre)| (held as f64, k, centre))
        });
        let best = offers.reduce(|best, later| if later.0 > COVER.delay_factor * best.0 { later } else { best });
        let Some((_, k, centre)) = best.filter(|best| best.0 >= least) else { break };
        open.retain(misses(k, centre));
        fields.push((k, centre));
    }
    fields.order_by_key(|&(k, _)| glimpses[k].epoch);
    let judge = |(glimpse, direction): (usize, Vector3<f64>)| {
        let before = held_out.len();
        held_out.retain(misses(glimpse, direction));
        Pointing { glimpse, direction, probability: (before - held_out.len()) as f64 / total }
    };
    fields.into_iter().map(judge).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::vector::direction;
    use crate::observe::Noise;

    /// Glimpses a minute apart of 4,000 samples, whose longitudes are drawn by a function of a uniform number.
    fn glimpses(count: u32, longitude: impl Fn(f64) -> Option<f64>) -> Vec<Glimpse> {
        let mut noise = Noise::seeded(1);
        let directions: Vec<_> = (0..4000).map(|_| longitude(noise.uniform()).map(|x| direction(x, 0.0))).collect();
        (0..count)
            .map(|k| Glimpse { epoch: Epoch::J2000 + 60.0 * f64::from(k), directions: directions.clone() })
            .collect()
    }

    #[test]
    fn each_cluster_gets_one_field_with_its_probability() {
        // Six tenths are near longitude 0, three near 1, and one is out of view.
        let clusters = |u: f64| (u < 0.9).then(|| f64::from(u > 0.6) + 0.001 * u);
        let fields = cover(&glimpses(5, clusters), 0.01);
        assert_eq!(fields.len(), 2);
        for (k, probability) in [0.6, 0.3].into_iter().enumerate() {
            assert!(fields[k].glimpse == k && fields[k].direction.angle(&direction(k as f64, 0.0)) < 0.001);
            assert!((fields[k].probability - probability).abs() < 0.04, "{fields:?}");
        }
    }

    #[test]
    fn a_long_strip_is_covered_by_one_field_a_glimpse_up_to_the_limit() {
        // Each field can hold a fiftieth of the strip.
        for count in [3, 30] {
            let fields = cover(&glimpses(count, Some), 0.02);
            let total: f64 = fields.iter().map(|field| field.probability).sum();
            assert_eq!(fields.len(), COVER.fields.min(count as usize));
            assert!(fields.windows(2).all(|pair| pair[0].glimpse < pair[1].glimpse));
            assert!((total / fields.len() as f64 - 0.02).abs() < 0.006, "{total}");
        }
        assert!(cover(&glimpses(3, |_| None), 0.02).is_empty() && cover(&[], 0.02).is_empty());
    }
}
