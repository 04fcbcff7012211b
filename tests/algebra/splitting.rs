//! Manifolds against the functions that they stand for.

use approx::assert_relative_eq;
use orbitset::split::{Ads, Domain, Expansion, Limits, Loads, Manifold, Patch, Quality, Splitter};
use orbitset::taylor::{Real, Taylor};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::seeded;

type P = Taylor<2, 3>;
type Surface = Manifold<2, 3, 2>;

fn swirl<T: Real>([x, y, z]: [T; 3], [turn, growth]: [f64; 2]) -> [T; 2] {
    let radius = (y * growth).exp() + z * 0.1;
    [radius * (x * turn).cos(), radius * (x * turn).sin()]
}

fn assert_tiles(manifold: &Surface) {
    let domains: Vec<_> = manifold.patches().iter().map(|patch| &patch.domain).collect();
    assert_relative_eq!(domains.iter().map(|domain| domain.share()).sum::<f64>(), 1.0, max_relative = 1e-12);
    for (k, a) in domains.iter().enumerate() {
        assert!((0..3).all(|v| a.centre()[v].abs() + a.half_width()[v] < 1.0 + 1e-12));
        assert_eq!(&manifold.patch_at(&a.centre()).unwrap().domain, *a);
        for b in &domains[..k] {
            let apart =
                |v: usize| (a.centre()[v] - b.centre()[v]).abs() > a.half_width()[v] + b.half_width()[v] - 1e-12;
            assert!((0..3).any(apart), "{a:?} overlaps {b:?}");
        }
    }
}

fn worst_error(manifold: &Surface, shape: [f64; 2]) -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let bounds = manifold.bounds().unwrap();
    let errors = manifold.samples(|| rng.random()).take(300).flat_map(|(point, values)| {
        let (found, truth) = (manifold.evaluate(&point).unwrap(), swirl(point, shape));
        assert!((0..2).all(|k| bounds[k].contains(values[k]) && (found[k] - values[k]).abs() < 1e-12));
        [0, 1].map(|k| (values[k] - truth[k]).abs())
    });
    errors.fold(0.0, f64::max)
}

fn split_then_merge(fine: &impl Splitter, coarse: &impl Splitter, shape: [f64; 2]) {
    let split = Surface::of_function(fine, Limits::new(30, 5000), |x| swirl(x, shape));
    let merged = split.clone().merge(coarse);
    assert!(split.is_accurate() && merged.is_accurate() && merged.patches().len() < split.patches().len());
    assert_tiles(&split);
    assert_tiles(&merged);
    assert!(worst_error(&split, shape) < 2e-3 && worst_error(&merged, shape) < 0.1);
}

#[test]
fn patches_tile_the_box_before_and_after_merging() {
    let outcome = seeded(8).run(&[0.5..1.5, 0.1..0.5], |shape| {
        split_then_merge(&Ads::new([1e-3]), &Ads::new([3e-2]), shape);
        split_then_merge(&Loads::new(0.15), &Loads::new(0.6), shape);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn ads_meets_its_tolerance_and_cuts_only_where_needed() {
    let manifold = Manifold::of_function(&Ads::new([1e-7]), Limits::default(), |[x, y, z]: [Taylor<6, 3>; 3]| {
        [(1.5 + y).ln() + x + z]
    });
    for k in -100..=100 {
        let y = f64::from(k) / 100.0;
        assert!((manifold.evaluate(&[1.0, y, -1.0]).unwrap()[0] - (1.5 + y).ln()).abs() < 2e-7);
    }
    assert!(manifold.patches().iter().flat_map(|patch| patch.domain.history()).all(|cut| cut.variable == 1));
    assert_eq!(manifold.evaluate(&[0.0, 1.1, 0.0]), None);
    assert_eq!(manifold.evaluate(&[0.0, f64::NAN, 0.0]), None);
}

#[test]
fn an_expansion_with_a_lone_order_is_not_taken_as_accurate() {
    assert!(Ads::new([1e-3]).judge(&[P::variable(0).sin()]).is_some());
    assert!(Ads::new([1e-3]).judge(&[P::variable(0).cos()]).is_some());
}

#[test]
fn nonlinearity_index_follows_its_definition() {
    let [x, y, z] = P::variables([0.0; 3]);
    // The Jacobian is [3 + y, x, 0] and [0, 4, 4 z]: bounds 1, 1 and 4 against entries 3 and 4.
    let map = [3.0 * x + x * y, 4.0 * y + 2.0 * z * z];
    assert_relative_eq!(Loads::new(0.1).nonlinearity(&map), 18.0_f64.sqrt() / 5.0);
    assert_eq!(Loads::new(0.1).judge(&map).map(|split| (split.variable, split.parts)), Some((2, 3)));
    assert_relative_eq!(Loads::new(0.1).scales([1.0, 4.0]).nonlinearity(&map), (3.0_f64 / 10.0).sqrt());
}

#[test]
fn the_result_says_which_limit_was_hit() {
    let build = |limits| Surface::of_function(&Ads::new([1e-9]), limits, |x| swirl(x, [2.0, 0.5]));
    let (shallow, few) = (build(Limits::new(3, 100)), build(Limits::new(30, 11)));
    assert_eq!((shallow.quality(), shallow.patches().len()), (Quality::DepthLimit, 8));
    assert_eq!((few.quality(), few.patches().len()), (Quality::DomainLimit, 11));
    assert_tiles(&few);
}

#[test]
fn failed_parts_are_marked_and_pruned_parts_are_gone() {
    let function = |domain: &Domain<3>| swirl(domain.variables(), [2.0, 0.0]);
    let whole = Patch::new(Domain::whole(), function(&Domain::whole()), Quality::Accurate);
    let manifold =
        Surface::refine([whole], &Ads::new([1e-2]), Limits::default(), |part| match part.domain.centre()[0] {
            ..0.0 => Expansion::Pruned,
            0.75 => Expansion::Failed,
            _ => Expansion::Map(function(&part.domain)),
        });
    let quality = |x| manifold.patch_at(&[x, 0.0, 0.0]).map(|patch| patch.quality);
    assert_eq!([-0.3, 0.3, 0.9].map(quality), [None, Some(Quality::Accurate), Some(Quality::Failed)]);
}

#[test]
fn merging_keeps_a_feature_that_only_an_outer_patch_holds() {
    let (loads, flat) = (Loads::new(0.05), Domain::whole().variables());
    let curved = Surface::of_function(&Loads::new(0.5), Limits::new(1, 3), |x| swirl(x, [1.0, 0.0]));
    let step = |patch: &Patch<2, 3, 2>| {
        let [x, y, _] = patch.domain.variables();
        Patch::new(patch.domain.clone(), [x + f64::from(x.value() > 0.5), y], Quality::Accurate)
    };
    assert!(loads.judge::<P>(&flat).is_none());
    assert_eq!(curved.patches().iter().map(step).collect::<Surface>().merge(&loads).patches().len(), 3);
}
