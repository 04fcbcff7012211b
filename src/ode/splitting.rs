//! Splitting during an integration (Wittig et al. 2015).
//!
//! A domain is carried until the splitter refuses it. Its parts then go on from a checkpoint, at which its error was still
//! far smaller: an error that they inherited could not be cut away, and the flow would magnify it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::first_order::Rates;
use super::solver::{OdeError, Solver};
use super::stepper::Stepper;
use crate::split::{
    Ads, AnyGauge, AnyMiss, AnyPatch, Cut, Expansion, FEW_PROBES, HeapManifold, HeapPatch, Limits, Quality, Split,
    refine,
};
use crate::taylor::HeapTaylor;
use crate::taylor::any::{AnyScalar, Row};

/// At a checkpoint, the splitter would accept polynomials that varied so many times as much.
const MARGIN: f64 = 1e4;

/// The flow of some equations over a span, in polynomials and in numbers.
pub(super) struct Flow<'a, P: AnyPatch> {
    pub solver: &'a Solver,
    pub rates: RefCell<Rates<'a, P::Component, P::Map>>,
    pub plain: RefCell<Rates<'a, f64, P::Values>>,
    pub span: [f64; 2],
    pub judge: &'a dyn Fn(&P::Map) -> Option<Split>,
}

impl<P: AnyPatch<Map: 'static, Values: 'static>> Flow<'_, P> {
    /// The patches at the end of the span, from the one at its start.
    pub fn split(&self, start: &P, limits: Limits) -> Result<Vec<P>, OdeError> {
        self.solver.check(self.span[0], &self.span[1..])?;
        let (checkpoints, first_error) = (RefCell::new(BTreeMap::<Vec<Cut>, f64>::new()), RefCell::new(None));
        let fail = |patch: &mut P, error: OdeError| {
            first_error.borrow_mut().get_or_insert(error);
            let (map, quality, _) = patch.contents();
            map.as_mut().iter_mut().for_each(|own| own.as_numbers_mut().fill(f64::NAN));
            *quality = Quality::Failed;
        };
        let carry = |patch: &mut P| {
            let from = patch.history().split_last().map_or(self.span[0], |(_, parent)| checkpoints.borrow()[parent]);
            let refusal = self.carry(patch.contents().0, from).map_err(|error| fail(patch, error));
            let (checkpoint, split) = refusal.ok()??;
            checkpoints.borrow_mut().insert(patch.history().to_vec(), checkpoint);
            Some(split)
        };
        let keep = &mut |part: &mut P| Expansion::Map(part.components().clone());
        let mut patches = refine(&mut [start.clone()].into_iter(), &carry, limits, keep);
        // Those that a limit stopped wait at their checkpoints.
        for patch in &mut patches {
            if let Some(&from) = checkpoints.borrow().get(patch.history()) {
                match self.end(patch.components(), from) {
                    Ok(end) => *patch.contents().0 = end,
                    Err(error) => fail(patch, error),
                }
            }
        }
        if patches.iter_mut().all(|patch| *patch.contents().1 == Quality::Failed) {
            return Err(first_error.into_inner().unwrap_or(OdeError::NotFinite(self.span[0])));
        }
        Ok(self.measured(start, patches, limits))
    }

    fn end(&self, state: &P::Map, from: f64) -> Result<P::Map, OdeError> {
        self.solver.integrate_any(*self.rates.borrow_mut(), [from, self.span[1]], state)
    }

    /// Carries a map from a time to the end. If the splitter refuses it on the way, the map is left at its checkpoint,
    /// whose time is returned with the cut.
    fn carry(&self, map: &mut P::Map, from: f64) -> Result<Option<(f64, Split)>, OdeError> {
        let ([first, last], start) = (self.span, map.clone());
        let refusal = |map: &P::Map| (self.judge)(map).filter(|split| !split.is_guess);
        self.solver.with_run(*self.rates.borrow_mut(), (from, &start), |run| {
            run.begin(&start, last - from)?;
            let mut checkpoint = from;
            while let Some([_, elapsed]) = run.advance()? {
                let mut magnified = run.at(elapsed)?.clone();
                magnified.as_mut().iter_mut().flat_map(|own| &mut own.as_numbers_mut()[1..]).for_each(|c| *c *= MARGIN);
                if refusal(&magnified).is_none() {
                    checkpoint = from + elapsed;
                    map.clone_from(run.at(elapsed)?);
                } else if let Some(split) = refusal(run.at(elapsed)?) {
                    // The earliest refusal is the worst, should the domains run out.
                    return Ok(Some((
                        checkpoint,
                        Split { excess: 1.0 + (last - from - elapsed) / (last - first), ..split },
                    )));
                }
            }
            map.clone_from(run.at(last - from)?);
            Ok(None)
        })
    }

    /// Measures each patch against plain solutions. One that fails is cut, and its parts start from the beginning.
    fn measured(&self, start: &P, patches: Vec<P>, limits: Limits) -> Vec<P> {
        let miss = |patch: &P, point: &P::Point| {
            let (found, begun) = (patch.values_at(point), start.values_at(&patch.global(point)));
            let truth = self.solver.integrate_any(*self.plain.borrow_mut(), self.span, &begun);
            AnyMiss::between(found, truth.unwrap_or_else(|_| Row::of(begun.as_ref().len(), |_| f64::NAN)))
        };
        AnyGauge::new(self.judge, &miss, FEW_PROBES).refine(&mut patches.into_iter(), limits, &mut |part| {
            let begun = part.history().iter().fold(start.clone(), |own, &cut| own.slice(cut));
            self.end(begun.components(), self.span[0]).into()
        })
    }
}

impl Solver {
    /// [`split_flow`](Self::split_flow), at a run-time shape.
    #[doc(hidden)]
    pub fn split_heap_flow(
        &self,
        (rates, plain): (Rates<HeapTaylor, Vec<HeapTaylor>>, Rates<f64, Vec<f64>>),
        span: [f64; 2],
        start: Vec<HeapTaylor>,
        (ads, limits): (&Ads, Limits),
    ) -> Result<HeapManifold, OdeError> {
        let (rates, plain) = (RefCell::new(&mut *rates as Rates<_, _>), RefCell::new(&mut *plain as Rates<_, _>));
        let flow = Flow::<HeapPatch> { solver: self, rates, plain, span, judge: &|map| ads.judge_any(map) };
        flow.split(&HeapPatch::whole(start), limits).map(HeapManifold::new)
    }
}
