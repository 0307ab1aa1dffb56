use reach_bounds::{Memo, Request};

/// The range of a neuron's weighted sum over a cell, rounded outward to save memory.
#[derive(Debug, Clone, Copy)]
struct Range {
    neuron: u32,
    lower: f32,
    upper: f32,
}

/// What a cell hands down to its parts: the ranges that took work to find, by neuron number.
type Inheritance = Box<[Range]>;

/// The ranges of neurons that a cell inherits from its parent, read in the order of the neurons.
#[derive(Debug)]
pub struct Inherited<'a>(&'a [Range]);

impl<'a> Inherited<'a> {
    /// Those in the memo of `request`, if it has one.
    pub fn of(request: &Request<'a>) -> Self {
        Self(request.memo::<Inheritance>().map_or(&[], |ranges| ranges))
    }

    /// Narrows a range by the inherited one. Neurons must be asked for in increasing order.
    #[inline]
    pub(crate) fn narrow(&mut self, neuron: usize, lower: &mut f64, upper: &mut f64) {
        while let [first, rest @ ..] = self.0
            && first.neuron as usize <= neuron
        {
            if first.neuron as usize == neuron {
                (*lower, *upper) = (lower.max(first.lower.into()), upper.min(first.upper.into()));
            }
            self.0 = rest;
        }
    }
}

/// The ranges found in this cell.
#[derive(Debug, Default)]
pub(crate) struct Found(Vec<Range>);

impl Found {
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub(crate) fn push(&mut self, neuron: usize, lower: f64, upper: f64) {
        let round_up = |x: f64| if f64::from(x as f32) < x { (x as f32).next_up() } else { x as f32 };
        if let Ok(neuron) = u32::try_from(neuron) {
            self.0.push(Range { neuron, lower: -round_up(-lower), upper: round_up(upper) });
        }
    }

    /// Hands on the inherited ranges of the neurons from `first` on, which this cell did not come to.
    pub(crate) fn keep(&mut self, inherited: &Inherited, first: usize) {
        self.0.extend(inherited.0.iter().filter(|range| range.neuron as usize >= first));
    }

    pub(crate) fn to_memo(&self) -> Memo {
        Memo::new::<Inheritance>(self.0.as_slice().into(), size_of_val(self.0.as_slice()) + 16)
    }
}

#[cfg(test)]
mod tests {
    use super::{Found, Inherited};

    #[test]
    fn an_inherited_range_is_the_narrowest_in_single_precision_that_holds_the_one_found() {
        for x in [0.1, 0.7, 0.5, 1e-60, 1e60].into_iter().flat_map(|x| [x, -x]) {
            let mut found = Found::default();
            found.push(0, x, x);
            let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::INFINITY);
            Inherited(&found.0).narrow(0, &mut lower, &mut upper);
            assert!(lower <= x && x <= upper, "{x:e} is outside {lower:e}..{upper:e}");
            assert!(f64::from((lower as f32).next_up()) > x && f64::from((upper as f32).next_down()) < x);
        }
    }
}
