//! A new splitting rule: cut in two while the terms of the highest order are too large.

use orbitset::io::{Loader, Sensors};
use orbitset::prelude::*;

/// The most that those terms may add to a position, km.
struct TopOrder(f64);

impl Splitter for TopOrder {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        let is_top = |exponents: &[u8]| usize::from(exponents.iter().sum::<u8>()) == P::ORDER;
        let top = || map[..3].iter().flat_map(P::terms).filter(|(exponents, _)| is_top(exponents));
        let weight =
            |variable: usize| top().map(|(exponents, c)| f64::from(exponents[variable]) * c.abs()).sum::<f64>();
        let worst = (0..P::NVARS).max_by(|&a, &b| weight(a).total_cmp(&weight(b)))?;
        let excess = top().map(|(_, c)| c.abs()).sum::<f64>() / self.0;
        (excess > 1.0).then(|| Split::new(worst, 2, excess))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let observations = Loader::new(Sensors::read("examples/data/sensors.toml")?).load(&["examples/data/passes.csv"])?;
    // Ten seconds of angles leave a set that one polynomial does not cover.
    let track: Track<_> = observations.tracks[0].track.observations()[..3].iter().cloned().collect();
    let iod = Iod::new(J2::default());

    let reference = iod.clone().splitter(Ads::new([1e-6])).solve(&track)?.set;
    let corner = reference.state_at(&[1.0; 6]).ok_or("outside the set")?;
    for tolerance in [1.0, 1e-2, 1e-4] {
        let set = iod.clone().splitter(TopOrder(tolerance)).solve(&track)?.set;
        let error = (set.state_at(&[1.0; 6]).ok_or("outside the set")?.position - corner.position).norm();
        println!(
            "tolerance {tolerance:e} km: {} domains, {error:.1e} km off at a corner",
            set.manifold().patches().len()
        );
        assert!(error < tolerance);
    }
    Ok(())
}
