//! A few fields that hold most of a set.

use nalgebra::Vector3;

use crate::astro::Epoch;
use crate::estimate::spread;
use crate::sorting::Sorting;

/// The list ends at so many fields, or when the next would add less than this share.
const LIMITS: (usize, f64) = (20, 0.004);
/// A field is tried about so many samples, and then moved so often to the mean of what it holds.
const TRIALS: (usize, usize) = (24, 3);
/// A later field is taken only if it holds this many times more.
const PATIENCE: f64 = 1.02;

/// Each sample's direction at one instant, if it is in view.
pub(crate) struct Glimpse {
    pub epoch: Epoch,
    pub directions: Vec<Option<Vector3<f64>>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pointing {
    /// The index of its glimpse.
    pub glimpse: usize,
    pub direction: Vector3<f64>,
    /// That the object is in this field, and in none before it.
    pub probability: f64,
}

fn holds(centre: &Vector3<f64>, cosine: f64, direction: &Option<Vector3<f64>>) -> bool {
    direction.is_some_and(|direction| direction.dot(centre) >= cosine)
}

/// The field that holds the most of some directions, and their number.
fn best_field(directions: &[Vector3<f64>], cosine: f64) -> Option<(usize, Vector3<f64>)> {
    let inside = |centre: Vector3<f64>| directions.iter().filter(move |own| own.dot(&centre) >= cosine);
    let counted = |centre: Vector3<f64>| (inside(centre).count(), centre);
    let first = spread(directions.len(), TRIALS.0).map(|k| counted(directions[k])).max_by_key(|field| field.0)?;
    let shifted =
        |field: &(usize, Vector3<f64>)| Some(counted(inside(field.1).sum::<Vector3<f64>>().try_normalize(0.0)?));
    std::iter::successors(Some(first), shifted).take(1 + TRIALS.1).max_by_key(|field| field.0)
}

/// Round fields of a diameter, rad, at most one a glimpse, in time order. They are chosen on the even
/// samples and judged on the odd ones, so that a lucky choice does not pass for a likely one.
pub(crate) fn cover(glimpses: &[Glimpse], diameter: f64) -> Vec<Pointing> {
    let (cosine, count) = ((diameter / 2.0).cos(), glimpses.first().map_or(0, |first| first.directions.len()));
    let [mut open, mut judges] = [0, 1].map(|first| (first..count).step_by(2).collect::<Vec<_>>());
    let (least, total, mut fields) =
        (LIMITS.1 * open.len() as f64, judges.len() as f64, Vec::<(usize, Vector3<f64>)>::new());
    while fields.len() < LIMITS.0 {
        let unused = (0..glimpses.len()).filter(|k| fields.iter().all(|(used, _)| used != k));
        let offers = unused.filter_map(|k| {
            let directions: Vec<_> = open.iter().filter_map(|&sample| glimpses[k].directions[sample]).collect();
            best_field(&directions, cosine).map(|(held, centre)| (held as f64, k, centre))
        });
        let best = offers.reduce(|best, later| if later.0 > PATIENCE * best.0 { later } else { best });
        let Some((_, k, centre)) = best.filter(|best| best.0 >= least) else { break };
        open.retain(|&sample| !holds(&centre, cosine, &glimpses[k].directions[sample]));
        fields.push((k, centre));
    }
    fields.order_by_key(|&(k, _)| glimpses[k].epoch);
    let judge = |(glimpse, direction): (usize, Vector3<f64>)| {
        let before = judges.len();
        judges.retain(|&sample| !holds(&direction, cosine, &glimpses[glimpse].directions[sample]));
        Pointing { glimpse, direction, probability: (before - judges.len()) as f64 / total }
    };
    fields.into_iter().map(judge).collect()
}
