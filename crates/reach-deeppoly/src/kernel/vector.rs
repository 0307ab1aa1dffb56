//! Arithmetic on one of the processor's vectors, written as on a number.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

use crate::matrix::LANES;

#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd>(pub(crate) S, pub(crate) S::f64s);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    #[inline(always)]
    pub(crate) fn from_fn(simd: S, lane: impl Fn(usize) -> f64) -> Self {
        let mut entries = [0.0; LANES];
        for (k, entry) in entries[..S::F64_LANES].iter_mut().enumerate() {
            *entry = lane(k);
        }
        Self(simd, vectors::<S>(&entries)[0])
    }

    /// Another vector of the same kind.
    #[inline(always)]
    pub(crate) fn with(self, entries: S::f64s) -> Self {
        Self(self.0, entries)
    }

    /// The same, with `value` in every lane.
    #[inline(always)]
    pub(crate) fn fill(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> f64 {
        pulp::bytemuck::cast_slice(std::slice::from_ref(&self.1))[lane]
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    /// -1 in the lanes that are negative, and 1 in the others.
    #[inline(always)]
    pub(crate) fn sign(self) -> Self {
        self.if_below(self.fill(0.0), self.fill(-1.0), self.fill(1.0))
    }

    #[inline(always)]
    pub(crate) fn any_positive(self) -> bool {
        (0..S::F64_LANES).fold(false, |any, lane| any | (self.lane(lane) > 0.0))
    }

    /// `self + a * b`, fused where the processor can.
    #[inline(always)]
    pub(crate) fn add_product(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(a.1, b.1, self.1))
    }

    /// The same, with one factor for all lanes.
    #[inline(always)]
    pub(crate) fn plus(self, factor: f64, other: Self) -> Self {
        self.add_product(self.fill(factor), other)
    }

    /// If either is NaN, so may the result be.
    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    /// `yes` in the lanes in which `self < limit`, and `no` in the others, as where either is NaN.
    #[inline(always)]
    pub(crate) fn if_below(self, limit: Self, yes: Self, no: Self) -> Self {
        Self(self.0, self.0.select_f64s(self.0.less_than_f64s(self.1, limit.1), yes.1, no.1))
    }

    #[inline(always)]
    pub(crate) fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        Self(self.0, self.0.select_f64s(self.0.equal_f64s(self.1, other.1), yes.1, no.1))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $name for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

/// The whole vectors of a row.
#[inline(always)]
pub(crate) fn vectors<S: Simd>(row: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(row).0
}

#[inline(always)]
pub(crate) fn vectors_mut<S: Simd>(row: &mut [f64]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(row).0
}
