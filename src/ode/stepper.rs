//! What any method of integration offers, and the order in which it visits many times.

/// An integration that can give its state anywhere within its last step. Times count from the start.
pub(crate) trait Stepper {
    type State;
    type Error;

    /// Starts from a state, towards the time `horizon`.
    fn begin(&mut self, state: &Self::State, horizon: f64) -> Result<(), Self::Error>;

    /// The time at the start of the last step.
    fn earliest(&self) -> f64;

    /// The state at a time from the start of the last step to the horizon.
    fn at(&mut self, time: f64) -> Result<&Self::State, Self::Error>;

    /// Visits the state at each time with its index. Sorted times cost one integration each way.
    fn visit_all(
        &mut self,
        state: &Self::State,
        times: impl DoubleEndedIterator<Item = f64> + ExactSizeIterator + Clone,
        visit: &mut dyn FnMut(usize, &Self::State),
    ) -> Result<(), Self::Error> {
        let targets = times.enumerate();
        targets.clone().filter(|&(_, time)| time == 0.0).for_each(|(index, _)| visit(index, state));
        for sign in [1.0, -1.0] {
            let mut side = targets.clone().filter(|&(_, time)| time * sign > 0.0);
            let (Some((_, first)), Some((_, last))) = (side.clone().next(), side.clone().next_back()) else {
                continue;
            };
            let horizon = sign * side.clone().fold(0.0, |most, (_, time)| time.abs().max(most));
            self.begin(state, horizon)?;
            while let Some((index, time)) = if first.abs() <= last.abs() { side.next() } else { side.next_back() } {
                if time.abs() < self.earliest().abs() {
                    self.begin(state, horizon)?;
                }
                visit(index, self.at(time)?);
            }
        }
        Ok(())
    }
}
