//! Motion through impulsive manoeuvres.

use smallvec::SmallVec;

use super::{Dynamics, DynamicsError, Visitor};
use crate::astro::{Burn, Epoch, State};
use crate::sorting::Sorting;
use crate::taylor::Real;

/// Dynamics in which a fit can [look for burns](crate::fit::Fit::solve_with_burns).
pub trait Manoeuvrable: Dynamics + Sized {
    /// The same with these [`burns`](Dynamics::burns) in place of its own. They are in any order.
    #[must_use]
    fn with_burns(&self, burns: &[Burn]) -> Self;
}

/// A [`Dynamics::trajectory`] without burns.
type Coast<'a, T> = &'a dyn Fn(&State<T>, Epoch, &[Epoch], Visitor<T>) -> Result<(), DynamicsError>;

/// A trajectory through some burns. It allocates only if there are some, and many epochs.
#[inline]
pub(crate) fn through_burns<T: Real>(
    burns: &[Burn],
    (state, from): (&State<T>, Epoch),
    epochs: &[Epoch],
    visit: Visitor<T>,
    coast: Coast<T>,
) -> Result<(), DynamicsError> {
    if burns.is_empty() {
        coast(state, from, epochs, visit)
    } else {
        by_legs(burns, (state, from), epochs, visit, coast)
    }
}

#[inline(never)]
fn by_legs<T: Real>(
    burns: &[Burn],
    (state, from): (&State<T>, Epoch),
    epochs: &[Epoch],
    visit: Visitor<T>,
    coast: Coast<T>,
) -> Result<(), DynamicsError> {
    let mut burns = SmallVec::<[Burn; 4]>::from_slice(burns);
    burns.order_by_key(|burn| burn.epoch);
    let leg_of = |epoch: Epoch| burns.partition_point(|burn| burn.epoch <= epoch);
    for is_forward in [true, false] {
        let wanted = (0..epochs.len()).filter(|&k| (epochs[k] >= from) == is_forward);
        let (mut state, mut start, mut leg) = (*state, from, leg_of(from));
        loop {
            let own: SmallVec<[usize; 64]> = wanted.clone().filter(|&k| leg_of(epochs[k]) == leg).collect();
            let is_beyond = |k: usize| if is_forward { leg_of(epochs[k]) > leg } else { leg_of(epochs[k]) < leg };
            let next = wanted.clone().any(is_beyond).then(|| burns[leg - usize::from(!is_forward)]);
            // Sorted epochs stay sorted, with the burn at their far end.
            let (mut stops, mut reached): (SmallVec<[Epoch; 64]>, _) =
                (own.iter().map(|&k| epochs[k]).collect(), state);
            let place = next.map(|_| if is_forward { stops.len() } else { 0 });
            stops.insert_many(place.unwrap_or(0), next.map(|burn| burn.epoch));
            coast(&state, start, &stops, &mut |k, there| match place {
                Some(place) if k == place => reached = *there,
                _ => visit(own[k - usize::from(place == Some(0))], there),
            })?;
            let Some(burn) = next else { break };
            (state, leg) = if is_forward { (burn.after(&reached), leg + 1) } else { (burn.before(&reached), leg - 1) };
            start = burn.epoch;
        }
    }
    Ok(())
}
