//! From links between pairs of tracks to groups that a joint fit confirms.

use std::collections::BTreeMap;

use super::link::Link;
use super::single::Single;
use super::{Association, Group, Loner};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, J2};
use crate::estimate::{Data, Estimate, Problem, Settings, Start, Surrogate, orbit_warning};
use crate::fit::Fitting;
use crate::observe::AnyTrack;
use crate::search::{ALLOWED, Candidate, EARTH, EQUAL, Orbits, Others, contenders, keep_pace};
use crate::sorting::Sorting;

/// A joint fit may cost this much more than the tracks' own fits, for each track after the first.
/// Noise explains 6; the rest allows for biases and for forces that the model lacks.
const EXCESS_PER_TRACK: f64 = 120.0;
/// To a tenth of a sigma.
const CONFIRMING: Settings = Settings { budget: 12, gain: 1e-2, ..Settings::FINE };
/// Before that, a fit under the J2 theory with these settings, on this many instants for each track.
const APPROACHING: Settings = Settings { budget: 25, ..Settings::ROUGH };
const ROUGH_INSTANTS: usize = 5;
/// A start whose residuals are larger after it, in sigmas, is not worth a joint fit.
const HOPELESS_RMS: f64 = 100.0;
/// Two sides are merged only if this share of the pairs across them are linked.
const LINKED_SHARE: f64 = 0.5;
/// More tracks than this check each other too well for a foreign one to pass.
const CONTESTABLE: usize = 4;

/// The links of each connected set of tracks, the best first.
pub(super) fn components(count: usize, mut links: Vec<Link>) -> Vec<Vec<Link>> {
    let mut parents: Vec<_> = (0..count).collect();
    let root = |parents: &mut [usize], mut k: usize| {
        while parents[k] != k {
            parents[k] = parents[parents[k]];
            k = parents[k];
        }
        k
    };
    for link in &links {
        let [a, b] = link.tracks.map(|k| root(&mut parents, k));
        parents[a] = b;
    }
    links.order_by_number(|own| own.cost);
    let mut components = BTreeMap::<usize, Vec<Link>>::new();
    for link in links {
        components.entry(root(&mut parents, link.tracks[0])).or_default().push(link);
    }
    components.into_values().collect()
}

/// Tracks that one orbit explains.
#[derive(Clone)]
struct Cluster {
    tracks: Vec<usize>,
    estimate: Estimate,
    /// What it was fitted under, if it spans many revolutions.
    surrogate: Option<Surrogate>,
    /// The cost above that of the tracks' own fits.
    excess: f64,
    /// Whether the data also allow another number of revolutions.
    has_rival: bool,
}

pub(super) struct Grouper<'a> {
    pub fit: &'a Fitting<'a>,
    pub tracks: &'a [&'a AnyTrack<'a>],
    /// The same, with stated offsets as noise.
    pub loose: &'a [&'a AnyTrack<'a>],
    pub singles: &'a [Option<Single>],
}

fn union(a: &[usize], b: &[usize]) -> Vec<usize> {
    let mut both = [a, b].concat();
    both.sort_unstable();
    both.dedup();
    both
}

impl Grouper<'_> {
    fn data(&self, tracks: &[usize]) -> Data<'_> {
        Data::new(tracks.iter().map(|&k| self.tracks[k]))
    }

    /// The joint fit of some tracks, from the best of some orbits, if it explains them all.
    fn confirm(&self, tracks: Vec<usize>, starts: &[(State, Epoch)]) -> Option<Cluster> {
        let (data, j2) = (self.data(&tracks), J2::default());
        let (biases, loose) =
            (self.fit.biases_for(&data.observations).ok()?, Data::new(tracks.iter().map(|&k| self.loose[k])));
        let estimator = self.fit.estimator(&data, &biases).ok()?;
        let own: f64 = tracks.iter().filter_map(|&k| self.singles[k].as_ref()).map(|single| single.cost).sum();
        let allowed = EXCESS_PER_TRACK * (tracks.len() - 1) as f64 * (own / estimator.all.rows() as f64).max(1.0);
        let first = estimator.all.epoch;
        let sample = Problem::new(&j2, first, loose.observations).thinned(ROUGH_INSTANTS * tracks.len());
        let mut fits = Vec::new();
        for &(state, epoch) in starts {
            // The J2 theory brings the orbit near, and turns away what is hopeless, at little cost.
            let Some(state) = j2.propagate(&state, epoch, first).ok() else { continue };
            let rough = Problem::minimise(&sample, &state, APPROACHING).ok().filter(|rough| rough.rms() < HOPELESS_RMS);
            let start = rough.map(|rough| Start { state: rough.state, ..estimator.start(state, first) });
            let estimate =
                start.and_then(|start| estimator.fit((0..data.observations.len()).collect(), &start, CONFIRMING).ok());
            let estimate = estimate.filter(|estimate| {
                estimate.minimum.cost() - own < allowed && orbit_warning(&estimate.minimum.state).is_none()
            });
            fits.extend(estimate.map(|estimate| (estimate, estimator.surrogate.borrow().clone())));
        }
        fits.order_by_number(|(fit, _)| fit.minimum.cost());
        let (best, surrogate) = fits.first()?.clone();
        let orbits = fits.into_iter().map(|(fit, _)| Candidate::new(fit, estimator.all.rows())).collect();
        let has_rival = contenders(orbits, EARTH, Candidate::standing)
            .iter()
            .any(|other| !keep_pace(&best.minimum.state, other.state(), estimator.all.span()));
        Some(Cluster { tracks, excess: best.minimum.cost() - own, estimate: best, surrogate, has_rival })
    }

    /// A cluster's fit, with the rivals that other counts of revolutions give.
    fn group(&self, cluster: Cluster, contested: Option<Warning>) -> Option<Group> {
        let (data, own) = (self.data(&cluster.tracks), cluster.estimate);
        let biases = self.fit.biases_for(&data.observations).ok()?;
        let estimator = self.fit.estimator(&data, &biases).ok()?;
        estimator.surrogate.replace(cluster.surrogate);
        let (estimate, others) = match self.fit.orbits_near(&estimator, &data, (own.minimum.state, own.epoch)) {
            Ok(Orbits { best, others }) if !keep_pace(best.state(), &own.minimum.state, estimator.all.span()) => {
                // Another count comes first. Every track has been confirmed, so none may be rejected.
                let other = best.confirm(&estimator, own.used.clone()).ok();
                match other.filter(|other| other.minimum.cost() < own.minimum.cost() + ALLOWED) {
                    Some(other) => (other, others),
                    None => (own, Others { is_cut_short: true, ..others }),
                }
            }
            Ok(Orbits { others, .. }) => (own, others),
            Err(_) => (own, Others { is_cut_short: true, ..Others::default() }),
        };
        let mut fit = self.fit.finish(&estimator, &data, estimate, &others).ok()?;
        fit.warnings.extend(contested);
        Some(Group { fit, tracks: cluster.tracks })
    }

    /// A warning if a track in no group fits as well in place of one of a small cluster's own. One of the
    /// two is then of another object, and the rest cannot say which.
    fn contested(&self, cluster: &Cluster, strays: &[usize], links: &[Link]) -> Option<Warning> {
        (cluster.tracks.len() <= CONTESTABLE).then_some(())?;
        let are_linked = |a: usize, b: usize| links.iter().any(|link| link.tracks == [a, b] || link.tracks == [b, a]);
        let start = [(cluster.estimate.minimum.state, cluster.estimate.epoch)];
        let mut swaps = strays.iter().flat_map(|&stray| cluster.tracks.iter().map(move |&own| (stray, own)));
        let (_, own) = swaps.find(|&(stray, own)| {
            let rest: Vec<_> = cluster.tracks.iter().copied().filter(|&k| k != own).collect();
            rest.iter().all(|&k| are_linked(k, stray))
                && self
                    .confirm(union(&rest, &[stray]), &start)
                    .is_some_and(|other| other.excess < cluster.excess + ALLOWED)
        })?;
        self.tracks[own].start().map(Warning::ContestedTrack)
    }

    fn starts_of(&self, link: &Link) -> Vec<(State, Epoch)> {
        link.starts.iter().filter_map(|&state| Some((state, self.tracks[link.tracks[0]].start()?))).collect()
    }

    /// The tracks on both sides of a link, from the larger side's orbit or else from the link's.
    fn merged(&self, sides: [Option<&Cluster>; 2], link: &Link) -> Option<Cluster> {
        let [a, b] = [0, 1].map(|k| sides[k].map_or(&link.tracks[k..=k], |cluster| &cluster.tracks));
        let larger = sides.into_iter().flatten().max_by_key(|cluster| cluster.tracks.len());
        let from_cluster = larger
            .and_then(|cluster| self.confirm(union(a, b), &[(cluster.estimate.minimum.state, cluster.estimate.epoch)]));
        from_cluster.or_else(|| {
            self.confirm(union(a, b), &self.starts_of(link))
                .filter(|_| larger.is_none_or(|cluster| cluster.has_rival || cluster.tracks.len() == 2))
        })
    }

    /// The groups of one connected set of tracks, and the tracks that fit two.
    pub fn resolve(&self, links: &[Link]) -> Association {
        let members = union(&links.iter().flat_map(|link| link.tracks).collect::<Vec<_>>(), &[]);
        // Most components are one object, with every pair linked. One fit settles those.
        let is_clique = 2 * links.len() == members.len() * (members.len() - 1);
        let whole = is_clique.then(|| self.confirm(members.clone(), &self.starts_of(&links[0]))).flatten();
        let (clusters, loners) = match whole {
            Some(whole) => (vec![whole], Vec::new()),
            None if links.len() == 1 => Default::default(),
            None => self.without_ambiguous(self.best_first(links), links),
        };
        let strays: Vec<_> =
            members.into_iter().filter(|k| clusters.iter().all(|own| !own.tracks.contains(k))).collect();
        let group = |cluster: Cluster| {
            let contested = self.contested(&cluster, &strays, links);
            self.group(cluster, contested)
        };
        Association { groups: clusters.into_iter().filter_map(group).collect(), loners }
    }

    /// Merges along links, taking first those that third tracks bear out.
    fn best_first(&self, links: &[Link]) -> Vec<Cluster> {
        let mut neighbours = BTreeMap::<usize, Vec<usize>>::new();
        for &Link { tracks: [a, b], .. } in links {
            neighbours.entry(a).or_default().push(b);
            neighbours.entry(b).or_default().push(a);
        }
        let is_borne_out =
            |link: &Link| neighbours[&link.tracks[0]].iter().any(|k| neighbours[&link.tracks[1]].contains(k));
        let mut ordered: Vec<_> = links.iter().collect();
        ordered.order_by_key(|link| !is_borne_out(link));

        let (mut clusters, mut refused) = (Vec::<Cluster>::new(), Vec::new());
        for link in ordered {
            let sides = link.tracks.map(|k| clusters.iter().find(|cluster| cluster.tracks.contains(&k)));
            let [a, b] = [0, 1].map(|k| sides[k].map_or(&link.tracks[k..=k], |cluster| &cluster.tracks));
            // One object's tracks are nearly all linked to each other.
            let linked =
                a.iter().map(|k| b.iter().filter(|other| neighbours[k].contains(other)).count()).sum::<usize>();
            let both = union(a, b);
            if a == b || (linked as f64) < LINKED_SHARE * (a.len() * b.len()) as f64 || refused.contains(&both) {
                continue;
            }
            match self.merged(sides, link) {
                Some(merged) => {
                    clusters.retain(|cluster| !both.contains(&cluster.tracks[0]));
                    clusters.push(merged);
                }
                None => refused.push(both),
            }
        }
        clusters
    }

    /// Takes out of its cluster each track that fits other tracks about as well.
    fn without_ambiguous(&self, mut clusters: Vec<Cluster>, links: &[Link]) -> (Vec<Cluster>, Vec<(usize, Loner)>) {
        let mut loners = Vec::<(usize, Loner)>::new();
        for (link, [track, other]) in
            links.iter().flat_map(|link| [(link, link.tracks), (link, [link.tracks[1], link.tracks[0]])])
        {
            let find = |k: usize| clusters.iter().position(|cluster| cluster.tracks.contains(&k));
            let Some(home) =
                find(track).filter(|&home| Some(home) != find(other) && loners.iter().all(|(k, _)| *k != other))
            else {
                continue;
            };
            let (own, elsewhere) = (&clusters[home], find(other).map(|k| &clusters[k]));
            // Two more tracks that agree outweigh a lone one that might.
            let size = elsewhere.map_or(1, |cluster| cluster.tracks.len());
            if size == 1 && own.tracks.len() > 2 {
                continue;
            }
            let Some(alternative) =
                self.merged(if link.tracks[0] == track { [None, elsewhere] } else { [elsewhere, None] }, link)
            else {
                continue;
            };
            let rest: Vec<_> = own.tracks.iter().copied().filter(|&k| k != track).collect();
            let without = (rest.len() > 1)
                .then(|| self.confirm(rest.clone(), &[(own.estimate.minimum.state, own.estimate.epoch)]))
                .flatten();
            let added =
                |with: &Cluster, without: Option<&Cluster>| with.excess - without.map_or(0.0, |cluster| cluster.excess);
            if added(&alternative, elsewhere) < added(own, without.as_ref()) + EQUAL {
                let theirs = alternative.tracks.into_iter().filter(|&k| k != track).collect();
                loners.push((track, Loner::Ambiguous(vec![rest, theirs])));
                clusters.remove(home);
                clusters.extend(without);
            }
        }
        (clusters, loners)
    }
}
