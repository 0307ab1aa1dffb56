use std::rc::Rc;

use super::{Form, Number};
use crate::FormatError;
use crate::limits::{self, Budget, Reservation, bytes_of};

/// The memory of a tensor beside its entries: its shape, its shared header, and its place in a list.
pub(crate) const TENSOR_BYTES: usize = 320;

/// Forms in row-major order. Clones and reshapes share them.
#[derive(Debug, Clone)]
pub(crate) struct Tensor {
    shape: Vec<usize>,
    entries: Rc<Entries>,
}

#[derive(Debug)]
struct Entries {
    forms: Vec<Form>,
    _memory: Option<Reservation>,
}

impl Tensor {
    pub(crate) fn scalar(value: f64) -> Self {
        Self { shape: Vec::new(), ..Self::vector([Form::exact(value)]) }
    }

    /// For a vector whose length is limited already, since it counts against no budget.
    pub(crate) fn vector(forms: impl IntoIterator<Item = Form>) -> Self {
        let forms: Vec<_> = forms.into_iter().collect();
        Self { shape: vec![forms.len()], entries: Rc::new(Entries { forms, _memory: None }) }
    }

    pub(crate) fn constants(shape: &[usize], values: &[f64], budget: &Budget) -> Result<Self, FormatError> {
        Self::collected(&[values.len()], values.iter().copied().map(Form::exact), budget)?.reshaped(shape)
    }

    /// The tensor of these entries, of which there must be as many as the shape has.
    pub(crate) fn collected(
        shape: &[usize],
        entries: impl Iterator<Item = Form>,
        budget: &Budget,
    ) -> Result<Self, FormatError> {
        Self::filled(shape, budget, |forms| {
            forms.extend(entries);
            Ok(())
        })
    }

    pub(crate) fn from_fn(
        shape: &[usize],
        budget: &Budget,
        mut entry: impl FnMut(&[usize]) -> Result<Form, FormatError>,
    ) -> Result<Self, FormatError> {
        Self::filled(shape, budget, |forms| {
            for_each_index(shape, |index| entry(index).map(|form| forms.push(form)))
        })
    }

    /// `fill` is given an empty list, and leaves in it one form for each entry of the shape.
    pub(crate) fn filled(
        shape: &[usize],
        budget: &Budget,
        fill: impl FnOnce(&mut Vec<Form>) -> Result<(), FormatError>,
    ) -> Result<Self, FormatError> {
        let count = budget.spend_on_tensor(shape)?;
        let memory = budget.reserve(TENSOR_BYTES + bytes_of::<Form>(count))?;
        let mut forms = Vec::with_capacity(count);
        fill(&mut forms)?;
        if forms.len() != count {
            let found = forms.len();
            return Err(FormatError::invalid(format_args!(
                "the tensor has the shape {shape:?}, but {found} values"
            )));
        }
        Ok(Self { shape: shape.to_vec(), entries: Rc::new(Entries { forms, _memory: Some(memory) }) })
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn rank(&self) -> usize {
        self.shape.len()
    }

    pub(crate) fn forms(&self) -> &[Form] {
        &self.entries.forms
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.forms().iter().all(Form::is_constant)
    }

    /// The entry at `index`, which may be an index into any shape that this one broadcasts to.
    pub(crate) fn at(&self, index: &[usize]) -> &Form {
        &self.forms()[offset(&self.shape, index)]
    }

    pub(crate) fn reshaped(&self, shape: &[usize]) -> Result<Self, FormatError> {
        if limits::entries(shape)? != self.forms().len() {
            let from = &self.shape;
            return Err(FormatError::invalid(format_args!("the shape {from:?} cannot become {shape:?}")));
        }
        Ok(Self { shape: shape.to_vec(), entries: Rc::clone(&self.entries) })
    }

    /// A reshape in which one length may be -1, for whatever is left.
    pub(crate) fn reshaped_with_rest(&self, lengths: &[i64]) -> Result<Self, FormatError> {
        let mut shape: Vec<_> = lengths.iter().map(|&length| usize::try_from(length).unwrap_or(1)).collect();
        let known = limits::entries(&shape)?;
        match (0..lengths.len()).filter(|&axis| lengths[axis] < 0).collect::<Vec<_>>()[..] {
            [] => {}
            [axis] if lengths[axis] == -1 && known > 0 => shape[axis] = self.forms().len() / known,
            _ => return Err(FormatError::invalid(format_args!("{lengths:?} is not a valid shape"))),
        }
        self.reshaped(&shape)
    }

    /// The same tensor, with its first axis lined up with axis `axis` of a tensor of `rank` axes.
    pub(crate) fn aligned(&self, axis: usize, rank: usize) -> Result<Self, FormatError> {
        let ones = std::iter::repeat_n(1, rank.saturating_sub(axis + self.rank()));
        self.reshaped(&self.shape.iter().copied().chain(ones).collect::<Vec<_>>())
    }

    /// Axis `i` of the result is axis `axes[i]` of this tensor.
    pub(crate) fn permuted(&self, axes: &[usize], budget: &Budget) -> Result<Self, FormatError> {
        if axes.len() != self.rank() || !(0..self.rank()).all(|axis| axes.contains(&axis)) {
            let rank = self.rank();
            return Err(FormatError::invalid(format_args!("{axes:?} is not an order of {rank} axes")));
        }
        let shape: Vec<_> = axes.iter().map(|&axis| self.shape[axis]).collect();
        let mut source = vec![0; self.rank()];
        Self::from_fn(&shape, budget, |index| {
            axes.iter().zip(index).for_each(|(&axis, &i)| source[axis] = i);
            Ok(self.at(&source).clone())
        })
    }

    /// The entries at `places` along an axis.
    pub(crate) fn picked(&self, axis: usize, places: &[usize], budget: &Budget) -> Result<Self, FormatError> {
        let (mut shape, mut source) = (self.shape.clone(), vec![0; self.rank()]);
        shape[axis] = places.len();
        budget.spend(places.len())?;
        Self::from_fn(&shape, budget, |index| {
            source.copy_from_slice(index);
            source[axis] = places[index[axis]];
            Ok(self.at(&source).clone())
        })
    }

    /// The tensors one after another along `axis`.
    pub(crate) fn concatenated(parts: &[Self], axis: usize, budget: &Budget) -> Result<Self, FormatError> {
        let mut shape = parts.first().map_or(Vec::new(), |first| first.shape.clone());
        let fits = |part: &Self| {
            part.rank() == shape.len() && (0..shape.len()).all(|i| i == axis || part.shape[i] == shape[i])
        };
        if axis >= shape.len() || !parts.iter().all(fits) {
            let shapes: Vec<_> = parts.iter().map(Self::shape).collect();
            return Err(FormatError::invalid(format_args!("{shapes:?} cannot be joined along axis {axis}")));
        }
        shape[axis] = parts.iter().map(|part| part.shape[axis]).sum();
        Self::filled(&shape, budget, |forms| {
            let blocks: usize = shape[..axis].iter().product();
            budget.spend(blocks.saturating_mul(parts.len()))?;
            for block in 0..blocks {
                for part in parts {
                    let length = part.forms().len() / blocks;
                    forms.extend_from_slice(&part.forms()[block * length..][..length]);
                }
            }
            Ok(())
        })
    }

    pub(crate) fn map(
        &self,
        budget: &Budget,
        mut entry: impl FnMut(&Form) -> Result<Form, FormatError>,
    ) -> Result<Self, FormatError> {
        Self::from_fn(&self.shape, budget, |index| entry(self.at(index)))
    }

    /// Combines two tensors entry by entry, broadcasting as NumPy does.
    pub(crate) fn zip(
        &self,
        other: &Self,
        budget: &Budget,
        mut entry: impl FnMut(&Form, &Form) -> Result<Form, FormatError>,
    ) -> Result<Self, FormatError> {
        let shape = broadcast_shape(&self.shape, &other.shape)?;
        Self::from_fn(&shape, budget, |index| entry(self.at(index), other.at(index)))
    }

    pub(crate) fn plus(&self, other: &Self, budget: &Budget) -> Result<Self, FormatError> {
        self.zip(other, budget, |a, b| Form::sum_of_products([(a, &Form::ONE), (b, &Form::ONE)], budget))
    }

    pub(crate) fn minus(&self, other: &Self, budget: &Budget) -> Result<Self, FormatError> {
        let negative = Form::exact(-1.0);
        self.zip(other, budget, |a, b| Form::sum_of_products([(a, &Form::ONE), (b, &negative)], budget))
    }

    pub(crate) fn times(&self, other: &Self, budget: &Budget) -> Result<Self, FormatError> {
        self.zip(other, budget, |a, b| match (a, b) {
            // A copy can still be known for the same value, as in TensorFlow's `x sigmoid(1 x)`.
            (Form::Constant(Number::ONE), x) | (x, Form::Constant(Number::ONE)) => {
                budget.spend(x.terms().len()).map(|()| x.clone())
            }
            _ => Form::sum_of_products([(a, b)], budget),
        })
    }

    /// The quotient of two tensors of constants.
    pub(crate) fn divided_by(&self, divisor: &Self, budget: &Budget) -> Result<Self, FormatError> {
        self.zip(divisor, budget, |a, b| {
            let quotient = a.constant("a dividend")?.divided_by(b.constant("a divisor")?);
            quotient.map(Form::Constant).ok_or_else(|| FormatError::invalid("a divisor is zero or a NaN"))
        })
    }

    pub(crate) fn reciprocal(&self, budget: &Budget) -> Result<Self, FormatError> {
        Self::scalar(1.0).divided_by(self, budget)
    }

    pub(crate) fn sqrt(&self, budget: &Budget) -> Result<Self, FormatError> {
        self.map(budget, |form| {
            let root = form.constant("a square root's argument")?.sqrt();
            root.map(Form::Constant)
                .ok_or_else(|| FormatError::invalid("a square root's argument is negative or a NaN"))
        })
    }

    /// NumPy's `matmul`.
    pub(crate) fn matmul(&self, other: &Self, budget: &Budget) -> Result<Self, FormatError> {
        let mismatch = || {
            let (a, b) = (&self.shape, &other.shape);
            FormatError::invalid(format_args!("the shapes {a:?} and {b:?} do not fit in a matrix product"))
        };
        let (left, rows, inner) = match self.shape() {
            [] => return Err(mismatch()),
            [inner] => (&[][..], None, *inner),
            [batch @ .., rows, inner] => (batch, Some(*rows), *inner),
        };
        let (right, columns) = match other.shape() {
            [length] if *length == inner => (&[][..], None),
            [batch @ .., length, columns] if *length == inner => (batch, Some(*columns)),
            _ => return Err(mismatch()),
        };
        let batch = broadcast_shape(left, right)?;
        let (height, width) = (rows.unwrap_or(1), columns.unwrap_or(1));
        let product = Self::from_fn(&[&batch[..], &[height, width]].concat(), budget, |index| {
            let (block, row, column) = (&index[..batch.len()], index[batch.len()], index[batch.len() + 1]);
            let row = &self.forms()[(offset(left, block) * height + row) * inner..];
            let block = &other.forms()[offset(right, block) * inner * width..];
            Form::sum_of_products((0..inner).map(|i| (&row[i], &block[i * width + column])), budget)
        })?;
        product.reshaped(&batch.into_iter().chain(rows).chain(columns).collect::<Vec<_>>())
    }

    pub(super) fn relative_error(&self) -> f64 {
        self.forms().iter().map(Form::relative_error).fold(0.0, f64::max)
    }
}

/// The shape that both shapes broadcast to.
pub(crate) fn broadcast_shape(a: &[usize], b: &[usize]) -> Result<Vec<usize>, FormatError> {
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    let mut shape = long.to_vec();
    for (length, &other) in shape.iter_mut().rev().zip(short.iter().rev()) {
        if *length == 1 {
            *length = other;
        } else if other != 1 && other != *length {
            return Err(FormatError::invalid(format_args!("the shapes {a:?} and {b:?} do not broadcast")));
        }
    }
    Ok(shape)
}

/// One of `count` places, where a negative number counts from the end.
pub(crate) fn position(place: i64, count: usize, role: &str) -> Result<usize, FormatError> {
    let from_start = if place < 0 { place + count as i64 } else { place };
    let outside =
        || FormatError::invalid(format_args!("the {role} {place} is out of range; there are {count}"));
    usize::try_from(from_start).ok().filter(|&place| place < count).ok_or_else(outside)
}

/// Visits every index of `shape` in row-major order.
pub(crate) fn for_each_index(
    shape: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), FormatError>,
) -> Result<(), FormatError> {
    let mut index = vec![0; shape.len()];
    for _ in 0..limits::entries(shape)? {
        visit(&index)?;
        for (i, &length) in index.iter_mut().zip(shape).rev() {
            *i += 1;
            if *i < length {
                break;
            }
            *i = 0;
        }
    }
    Ok(())
}

fn offset(shape: &[usize], index: &[usize]) -> usize {
    let index = &index[index.len() - shape.len()..];
    shape
        .iter()
        .zip(index)
        .fold(0, |offset, (&length, &i)| if length == 1 { offset } else { offset * length + i })
}
