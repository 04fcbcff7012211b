//! Equations, events and splitting on the way, against closed forms.

use std::cell::Cell;
use std::f64::consts::{PI, TAU};

use orbitset::ode::OdeError;
use orbitset::prelude::*;
use orbitset::split::{Manifold, Quality};

use crate::assert_close;

fn kepler<T: Real>(_: T, &[x, y, vx, vy]: &[T; 4]) -> [T; 4] {
    let pull = -(x * x + y * y).powf(T::from(-1.5));
    [vx, vy, pull * x, pull * y]
}

/// The position at a time after a perigee at distance 1, with this speed there.
fn on_ellipse(speed: f64, time: f64) -> [f64; 2] {
    let (axis, eccentricity) = ((2.0 - speed * speed).recip(), speed * speed - 1.0);
    let anomaly = (0..200).fold(0.0, |own: f64, _| time / axis.powf(1.5) + eccentricity * own.sin());
    [axis * (anomaly.cos() - eccentricity), axis * (1.0 - eccentricity * eccentricity).sqrt() * anomaly.sin()]
}

type Line = Taylor<10, 1>;

#[test]
fn the_flow_of_a_forced_nonlinear_equation_is_its_closed_form_at_every_time() {
    let ([start], times) = (Line::variables([0.3]), [2.0_f64, -1.0, 0.5, 0.1, 7.0, 0.7]);
    let (start, mut seen) = ((start - 0.3) * 0.1 + 0.3, 0);
    let check = |k: usize, &[y]: &[Line; 1]| {
        assert_close(y, start / (1.0 - start * (times[k].sin() - 0.5_f64.sin())), 1e-10);
        seen += 1;
    };
    Solver::default().trajectory(|time: Line, &[y]| [y * y * time.cos()], 0.5, &[start], &times, check).unwrap();
    assert_eq!(seen, times.len());
}

#[test]
fn about_an_equilibrium_the_derivatives_choose_the_steps_at_any_scale() {
    for scale in [1.0, 1e-6] {
        let [x, v] = Taylor::<1, 2>::variables([0.0; 2]).map(|own| own * scale);
        let [end, _] = Solver::default().integrate(|_, &[x, v]| [v, 1.0 - x], [0.0, 30.0], &[x + 1.0, v]).unwrap();
        assert_close((end - 1.0) / scale, Taylor::affine(0.0, [30_f64.cos(), 30_f64.sin()]), 1e-7);
    }
    // Here the first derivatives are constant too.
    let x = Taylor::<3, 1>::variable(0);
    let forced = |time: Taylor<3, 1>, &[x, _]: &[_; 2]| [Taylor::default(), x * x * time.cos()];
    let [_, end] = Solver::default().integrate(forced, [0.0, 30.0], &[x, Taylor::default()]).unwrap();
    assert_close(end, x * x * 30_f64.sin(), 1e-8);
}

#[test]
fn a_tiny_state_keeps_its_relative_accuracy() {
    let [alone] = Solver::default().integrate(|_, &[y]| [-y], [0.0, 3.0], &[1e-20]).unwrap();
    let fine = Solver::default().absolute_tolerance(1e-33);
    let [_, beside] = fine.integrate(|_, &[_, y]| [0.0, -y], [0.0, 3.0], &[1.0, 1e-20]).unwrap();
    assert!([alone, beside].iter().all(|y| (y * 1e20 * 3_f64.exp() - 1.0).abs() < 1e-10), "{alone} {beside}");
}

#[test]
fn the_return_to_a_section_takes_keplers_period_and_can_be_repeated() {
    let speed = Line::variable(0) * 0.02 + 1.1;
    let (start, period) = ([1.0.into(), 0.0.into(), 0.0.into(), speed], (2.0 - speed * speed).powf(-1.5) * TAU);
    let next = |state: &[Line; 4]| Solver::default().until(kepler, [0.0, 50.0], state, |_, own| own[1]).unwrap();
    let first = next(&start);
    for stop in [first, next(&first.state)] {
        assert_close(stop.time, period, 1e-10);
        stop.state.iter().zip(start).for_each(|(&found, wanted)| assert_close(found, wanted, 1e-9));
    }
    // Backwards, the height rises at the apogee.
    let before = Solver::default().until(kepler, [0.0, -50.0], &start, |_, own| own[1]).unwrap();
    assert_close(before.time, period * -0.5, 1e-10);
    let short = Solver::default().until(kepler, [0.0, 1.0], &[1.0, 0.0, 0.0, 1.0], |_, own| own[1]).unwrap();
    assert!(!short.has_crossed && short.time == 1.0 && (short.state[1] - 1_f64.sin()).abs() < 1e-11);
}

#[test]
fn a_closest_approach_and_an_event_of_the_time_have_their_closed_forms() {
    let [vx, vy] = Taylor::<5, 2>::variables([0.0; 2]).map(|own| own * 0.1 + 1.0);
    let (start, free) =
        ([(-3.0).into(), (-1.0).into(), vx, vy], |_, &[_, _, vx, vy]: &[_; 4]| [vx, vy, vx * 0.0, vy * 0.0]);
    let closest = Solver::default().until(free, [0.0, 1e3], &start, |_, &[x, y, vx, vy]| x * vx + y * vy).unwrap();
    assert_close(closest.time, (vx * 3.0 + vy) / (vx * vx + vy * vy), 1e-12);

    let forced = |time: Taylor<5, 2>, _: &[_; 1]| [time.cos()];
    let stop = Solver::default().until(forced, [0.0, 9.0], &[0.0.into()], |time, _| time * time - vx).unwrap();
    assert_close(stop.state[0], vx.sqrt().sin(), 1e-11);
}

#[test]
fn what_cannot_be_solved_is_an_error_that_names_the_cause() {
    let (solver, x) = (Solver::default(), Taylor::<2, 1>::variable(0));
    let blows_up = |solver: Solver, to: f64, start: f64| solver.integrate(|_, &[y]| [y * y], [0.0, to], &[start]);
    assert!(matches!(blows_up(solver, 2.0, 1.0), Err(OdeError::Stalled(time)) if (time - 1.0).abs() < 1e-6));
    assert_eq!(blows_up(solver, 2.0, f64::NAN), Err(OdeError::NotFinite(0.0)));
    for (solver, to) in [(solver.tolerance(0.0), 0.5), (solver.max_step(f64::NAN), 0.5), (solver, f64::INFINITY)] {
        assert!(matches!(blows_up(solver, to, 1.0), Err(OdeError::Invalid(_))));
    }
    assert!(matches!(solver.integrate::<f64, 0>(|_, _| [], [0.0, 1.0], &[]), Err(OdeError::Invalid(_))));

    let until = |event: fn(Taylor<2, 1>) -> Taylor<2, 1>| {
        solver.until(|_, _| [1.0.into()], [0.0, PI], &[x - 1.0], |_, &[y]| event(y)).map(|stop| stop.time)
    };
    assert!(matches!(until(|y| y.value().signum().into()), Err(OdeError::Grazing(_))));
    assert!(matches!(until(|y| y.powi(3)), Err(OdeError::Grazing(_))));
    assert_eq!(until(Taylor::sqrt), Err(OdeError::NotFinite(0.0)));
}

#[test]
fn splitting_on_the_way_holds_its_tolerance_for_less_work_than_starting_again() {
    fn start<T: Real>(x: T) -> [T; 4] {
        [T::one(), T::zero(), T::zero(), x * 0.03 + 1.2]
    }
    let (solver, ads, span, calls) = (Solver::default(), Ads::new([1e-5]), [0.0, 60.0], Cell::new(0));
    let counted = |time: Line, state: &[Line; 4]| {
        calls.set(calls.get() + 1);
        kepler(time, state)
    };
    let flow = solver.split_flow(counted, kepler, span, &start(Line::variable(0)), &ads, Limits::default()).unwrap();
    for x in (-200..=200).map(|k| f64::from(k) / 200.0) {
        let (found, exact) = (flow.evaluate(&[x]).unwrap(), on_ellipse(start(x)[3], span[1]));
        assert!((0..2).all(|k| (found[k] - exact[k]).abs() < 1e-5), "{x}");
    }
    let on_the_way = calls.replace(0);
    let expanded = |[x]: [Line; 1]| solver.integrate(counted, span, &start(x)).unwrap();
    let plain = |[x]: [f64; 1]| solver.integrate(kepler, span, &start(x)).unwrap();
    let again = Manifold::of_function_checked_by(&ads, Limits::default(), expanded, plain);
    println!(
        "{} domains for {on_the_way} calls, against {} for {}",
        flow.patches().len(),
        again.patches().len(),
        calls.get()
    );
    assert!(flow.is_accurate() && flow.patches().len() > 8 && on_the_way < calls.get());

    let few = solver.split_flow(kepler, kepler, span, &start(Line::variable(0)), &ads, Limits::new(20, 4)).unwrap();
    assert!(few.patches().len() == 4 && few.quality() == Quality::DomainLimit && few.error()[0] > 1e-5);
    for patch in few.patches() {
        assert!((patch.map[0].value() - on_ellipse(start(patch.domain.centre()[0])[3], span[1])[0]).abs() < 1e-5);
    }
}

#[test]
fn the_domains_that_meet_a_singularity_fail_and_the_rest_go_on() {
    fn square<T: Real>(_: T, &[y]: &[T; 1]) -> [T; 1] {
        [y * y]
    }
    let split = |centre: f64| {
        let start = [Line::variable(0) + centre];
        Solver::default().split_flow(square, square, [0.0, 1.0], &start, &Ads::new([1e-6]), Limits::new(5, 64))
    };
    let flow = split(0.5).unwrap();
    assert!((flow.evaluate(&[0.0]).unwrap()[0] - 1.0).abs() < 1e-6 && flow.evaluate(&[0.9]).unwrap()[0].is_nan());
    assert_eq!(flow.quality(), Quality::Failed);
    assert!(matches!(split(3.0), Err(OdeError::Stalled(_))));
}
