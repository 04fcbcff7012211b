//! The replay. What does not depend on the state stays a plain number, whatever the scalar.

use orbitset::astro::{Epoch, State};
use orbitset::taylor::Real;
use smallvec::SmallVec;

use super::source::{Source, Surroundings};
use crate::function::{Algebra, Binary, Operand, Step, Unary};

/// A formula that needs no more room than this allocates nothing. Values share their places, and numbers do not.
const NUMBERS: usize = 256;
const VALUES: usize = 24;

/// Where a result is kept.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Number(usize),
    State(usize),
    Value(usize),
}

pub enum Operation {
    Read(Source),
    Unary(Unary, Slot),
    Binary(Binary, Slot, Slot),
    Step(Step, Slot, Slot),
    /// A condition, and what it gives if true and if false.
    Choose(Slot, Slot, Slot),
}

pub struct Program {
    /// The length of its state: 6 for a force or a sensor.
    pub inputs: usize,
    /// The first of the numbers are the constants.
    pub(super) constants: usize,
    /// Those that are fixed have their values.
    pub(super) numbers: Vec<f64>,
    pub(super) values: usize,
    /// Each with the place of its result.
    pub(super) operations: Vec<(Operation, Slot)>,
    pub(super) outputs: Vec<Slot>,
    /// Each time that the formula names, and each at which a comparison of the time turns.
    pub breaks: Vec<Epoch>,
}

struct Memory<'a, T> {
    state: &'a [&'a T],
    numbers: SmallVec<[f64; NUMBERS]>,
    values: SmallVec<[T; VALUES]>,
}

impl<T> Memory<'_, T> {
    #[inline(always)]
    fn get(&self, slot: Slot) -> Operand<'_, T> {
        match slot {
            Slot::Number(k) => Operand::Number(self.numbers[k]),
            Slot::State(k) => Operand::Value(self.state[k]),
            Slot::Value(k) => Operand::Value(&self.values[k]),
        }
    }
}

impl Operation {
    /// Its result, in the scalar of its arguments and the shape of `like`.
    #[inline(always)]
    fn result<'a, S: Algebra<K> + 'a, K>(&self, get: impl Fn(Slot) -> Operand<'a, S>, like: &S) -> S {
        match *self {
            Self::Unary(function, x) => get(x).lifted_like(like).smooth(function),
            Self::Binary(function, a, b) => function.apply(get(a), get(b), like),
            Self::Step(function, a, b) => like.like((function.apply)(get(a).value(), get(b).value())),
            Self::Choose(condition, yes, no) => {
                get(if get(condition).value() != 0.0 { yes } else { no }).lifted_like(like)
            }
            Self::Read(_) => like.like(f64::NAN),
        }
    }
}

impl Program {
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// Visits each output with its index. `state` has one value for each input, and there is at least one.
    #[inline(never)]
    pub fn replay<T: Algebra<K>, K>(
        &self,
        state: &[&T],
        at: &Surroundings,
        constants: &mut dyn Iterator<Item = f64>,
        visit: &mut dyn FnMut(usize, Operand<T>),
    ) {
        let mut memory = Memory { state, numbers: SmallVec::new(), values: SmallVec::new() };
        memory.numbers.extend_from_slice(&self.numbers);
        memory.values.resize(self.values, state[0].like(0.0));
        memory.numbers[..self.constants].iter_mut().zip(constants).for_each(|(own, given)| *own = given);
        for (operation, place) in &self.operations {
            match (operation, *place) {
                (Operation::Read(source), Slot::Number(k)) => {
                    source.write(at, &mut memory.numbers[k..k + source.len()])
                }
                (_, Slot::Number(k)) => {
                    memory.numbers[k] = operation.result(|own| Operand::Number(memory.get(own).value()), &0.0);
                }
                (_, Slot::Value(k)) => memory.values[k] = operation.result(|own| memory.get(own), state[0]),
                (_, Slot::State(_)) => {}
            }
        }
        self.outputs.iter().enumerate().for_each(|(k, &slot)| visit(k, memory.get(slot)));
    }

    /// The same for a force or a sensor.
    pub fn run<T: Real>(
        &self,
        State { position, velocity }: &State<T>,
        at: &Surroundings,
        constants: impl IntoIterator<Item = f64>,
        mut visit: impl FnMut(usize, Operand<T>),
    ) {
        let state: [_; 6] = std::array::from_fn(|k| if k < 3 { &position[k] } else { &velocity[k - 3] });
        self.replay(&state, at, &mut constants.into_iter(), &mut visit);
    }

    pub fn outputs<T: Real>(&self, state: &State<T>, at: &Surroundings, constants: &[f64]) -> Vec<T> {
        let mut outputs = Vec::new();
        self.run(state, at, constants.iter().copied(), |_, output| outputs.push(output.lifted()));
        outputs
    }
}
