//! Gaussian mixtures, and their reduction to fewer components.

use nalgebra::{SMatrix, SVector};

use super::moments::MapMoments;

/// The share of the whole mixture's variances that is added to a covariance before its determinant is taken, since it
/// may be singular.
const VARIANCE_FLOOR: f64 = 1e-12;

/// One Gaussian of a mixture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Component<const M: usize> {
    /// Its probability. Those of a mixture sum to 1.
    pub weight: f64,
    /// Its mean.
    pub mean: SVector<f64, M>,
    /// Its covariance.
    pub covariance: SMatrix<f64, M, M>,
}

/// A Gaussian for each of some parts, with the part's share of their weights, its mean and its covariance.
pub(crate) fn components<const M: usize>(parts: &[(f64, MapMoments)]) -> Vec<Component<M>> {
    let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
    let component = |(weight, part): &(f64, MapMoments)| Component {
        weight: weight / total,
        mean: SVector::from_column_slice(part.mean.as_slice()),
        covariance: SMatrix::from_column_slice(part.covariance.as_slice()),
    };
    parts.iter().map(component).collect()
}

impl<const M: usize> Component<M> {
    /// The Gaussian with the weight, mean and covariance of both together.
    fn merged(&self, other: &Self) -> Self {
        let (weight, apart) = (self.weight + other.weight, other.mean - self.mean);
        let (own, others) = if weight == 0.0 { (0.5, 0.5) } else { (self.weight / weight, other.weight / weight) };
        let covariance = self.covariance * own + other.covariance * others + apart * apart.transpose() * (own * others);
        Self { weight, mean: self.mean + apart * others, covariance }
    }

    /// Its weight times its entropy, less a constant.
    fn entropy(&self, floor: &SMatrix<f64, M, M>) -> f64 {
        let root = (self.covariance + floor).cholesky();
        root.map_or(f64::INFINITY, |root| self.weight * root.ln_determinant() / 2.0)
    }
}

/// A component while a mixture is reduced.
struct Entry<const M: usize> {
    component: Component<M>,
    entropy: f64,
    /// The least loss of a merger, and the other entry's index, as they were last found.
    best: (f64, usize),
}

/// A mixture of at most `most` components, and at least one if there is any, with the same mean and covariance.
///
/// It merges again and again the two whose merger adds least entropy, which is Runnalls's bound on the information that
/// is lost. The time grows with the square of the number of components.
pub fn reduced<const M: usize>(mixture: &[Component<M>], most: usize) -> Vec<Component<M>> {
    let Some(whole) = mixture.iter().copied().reduce(|a, b| a.merged(&b)) else { return Vec::new() };
    let floor =
        whole.covariance.diagonal().map(|variance| if variance > 0.0 { VARIANCE_FLOOR * variance } else { 1.0 });
    let floor = SMatrix::from_diagonal(&floor);
    // A merger empties its two places and takes a new one, so an empty place shows that a `best` is out of date.
    let new = |component: Component<M>| {
        Some(Entry { component, entropy: component.entropy(&floor), best: (-f64::INFINITY, usize::MAX) })
    };
    let (mut entries, mut count): (Vec<_>, _) = (mixture.iter().copied().map(new).collect(), mixture.len());
    while count > most.max(1) {
        let living = || entries.iter().enumerate().filter_map(|(k, entry)| Some((k, entry.as_ref()?)));
        let Some((k, own)) = living().min_by(|a, b| a.1.best.0.total_cmp(&b.1.best.0)) else { break };
        let partner = own.best.1;
        if let Some(Some(other)) = entries.get(partner) {
            let merged = new(own.component.merged(&other.component));
            (entries[k], entries[partner], count) = (None, None, count - 1);
            entries.push(merged);
        } else {
            let loss =
                |other: &Entry<M>| own.component.merged(&other.component).entropy(&floor) - own.entropy - other.entropy;
            let losses = living().filter(|&(j, _)| j != k).map(|(j, other)| (loss(other), j));
            let Some(best) = losses.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            entries[k] = Some(Entry { best, ..*own });
        }
    }
    entries.into_iter().flatten().map(|entry| entry.component).collect()
}
