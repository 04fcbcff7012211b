//! `integrate`, `split` and `split_flow`, for functions that were recorded in Python.

mod evaluator;

use std::iter::once;

use orbitset::ode::{OdeError, Solver};
use orbitset::split::{Ads, HeapManifold, Limits};
use orbitset::taylor::HeapTaylor;
use pyo3::prelude::*;

use self::evaluator::{Evaluator, Function, Given, Scalar};
use crate::errors::{of_integration, refusal};
use crate::formula::{Node, program};
use crate::manifold::Manifold;

/// Nodes, and the indices of the outputs.
type Record = (Vec<Node>, Vec<usize>);

fn recorded((nodes, outputs): &Record, inputs: usize) -> PyResult<Function> {
    program(nodes, outputs, 0, inputs).map(Function::Recorded)
}

/// A function of the time and a state, which must give `count` values.
fn of_state(record: &Record, len: usize, count: usize) -> PyResult<Function> {
    (record.1.len() == count).then_some(()).ok_or_else(|| refusal(format!("expected {count} values")))?;
    recorded(record, 1 + len)
}

/// What is `None` keeps the library's default.
#[derive(FromPyObject)]
pub struct Steps(Option<f64>, Option<f64>, Option<f64>, Option<usize>);

impl Steps {
    fn solver(&self) -> Solver {
        let Self(tolerance, absolute_tolerance, max_step, max_steps) = *self;
        let own = Solver::default();
        let own = tolerance.map_or(own, |given| own.tolerance(given));
        let own = absolute_tolerance.map_or(own, |given| own.absolute_tolerance(given));
        let own = max_step.map_or(own, |given| own.max_step(given));
        max_steps.map_or(own, |given| own.max_steps(given))
    }
}

/// Tolerances, and the most cuts and domains.
#[derive(FromPyObject)]
pub struct Splitting(Vec<f64>, Option<usize>, Option<usize>);

impl Splitting {
    fn rule(&self) -> (Ads, Limits) {
        let usual = Limits::default();
        (Ads::new(self.0.iter().copied()), Limits::new(self.1.unwrap_or(usual.depth), self.2.unwrap_or(usual.domains)))
    }
}

/// A state as polynomials; `None` if it holds only numbers.
fn polynomials(state: &[Given]) -> PyResult<Option<Vec<HeapTaylor>>> {
    let Some((order, variables)) = state.iter().find_map(Given::shape) else { return Ok(None) };
    written(state, HeapTaylor::zero(order, variables).map_err(refusal)?).map(Some)
}

fn written<S: Scalar>(state: &[Given], zero: S) -> PyResult<Vec<S>> {
    let mut all = vec![zero; state.len()];
    state.iter().zip(&mut all).try_for_each(|(given, own)| given.write(own)).map(|()| all)
}

fn rates<S: Scalar>(evaluator: &Evaluator, function: &Function) -> impl FnMut(&S, &Vec<S>, &mut Vec<S>) {
    |time, state, rates| evaluator.evaluate(function, once(time).chain(state), rates)
}

/// The time of a crossing, if there was one, and the states: at each time before the end, and at the end.
type Solution = (Option<Py<PyAny>>, Vec<Vec<Py<PyAny>>>);

struct Problem {
    solver: Solver,
    rates: Function,
    event: Option<Function>,
    span: [f64; 2],
    /// In the order of the integration.
    times: Vec<f64>,
}

impl Problem {
    fn solve<S: Scalar>(self, py: Python<'_>, start: Vec<S>) -> PyResult<Solution> {
        let Self { solver, rates: function, event, span: [from, to], mut times } = self;
        let solved = Evaluator::detached(py, move |evaluator| -> Result<_, OdeError> {
            let mut rates = rates(evaluator, &function);
            let until = |event: Function| {
                solver.until_any(&mut rates, [from, to], &start, &mut |time: &S, state| {
                    let mut value = time.clone();
                    evaluator.evaluate(&event, once(time).chain(state), std::slice::from_mut(&mut value));
                    value
                })
            };
            let stop = event.map(until).transpose()?;
            match &stop {
                Some(stop) => times.retain(|time| (time - from).abs() <= (stop.time.as_numbers()[0] - from).abs()),
                None => times.push(to),
            }
            let mut states = vec![Vec::new(); times.len()];
            solver.trajectory_any(&mut rates, (from, &start), &times, &mut |k, state| states[k].clone_from(state))?;
            states.extend(stop.as_ref().map(|stop| stop.state.clone()));
            Ok((stop.filter(|stop| stop.has_crossed).map(|stop| stop.time), states))
        });
        let (time, states) = solved?.map_err(of_integration)?;
        let states = states.iter().map(|state| state.iter().map(|own| own.to_python(py)).collect());
        Ok((time.map(|own| own.to_python(py)).transpose()?, states.collect::<PyResult<_>>()?))
    }
}

#[pyfunction]
pub fn integrate(
    py: Python<'_>,
    rates: Record,
    span: [f64; 2],
    start: Vec<Given>,
    steps: Steps,
    event: Option<Record>,
    times: Vec<f64>,
) -> PyResult<Solution> {
    let (len, solver) = (start.len(), steps.solver());
    let event = event.map(|own| of_state(&own, len, 1)).transpose()?;
    let problem = Problem { solver, rates: of_state(&rates, len, len)?, event, span, times };
    match polynomials(&start)? {
        Some(start) => problem.solve(py, start),
        None => problem.solve(py, written(&start, 0.0)?),
    }
}

#[pyfunction]
pub fn split_flow(
    py: Python<'_>,
    rates: Record,
    span: [f64; 2],
    start: Vec<Given>,
    steps: Steps,
    splitting: Splitting,
) -> PyResult<Manifold> {
    let (function, (ads, limits)) = (of_state(&rates, start.len(), start.len())?, splitting.rule());
    let start =
        polynomials(&start)?.ok_or_else(|| refusal("the start holds no polynomial, so there is nothing to split"))?;
    let manifold = Evaluator::detached(py, |own| {
        let both = (&mut self::rates(own, &function), &mut self::rates(own, &function));
        steps.solver().split_heap_flow((both.0, both.1), span, start, (&ads, limits))
    });
    manifold?.map(Manifold).map_err(of_integration)
}

#[derive(FromPyObject)]
pub enum ToSplit {
    Recorded(Record),
    Called(Py<PyAny>, usize),
}

#[pyfunction]
pub fn split(
    py: Python<'_>,
    function: ToSplit,
    nvars: usize,
    order: usize,
    splitting: Splitting,
) -> PyResult<Manifold> {
    fn values<S: Scalar>(evaluator: &Evaluator, function: &Function, point: &[S]) -> Vec<S> {
        let mut values = vec![point[0].clone(); function.output_count()];
        evaluator.evaluate(function, point, &mut values);
        values
    }
    let (like, (ads, limits)) = (HeapTaylor::zero(order, nvars).map_err(refusal)?, splitting.rule());
    let function = match function {
        ToSplit::Recorded(record) => recorded(&record, nvars)?,
        ToSplit::Called(function, count) => Function::Called(function, count),
    };
    if function.output_count() == 0 {
        return Err(refusal("the function gives no value"));
    }
    Evaluator::detached(py, |own| {
        let (expanded, plain) = (|x: &[_]| values(own, &function, x), |x: &[_]| values(own, &function, x));
        Manifold(HeapManifold::of_function_checked_by((&ads, limits), &like, &expanded, &plain))
    })
}
