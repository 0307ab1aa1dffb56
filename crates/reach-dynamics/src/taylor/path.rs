//! The steps of a run, kept as polynomials: its dense output.

use super::polynomial::{value, value_and_slope};

#[derive(Debug, Clone)]
pub(crate) struct Path {
    states: usize,
    segments: Vec<Segment>,
    coefficients: Vec<f64>,
    /// The first segment of each period that was begun.
    periods: Vec<usize>,
}

/// One step: for each state, a polynomial in `(phase - start) / unit`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment {
    pub(crate) start: f64,
    pub(crate) end: f64,
    unit: f64,
    terms: usize,
    offset: usize,
}

impl Path {
    pub(crate) fn new(states: usize) -> Self {
        Self { states, segments: Vec::new(), coefficients: Vec::new(), periods: Vec::new() }
    }

    /// Forgets the run, and keeps its memory.
    pub(crate) fn clear(&mut self) {
        self.segments.clear();
        self.coefficients.clear();
        self.periods.clear();
    }

    pub(super) fn begin_period(&mut self) {
        self.periods.push(self.segments.len());
    }

    /// The numbers of periods and of segments.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.periods.len(), self.segments.len())
    }

    /// Adds a segment from `start` to `end`, in which each state has `terms` coefficients.
    pub(super) fn push<'a>(
        &mut self,
        (start, end): (f64, f64),
        unit: f64,
        terms: usize,
        states: impl Iterator<Item = &'a [f64]>,
    ) {
        self.segments.push(Segment { start, end, unit, terms, offset: self.coefficients.len() });
        states.for_each(|state| self.coefficients.extend_from_slice(&state[..terms]));
    }

    /// About how many multiply-adds the series of one product took, over all segments.
    pub(crate) fn work_of_a_node(&self) -> usize {
        self.segments.iter().map(|segment| segment.terms * segment.terms / 2).sum()
    }

    /// The segments of the period that starts at `step`.
    pub(crate) fn period(&self, step: usize) -> &[Segment] {
        let first = |step: usize| self.periods.get(step).copied().unwrap_or(self.segments.len());
        &self.segments[first(step)..first(step + 1)]
    }

    /// The first segment of that period that reaches `phase`.
    pub(crate) fn segment_at(&self, step: usize, phase: f64) -> Option<&Segment> {
        let segments = self.period(step);
        segments.get(segments.partition_point(|segment| segment.end < phase))
    }

    pub(crate) fn state(&self, segment: &Segment, phase: f64, state: &mut [f64]) {
        let s = (phase - segment.start) / segment.unit;
        self.polynomials(segment).zip(state).for_each(|(polynomial, x)| *x = value(polynomial, s));
    }

    /// The state, and its derivative by the phase.
    pub(crate) fn state_and_rate(&self, segment: &Segment, phase: f64, state: &mut [f64], rate: &mut [f64]) {
        let s = (phase - segment.start) / segment.unit;
        for ((polynomial, x), rate) in self.polynomials(segment).zip(state).zip(rate) {
            let (value, slope) = value_and_slope(polynomial, s);
            (*x, *rate) = (value, slope / segment.unit);
        }
    }

    fn polynomials(&self, segment: &Segment) -> impl Iterator<Item = &[f64]> {
        self.coefficients[segment.offset..][..self.states * segment.terms].chunks_exact(segment.terms)
    }
}
