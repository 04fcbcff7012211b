//! Splitting during an integration, at order 14: a box of starts on an ellipse of eccentricity 0.5, which shears into
//! an arc. The units make the perigee's distance and the gravitational parameter 1.

use orbitset::prelude::*;

fn kepler<T: Real>(_time: T, &[x, y, vx, vy]: &[T; 4]) -> [T; 4] {
    let pull = -(x * x + y * y).powf(T::from(-1.5));
    [vx, vy, pull * x, pull * y]
}

fn start<T: Real>([a, b]: [T; 2]) -> [T; 4] {
    [a * 0.008 + 1.0, b * 0.08, T::zero(), T::from(1.5_f64.sqrt())]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (solver, ads, all) = (Solver::default(), Ads::new([1e-4]), start(Taylor::<14, 2>::variables([0.0; 2])));
    for time in [10.0, 18.0, 36.0] {
        let flow = solver.split_flow(kepler, kepler, [0.0, time], &all, &ads, Limits::default())?;
        println!("time {time}: {} domains", flow.patches().len());

        let (found, exact) = (flow.evaluate(&[0.9, -0.9]), solver.integrate(kepler, [0.0, time], &start([0.9, -0.9]))?);
        assert!(flow.is_accurate() && found.is_some_and(|own| (own[0] - exact[0]).hypot(own[1] - exact[1]) < 1e-4));
    }
    Ok(())
}
