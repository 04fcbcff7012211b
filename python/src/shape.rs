//! Polynomials of every shape behind one type.

use std::any::Any;
use std::fmt::Display;

use orbitset::taylor::{AnyPolynomial, AnyScalar, HeapTaylor, Interval, NoSuchShape, Shape, Supported, Taylor, map};

use crate::formula::{Program, Surroundings};
use crate::function::{Algebra, Binary, Operand, Unary};

pub type Boxed = Box<dyn AnyTaylor>;

/// A number, or a polynomial of any shape.
#[derive(Clone, Copy)]
pub enum Argument<'a> {
    Number(f64),
    Polynomial(&'a dyn AnyTaylor),
}

/// What is done to one variable.
#[derive(Clone, Copy)]
pub enum ByVariable {
    Derivative,
    Integral,
    Substitute(f64),
}

/// A method that takes other polynomials gives `None` unless they have its shape, and are as many as it needs.
pub trait AnyTaylor: Any + Display + Send + Sync {
    /// The order and the number of variables.
    fn shape(&self) -> (usize, usize);
    fn numbers(&self) -> &[f64];
    fn numbers_mut(&mut self) -> &mut [f64];
    fn exponents(&self) -> Vec<Vec<u8>>;
    /// With one exponent for each variable.
    fn coefficient_of(&self, exponents: &[u8]) -> f64;
    fn unary(&self, function: Unary) -> Boxed;
    fn binary(&self, function: Binary, a: Argument, b: Argument) -> Option<Boxed>;
    fn by_variable(&self, change: ByVariable, variable: usize) -> Option<Boxed>;
    fn up_to(&self, order: usize) -> Boxed;
    fn second_derivatives(&self) -> Vec<Vec<f64>>;
    /// At some points, given one after another.
    fn values_at(&self, points: &[f64]) -> Vec<f64>;
    fn range(&self, tolerance: Option<f64>) -> Interval;
    fn composed(&self, arguments: &[&dyn AnyTaylor]) -> Option<Boxed>;
    fn inverse(&self, map: &[&dyn AnyTaylor]) -> Option<Result<Vec<Boxed>, map::SingularMap>>;
    /// Replays a formula on the coefficients of polynomials of this shape. It visits each output's first coefficients.
    fn replay(
        &self,
        program: &Program,
        state: &[&[f64]],
        given: (&Surroundings, &[f64]),
        visit: &mut dyn FnMut(usize, &[f64]),
    );
}

/// The first of `numbers` become `first`, and the rest zero.
pub fn set_numbers(numbers: &mut [f64], first: &[f64]) {
    let (given, rest) = numbers.split_at_mut(first.len());
    given.copy_from_slice(first);
    rest.fill(0.0);
}

/// The polynomial of the same shape with these first coefficients.
pub fn with_numbers(like: &dyn AnyTaylor, first: &[f64]) -> Boxed {
    let mut own = like.up_to(0);
    set_numbers(own.numbers_mut(), first);
    own
}

fn cast<'a, T: AnyTaylor>(like: &T, polynomial: &'a dyn AnyTaylor) -> Option<&'a T> {
    (polynomial as &dyn Any).downcast_ref().filter(|own: &&T| own.shape() == like.shape())
}

/// One for each variable.
fn cast_all<T: AnyTaylor + Clone>(like: &T, all: &[&dyn AnyTaylor]) -> Option<Vec<T>> {
    (all.len() == like.shape().1).then(|| all.iter().map(|&own| cast(like, own).cloned()).collect())?
}

fn boxed<T: AnyTaylor>(all: impl IntoIterator<Item = T>) -> Vec<Boxed> {
    all.into_iter().map(|own| Box::new(own) as Boxed).collect()
}

/// The methods that read the same for a shape that is compiled in and for one that is not.
macro_rules! common_methods {
    () => {
        fn shape(&self) -> (usize, usize) {
            self.dimensions()
        }

        fn numbers(&self) -> &[f64] {
            self.as_numbers()
        }

        fn numbers_mut(&mut self) -> &mut [f64] {
            self.as_numbers_mut()
        }

        fn coefficient_of(&self, exponents: &[u8]) -> f64 {
            let mut factors = exponents.iter().enumerate().flat_map(|(v, &power)| std::iter::repeat_n(v, power.into()));
            factors.try_fold(0, |monomial, v| Some(self.raised(v).nth(monomial)?.1)).map_or(0.0, |k| self.numbers()[k])
        }

        fn unary(&self, function: Unary) -> Boxed {
            Box::new(self.smooth(function))
        }

        fn binary(&self, function: Binary, a: Argument, b: Argument) -> Option<Boxed> {
            let operand = |argument| match argument {
                Argument::Number(number) => Some(Operand::Number(number)),
                Argument::Polynomial(polynomial) => cast(self, polynomial).map(Operand::Value),
            };
            Some(Box::new(function.apply(operand(a)?, operand(b)?, self)))
        }

        fn by_variable(&self, change: ByVariable, variable: usize) -> Option<Boxed> {
            (variable < self.shape().1).then_some(())?;
            Some(Box::new(match change {
                ByVariable::Derivative => self.derivative(variable),
                ByVariable::Integral => self.integral(variable),
                ByVariable::Substitute(value) => self.substitute(variable, value),
            }))
        }

        fn up_to(&self, order: usize) -> Boxed {
            Box::new(self.truncate(order))
        }

        fn second_derivatives(&self) -> Vec<Vec<f64>> {
            let count = self.shape().1;
            (0..count).map(|variable| self.derivative(variable).as_numbers()[1..=count].to_vec()).collect()
        }

        fn range(&self, tolerance: Option<f64>) -> Interval {
            tolerance.map_or_else(|| self.bounds(), |tolerance| self.tight_bounds(tolerance))
        }

        fn replay(
            &self,
            program: &Program,
            state: &[&[f64]],
            (at, constants): (&Surroundings, &[f64]),
            visit: &mut dyn FnMut(usize, &[f64]),
        ) {
            let mut own = vec![self.like(0.0); state.len()];
            own.iter_mut().zip(state).for_each(|(own, numbers)| set_numbers(own.as_numbers_mut(), numbers));
            let state: Vec<_> = own.iter().collect();
            program.replay(&state, at, &mut constants.iter().copied(), &mut |k, output| match output {
                Operand::Number(number) => visit(k, &[number]),
                Operand::Value(value) => visit(k, value.as_numbers()),
            });
        }
    };
}

impl<const O: usize, const N: usize> AnyTaylor for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    common_methods!();

    fn exponents(&self) -> Vec<Vec<u8>> {
        self.terms().map(|(exponents, _)| exponents.into()).collect()
    }

    fn values_at(&self, points: &[f64]) -> Vec<f64> {
        self.evaluate_many(points.as_chunks().0).collect()
    }

    fn composed(&self, arguments: &[&dyn AnyTaylor]) -> Option<Boxed> {
        Some(Box::new(self.compose::<N>(cast_all(self, arguments)?[..].try_into().ok()?)))
    }

    fn inverse(&self, map: &[&dyn AnyTaylor]) -> Option<Result<Vec<Boxed>, map::SingularMap>> {
        Some(map::invert::<O, N>(cast_all(self, map)?[..].try_into().ok()?).map(boxed))
    }
}

impl AnyTaylor for HeapTaylor {
    common_methods!();

    fn exponents(&self) -> Vec<Vec<u8>> {
        (0..self.as_numbers().len()).map(|monomial| self.exponents_of(monomial)).collect()
    }

    fn values_at(&self, points: &[f64]) -> Vec<f64> {
        points.chunks(self.shape().1).flat_map(|point| Self::evaluate_all(std::slice::from_ref(self), point)).collect()
    }

    fn composed(&self, arguments: &[&dyn AnyTaylor]) -> Option<Boxed> {
        Some(Box::new(self.compose(&cast_all(self, arguments)?)))
    }

    fn inverse(&self, map: &[&dyn AnyTaylor]) -> Option<Result<Vec<Boxed>, map::SingularMap>> {
        Some(Self::invert(&cast_all(self, map)?).map(boxed))
    }
}

macro_rules! shapes {
    ($($variables:literal: $($order:literal)*;)*) => {
        /// The order and the number of variables of each shape that is compiled in, and so is fastest.
        pub const SHAPES: &[(usize, usize)] = &[$($(($order, $variables),)*)*];

        /// The zero of a shape.
        pub fn zero(shape: (usize, usize)) -> Result<Boxed, NoSuchShape> {
            Ok(match shape {
                $($(($order, $variables) => Box::new(Taylor::<$order, $variables>::default()),)*)*
                (order, variables) => Box::new(HeapTaylor::zero(order, variables)?),
            })
        }
    };
}

// Each takes some seconds to compile.
shapes! {
    1: 1 2 4 6 8;
    2: 1 2 4 6 8;
    3: 1 2 4 6;
    6: 1 2 3 4 6;
}
