//! First guesses at the burn between two orbits.

use nalgebra::Vector3;

use crate::astro::constants::MU_EARTH;
use crate::astro::{Burn, Coordinates, Epoch, State, local_axes, wrap_near};
use crate::dynamics::{Dynamics, StandIn};

/// Times of a burn that are tried in each revolution; also the fewest in a window.
const INSTANTS_PER_REVOLUTION: f64 = 32.0;
/// Most times that are tried in a window.
const MAX_INSTANTS: f64 = 4096.0;

/// `count` evenly spaced instants strictly between two epochs.
pub(super) fn instants([first, last]: [Epoch; 2], count: usize) -> impl Iterator<Item = Epoch> {
    (0..count).map(move |k| first + (last - first) * (k as f64 + 0.5) / count as f64)
}

/// Trial burns within `window` that roughly join the `known` orbit to the `other`, which may be earlier or later. Each
/// orbit is a state and its epoch.
pub(super) fn between(
    stand_in: StandIn,
    [known, other]: [(State, Epoch); 2],
    window: [Epoch; 2],
    period: f64,
) -> Vec<Burn> {
    let at = |(state, from): &(State, Epoch), epoch| stand_in.propagate(state, *from, epoch).ok();
    let coordinates = Coordinates::alternate_equinoctial(&known.0);
    let lead = at(&known, other.1).map(|own| wrap_near(coordinates.of(&other.0)[5] - coordinates.of(&own)[5], 0.0));
    let (sign, mut burns) = ((other.1 - known.1).signum(), Vec::new());
    let count =
        (INSTANTS_PER_REVOLUTION * (window[1] - window[0]) / period).clamp(INSTANTS_PER_REVOLUTION, MAX_INSTANTS);
    for epoch in instants(window, count as usize) {
        let Some(own) = at(&known, epoch) else { continue };
        let [outward, forward, normal] = local_axes(&own);
        // An along-track burn that makes up the lead in longitude: `Δn = -3 n a v Δv / μ`. It needs only the other
        // orbit's phase to be good.
        let slope = -3.0 * coordinates.of(&own)[0] * own.velocity.dot(&forward) / (own.inverse_axis() * MU_EARTH);
        burns.extend(lead.map(|lead| Burn::new(epoch, Vector3::y() * (lead / (slope * (other.1 - epoch).abs())))));
        // The difference of the velocities. Each is resolved in its own local axes, which an along-track error rotates.
        let Some(there) = at(&other, epoch) else { continue };
        let (rise, speed) =
            (there.velocity.dot(&there.position.normalize()), there.momentum().norm() / there.position.norm());
        let across = there.velocity.dot(&normal);
        let change = Vector3::new(
            rise - own.velocity.dot(&outward),
            (speed * speed - across * across).sqrt() - own.velocity.dot(&forward),
            across,
        );
        burns.push(Burn::new(epoch, change * sign));
    }
    burns.retain(|burn| burn.delta_v.sum().is_finite());
    burns
}
