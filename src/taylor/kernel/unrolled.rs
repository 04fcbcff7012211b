//! The product, one degree at a time, as straight-line code that the compiler writes for each shape.
//!
//! The terms `a[i] b[j]` and `a[j] b[i]` fall on the same monomial. With the operands interleaved,
//! one two-lane multiply-add `(a[i], b[i]) * (b[j], a[j])` makes both, with no mask or shuffle, and
//! each coefficient is summed in a register. The list of those pairs is a constant, so once the
//! steps are inlined every index is an immediate.
#![allow(long_running_const_eval)]

use std::ops::RangeInclusive;

use super::isa::{Isa, weighted_sum};
use super::lanes::Lanes;
use super::steps::{MAX_STEPS, block_len, can_unroll, highest_degree, pair_count};
use crate::taylor::monomials::{advance, count_below, count_to, index_of};

/// The most variables that [`quadratic`] takes.
pub(super) const MAX_ROWS: usize = 12;
/// The sums need so many registers. The others hold left factors, up to [`MAX_HELD`].
const WORKING: usize = 5;
const MAX_HELD: usize = 27;
/// Degrees with no more pairs than this are inlined into their callers.
const INLINE_STEPS: usize = 64;

/// What follows a multiply-add.
#[derive(Clone, Copy)]
enum Then {
    /// More pairs fall on this monomial.
    Continue,
    /// The sum is complete, and waits for the next one.
    Hold,
    /// Fold the held sum and this one together, to wait for the next two.
    Fold,
    /// Store those two, the held sum and this one.
    StoreFour,
    /// Store the held sum and this one, where fewer than four are left.
    StoreBoth,
    /// Store this sum, the last of an odd number.
    StoreOne,
    /// Padding: the step does nothing at all.
    Skip,
}

/// One pair of monomials, `left <= right`, whose product is `target`.
#[derive(Clone, Copy)]
struct Step {
    left: u16,
    right: u16,
    target: u16,
    opens_sum: bool,
    then: Then,
}

struct Schedule<const N: usize, const DEGREE: usize>;

impl<const N: usize, const DEGREE: usize> Schedule<N, DEGREE> {
    const LEN: usize = if can_unroll(DEGREE, N) { pair_count(DEGREE, N) } else { 0 };
    const STEPS: &'static [Step; MAX_STEPS] = &Self::steps();

    const fn steps() -> [Step; MAX_STEPS] {
        let mut steps = [Step { left: 0, right: 0, target: 0, opens_sum: false, then: Then::Skip }; MAX_STEPS];
        let (mut len, mut outputs) = (0, 0);
        let mut product = [0; N];
        product[0] = DEGREE as u8;
        while len < Self::LEN {
            let (first, target) = (len, index_of(&product) as u16);
            // Filled backwards, so that a square, which has the highest `left`, opens its sum.
            let (mut factors, mut count) = ([(0, 0); MAX_STEPS / 12], 0);
            let (mut factor, mut left, lefts) = ([0; N], 1, count_below(DEGREE / 2 + 1, N));
            while left < lefts {
                advance(&mut factor);
                if let Some(right) = cofactor(&product, &factor)
                    && left <= right
                {
                    factors[count] = (left as u16, right as u16);
                    count += 1;
                }
                left += 1;
            }
            while count > 0 {
                count -= 1;
                let (left, right) = factors[count];
                steps[len] = Step { left, right, target, opens_sum: len == first, then: Then::Continue };
                len += 1;
            }
            steps[len - 1].then = match (outputs % 4, block_len(DEGREE, N) - 1 - outputs) {
                (3, _) => Then::StoreFour,
                (1, 2..) => Then::Fold,
                (1, _) => Then::StoreBoth,
                (_, 0) => Then::StoreOne,
                _ => Then::Hold,
            };
            outputs += 1;
            advance(&mut product);
        }
        steps
    }
}

/// The index of `product / factor`, if that is a monomial.
const fn cofactor<const N: usize>(product: &[u8; N], factor: &[u8; N]) -> Option<usize> {
    let (mut rest, mut variable) = (*product, 0);
    while variable < N {
        if factor[variable] > rest[variable] {
            return None;
        }
        rest[variable] -= factor[variable];
        variable += 1;
    }
    Some(index_of(&rest))
}

/// What the steps keep in registers.
struct Machine<L, const W: usize, const N: usize> {
    out: *mut f64,
    /// For one product, `(a[i], b[i])`.
    straight: *const L,
    /// For one product, `(b[j], a[j])`.
    swapped: *const L,
    /// `straight` from the first variable on. Most steps take one of these, and loads are what limits the speed.
    lefts: [L; MAX_HELD],
    /// How many of those there is room for.
    room: usize,
    sum: L,
    held: L,
    folded: L,
}

macro_rules! repeat {
    ($name:ident in $($value:literal)* => $body:block) => {$({
        const $name: usize = $value;
        $body
    })*};
}
pub(super) use repeat;

impl<L: Lanes<W>, const W: usize, const N: usize> Machine<L, W, N> {
    /// # Safety
    /// The step's indices are inside the three arrays, and the processor has `L`.
    #[inline(always)]
    unsafe fn step(&mut self, step: Step) {
        if matches!(step.then, Then::Skip) {
            return;
        }
        // SAFETY: the caller's promise.
        unsafe {
            let index = usize::from(step.left);
            let left = if index <= self.room { self.lefts[index - 1] } else { *self.straight.add(index) };
            let right = *self.swapped.add(step.right.into());
            self.sum = if step.opens_sum { left.mul(right) } else { left.mul_add(right, self.sum) };
            if step.left == step.right {
                // Two lanes hold the one term `a[i] b[i]`.
                self.sum = self.sum.mul(L::of([0.5; W]));
            }
            let target = self.out.add(step.target.into());
            match step.then {
                Then::Continue | Then::Skip => {}
                Then::Hold => self.held = self.sum,
                Then::Fold => self.folded = self.held.fold(self.sum),
                // A small product has only just written `out`, and a load across two of those stores would wait.
                Then::StoreFour if W == 2 && N < 4 => {
                    self.folded.add_two_totals(target.sub(3));
                    self.held.fold(self.sum).add_two_totals(target.sub(1));
                }
                Then::StoreFour => L::add_four_totals(target.sub(3), self.folded, self.held.fold(self.sum)),
                Then::StoreBoth => self.held.fold(self.sum).add_two_totals(target.sub(1)),
                Then::StoreOne => *target += self.sum.total(),
            }
        }
    }

    /// # Safety
    /// As for [`Self::step`].
    #[inline(always)]
    unsafe fn sixteen_steps(&mut self, steps: &[Step; MAX_STEPS], group: usize) {
        // SAFETY: the caller's promise.
        repeat!(K in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 => { unsafe { self.step(steps[16 * group + K]) } });
    }

    /// # Safety
    /// `out` reaches `DEGREE`, and the operands are interleaved as [`add`] does it.
    #[inline(always)]
    unsafe fn degree<I: Isa, const DEGREE: usize>(out: *mut f64, straight: *const L, swapped: *const L) {
        // SAFETY: a schedule names only monomials up to its degree.
        unsafe {
            let zero = L::of([0.0; W]);
            let (mut lefts, room) = ([zero; MAX_HELD], I::REGISTERS - WORKING);
            repeat!(K in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 => {
                if const { K + WORKING < I::REGISTERS && K + 1 < count_below(DEGREE / 2 + 1, N) } {
                    lefts[K] = *straight.add(K + 1);
                }
            });
            let mut machine = Self { out, straight, swapped, lefts, room, sum: zero, held: zero, folded: zero };
            repeat!(GROUP in
                0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36
                37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64 65 66 67 68 69 70
                71 72 73 74 75 76 77 78 79 80 81 82 83 84 85 86 87 88 89 90 91 92 93 94 95 96 97 98 99 100 101 102 103
                104 105 106 107 108 109 110 111 112 113 114 115 116 117 118 119 120 121 122 123 124 125 126 127 128
                129 130 131 132 133 134 135 136 137 138 139 140 141 142 143 144 145 146 147 148 149 150 151 152 153
                154 155 156 157 158 159 160 161 162 163 164 165 166 167 168 169 170 171 172 173 174 175 176 177 178
                179 180 181 182 183 184 185 186 187 188 189 190 191
            => {
                if const { GROUP < Schedule::<N, DEGREE>::LEN.div_ceil(16) } {
                    machine.sixteen_steps(Schedule::<N, DEGREE>::STEPS, GROUP);
                }
            });
        }
    }
}

/// Adds the given degrees of a product of non-constant parts to `out`. Its `factors` are
/// `[[a, b], [b, a]]`; further lanes, with `weights`, make a sum of products.
///
/// # Safety
/// The processor has `I` and `L`; `out` reaches the highest degree, and the factors the one below;
/// `scratch` has room for two vectors a coefficient; no degree is above `highest_degree(O, N)`.
#[inline(always)]
pub(super) unsafe fn add<I: Isa, L: Lanes<W>, const W: usize, const O: usize, const N: usize>(
    out: *mut f64,
    factors: [[*const f64; W]; 2],
    weights: Option<L>,
    scratch: *mut L,
    degrees: RangeInclusive<usize>,
) {
    let highest = *degrees.end();
    // SAFETY: a left factor has at most half the degree and a right factor less than all of it,
    // and both ranges are written before a step reads them.
    unsafe {
        let (straight, swapped) = (scratch, scratch.add(count_to::<O, N>(O)));
        L::interleave(straight, factors[0], count_to::<O, N>(highest / 2));
        L::interleave(swapped, factors[1], count_to::<O, N>(highest.saturating_sub(1)));
        if let Some(weights) = weights {
            for i in 1..count_to::<O, N>(highest / 2) {
                *straight.add(i) = weights.mul(*straight.add(i));
            }
        }
        repeat!(DEGREE in 2 3 4 5 6 7 8 9 10 11 12 => {
            if const { DEGREE <= highest_degree(O, N) } && degrees.contains(&DEGREE) {
                add_degree::<I, L, W, O, N, DEGREE>(out, straight, swapped);
            }
        });
    }
}

/// The whole product at order 2, one row of the triangle at a time. Each coefficient is stored
/// once, which at this size counts for more than the arithmetic.
///
/// # Safety
/// The processor has `I`, the pointers are whole polynomials of order 2, and `N <= MAX_ROWS`.
#[inline(always)]
pub(super) unsafe fn quadratic<I: Isa, const N: usize>(out: *mut f64, a: *const f64, b: *const f64) {
    let len = const { count_below(3, N) };
    // SAFETY: four at a time only where all four are below `len`. What runs past the end of a row
    // is written again with the next row.
    unsafe {
        let (a0, b0) = (*a, *b);
        repeat!(ROW in 0 1 2 3 4 5 6 7 8 9 10 11 12 => {
            // The row of `ROW` times the variables from `ROW` on, with the monomial 1 as row 0.
            let (mut j, shift) = (ROW, (ROW * N).saturating_sub(ROW * ROW.saturating_sub(1) / 2));
            while j <= N {
                let k = shift + j;
                let terms = [(*b.add(ROW), a.add(j)), (*a.add(ROW), b.add(j)), (a0, b.add(k)), (b0, a.add(k))];
                let terms = &terms[..if ROW == 0 { 2 } else { 4 }];
                // A square has one term where the others have two.
                if k + 4 <= len {
                    I::weighted_sums(out.add(k), terms, j == ROW);
                    j += 4;
                } else {
                    *out.add(k) = weighted_sum::<I>(terms, 0, j == ROW);
                    j += 1;
                }
            }
        });
    }
}

/// Adds one degree from interleaved factors, if a shape has it unrolled.
///
/// # Safety
/// As for [`Machine::degree`].
#[inline(always)]
pub(super) unsafe fn add_degree<
    I: Isa,
    L: Lanes<W>,
    const W: usize,
    const O: usize,
    const N: usize,
    const DEGREE: usize,
>(
    out: *mut f64,
    straight: *const L,
    swapped: *const L,
) {
    // The compiler works out the schedule of any function that is called, even in a branch that is never taken, but not
    // of one that a constant passes over.
    let steps: unsafe fn(*mut f64, *const L, *const L) = const {
        if !I::UNROLL || DEGREE < 2 || DEGREE > O || !can_unroll(DEGREE, N) {
            |_, _, _| {}
        } else if Schedule::<N, DEGREE>::LEN <= INLINE_STEPS {
            Machine::<L, W, N>::degree::<I, DEGREE>
        } else {
            shared_degree::<I, L, W, N, DEGREE>
        }
    };
    // SAFETY: the caller's promise.
    unsafe { steps(out, straight, swapped) }
}

/// One copy of a degree serves every order with this number of variables.
///
/// # Safety
/// As for [`Machine::degree`].
#[inline(always)]
unsafe fn shared_degree<I: Isa, L: Lanes<W>, const W: usize, const N: usize, const DEGREE: usize>(
    out: *mut f64,
    straight: *const L,
    swapped: *const L,
) {
    // SAFETY: the caller's promise.
    unsafe {
        I::outlined(
            #[inline(always)]
            move || Machine::<L, W, N>::degree::<I, DEGREE>(out, straight, swapped),
        )
    }
}
