//! Hot loops allocate nothing.

use std::hint::black_box;
use std::sync::Mutex;

use orbitset::dynamics::Model;
use orbitset::dynamics::forces::Perturbations;
use orbitset::prelude::*;
use orbitset::taylor::{Norm, map};

use crate::support::*;

/// Of a second run: the first fills the memo of the Earth's pole, the Sun and the Moon for its dates.
fn allocations<R>(work: impl Fn() -> R) -> usize {
    black_box(work());
    memory::of(|| black_box(work())).1.allocations
}

#[test]
fn equations_and_events_allocate_nothing() {
    let start = Taylor::<3, 2>::variables([1.0, 0.0]);
    let work = || Solver::default().until(|_, &[x, v]| [v, -x.sin()], [0.0, 9.0], &start, |_, state| state[1]).unwrap();
    assert!(work().has_crossed && allocations(work) == 0);
}

#[test]
fn the_algebra_and_inversion_allocate_nothing() {
    assert_eq!(allocations(|| vec![1]), 1);
    let work = || {
        let x = Taylor::<4, 6>::variables(black_box([0.1, 0.2, 0.3, 0.4, 0.5, 0.6]));
        let forward = x.map(|v| v + (v * x[0]).sin().atan2(x[1].exp().sqrt()) / x[2].erf().powf(0.3) * 0.1);
        let inverse = map::compose(&map::invert(&forward).unwrap(), &forward);
        (
            // Far from diagonal, inversion takes its other way.
            map::invert(&std::array::from_fn(|k| forward[(k + 1) % 6])).unwrap(),
            map::evaluate(&inverse, &[0.1; 6]),
            inverse[0].bounds(),
            inverse[1].hessian(),
            inverse[2].next_order_estimate(Norm::Sum),
        )
    };
    assert_eq!(allocations(work), 0);
}

#[test]
fn no_dynamics_allocates() {
    fn count(dynamics: &impl Dynamics, state: &State) -> usize {
        let (expanded, epochs) =
            (State::from(Taylor::<2, 6>::variables(state.to_array())), instants(day_zero() + -300.0, 300.0, 5));
        allocations(|| {
            dynamics.trajectory(&expanded, day_zero(), &epochs, &mut |_, state| _ = black_box(state)).unwrap()
        })
    }
    for (name, state) in orbits() {
        for model in [Model::Kepler, Model::J2(J2::default()), Model::Sgp4(Sgp4::with_bstar(1e-4)), Model::default()] {
            assert_eq!(count(&model, &state), 0, "{name}, {model:?}");
        }
        assert_eq!(
            count(&Numerical::new(Perturbations::default()), &state) + count(&Multifidelity::default(), &state),
            0,
            "{name}"
        );
    }
}

/// Between the splitter's verdicts on the first part and the last, the driver expands two domains and measures three.
/// The manifold allocates only a place for each patch.
#[test]
fn the_expansion_of_a_domain_allocates_nothing() {
    struct Watching(Mutex<Vec<usize>>);
    impl Splitter for Watching {
        fn judge<P: Polynomial>(&self, _: &[P]) -> Option<Split> {
            let mut counts = self.0.lock().unwrap();
            counts.push(memory::so_far().allocations);
            (counts.len() == 1).then(|| Split::new(0, 3, 2.0))
        }
    }
    for kind in 0..3 {
        let watching = Watching(Mutex::new(Vec::with_capacity(64)));
        Iod::new(Model::default()).splitter(&watching).solve(&orekit_passes(kind)[0].0).unwrap();
        let counts = watching.0.into_inner().unwrap();
        assert!(counts.len() > 4 && counts[counts.len() - 1] - counts[1] == 2, "{counts:?}");
    }
}
