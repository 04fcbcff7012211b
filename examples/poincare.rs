//! A Poincaré map of the Earth and Moon's three-body problem, and the distant retrograde orbit that is its fixed point.
//! The axes turn with the Moon, and its distance and rate are 1.

use orbitset::ode::OdeError;
use orbitset::prelude::*;
use orbitset::taylor::map;

const MOON: f64 = 0.012_150_585;
const JACOBI: f64 = 2.93;

fn rates<T: Real>(_time: T, &[x, y, vx, vy]: &[T; 4]) -> [T; 4] {
    let pull = |mass: f64, at: f64| ((x - at).powi(2) + y * y).powf(T::from(-1.5)) * mass;
    let (earth, moon) = (pull(1.0 - MOON, -MOON), pull(MOON, 1.0 - MOON));
    [vx, vy, vy * 2.0 + x - earth * (x + MOON) - moon * (x - 1.0 + MOON), y - vx * 2.0 - (earth + moon) * y]
}

/// From one upward crossing of the x axis to the next: `x` and `vx` there, and the time between.
fn next_crossing<T: Real>([x, vx]: [T; 2]) -> Result<([T; 2], T), OdeError> {
    let potential = (x + MOON).abs().recip() * (1.0 - MOON) + (x - 1.0 + MOON).abs().recip() * MOON;
    let vy = (x * x + potential * 2.0 - vx * vx - JACOBI).sqrt();
    let stop = Solver::default().until(rates, [0.0, 20.0], &[x, T::zero(), vx, vy], |_, state| state[1])?;
    assert!(stop.has_crossed);
    Ok(([stop.state[0], stop.state[2]], stop.time))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = Taylor::<6, 2>::variables([0.81, 0.0]);
    let (end, period) = next_crossing(start)?;

    // The fixed point is where the map's displacement is zero, which its inverse gives with no further integration.
    let displacement = [end[0] - start[0], end[1] - start[1]];
    let shift = map::evaluate(&map::invert(&displacement)?, &displacement.map(|own| -own.value()));
    let fixed = map::evaluate(&start, &shift);
    let half_trace = (end[0].derivative(0) + end[1].derivative(1)).evaluate(&shift) / 2.0;
    println!("periodic orbit: x = {:.6}, with a period of {:.4}", fixed[0], period.evaluate(&shift));
    println!("its neighbours turn by {:.1} degrees in each period", half_trace.acos().to_degrees());

    let (again, _) = next_crossing(fixed)?;
    assert!((again[0] - fixed[0]).hypot(again[1] - fixed[1]) < 1e-7);
    Ok(())
}
