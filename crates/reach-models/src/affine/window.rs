//! A kernel that slides over a tensor of shape `[batch, channels, positions...]`.

use super::{Builder, Form, Tensor, for_each_index};
use crate::FormatError;
use crate::limits::{self, Budget, bytes_of};

/// Sizes past this could overflow, and no tensor within the limits has a use for them.
const LONGEST: usize = 1 << 24;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Axis {
    pub(crate) kernel: usize,
    pub(crate) stride: usize,
    pub(crate) dilation: usize,
    pub(crate) padding: Padding,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Padding {
    /// Before and after.
    Explicit(usize, usize),
    /// What gives one output for each stride. An odd total leaves one over.
    Same { extra_before: bool },
}

#[derive(Debug, PartialEq)]
pub(crate) struct Window {
    axes: Vec<Placed>,
    is_transposed: bool,
}

/// An axis whose lengths are worked out.
#[derive(Debug, PartialEq)]
struct Placed {
    kernel: usize,
    stride: i64,
    dilation: i64,
    before: i64,
    after: i64,
    input: i64,
    output: i64,
}

/// The entries under a kernel, each as its flat place in the kernel and in one channel of the input.
struct Taps {
    inside: Vec<(usize, usize)>,
    /// How many there are with those in the padding.
    padded: usize,
}

impl Window {
    /// With `ceil`, a last window that starts inside the input may overhang the padding.
    pub(crate) fn new(shape: &[usize], axes: Vec<Axis>, ceil: bool) -> Result<Self, FormatError> {
        Self::place(shape, axes, false, |_, axis, span| {
            let room = axis.input + axis.before + axis.after - span;
            let steps = room.div_euclid(axis.stride);
            let overhangs = room % axis.stride != 0 && (steps + 1) * axis.stride < axis.input + axis.before;
            steps + 1 + i64::from(ceil && overhangs)
        })
    }

    /// The window of a transposed convolution, with `extra` outputs at the end of each axis.
    pub(crate) fn transposed(shape: &[usize], axes: Vec<Axis>, extra: &[usize]) -> Result<Self, FormatError> {
        Self::place(shape, axes, true, |i, axis, span| {
            (axis.input - 1) * axis.stride + span + extra[i].min(LONGEST + 1) as i64
                - axis.before
                - axis.after
        })
    }

    /// The operands are the input, the bias to broadcast, and between them the weight:
    /// `[outputs, inputs / groups, kernel...]`, or if transposed `[inputs, outputs / groups, kernel...]`.
    pub(crate) fn convolve(
        &self,
        builder: &mut Builder,
        operands: [&Tensor; 3],
        groups: usize,
    ) -> Result<Tensor, FormatError> {
        let (input, kernel) = (operands[0].shape(), operands[1].shape());
        let (inputs, outputs) = match *kernel {
            [first, second, ..] if self.is_transposed => (first, second.saturating_mul(groups)),
            [first, second, ..] => (second.saturating_mul(groups), first),
            _ => (0, 0),
        };
        if groups == 0 || inputs != input[1] || inputs % groups != 0 || outputs % groups != 0 {
            return Err(FormatError::invalid(format_args!(
                "a weight of shape {kernel:?} in {groups} groups does not fit an input of shape {input:?}"
            )));
        }
        let (reads, writes) = (inputs / groups, outputs / groups);
        let kernel_size: usize = kernel[2..].iter().product();
        builder.mix(operands, |[x, weight, bias], budget| {
            let product = self.slide(x, outputs, budget, |batch, output, taps| {
                budget.spend(reads)?;
                let pairs = (0..reads).flat_map(|read| {
                    let channel = output / writes * reads + read;
                    let filter = if self.is_transposed {
                        channel * writes + output % writes
                    } else {
                        output * reads + read
                    };
                    let (image, filter) =
                        (channel_of(x, batch, channel), &weight.forms()[filter * kernel_size..]);
                    taps.inside.iter().map(move |&(tap, place)| (&filter[tap], &image[place]))
                });
                Form::sum_of_products(pairs, budget)
            })?;
            product.plus(bias, budget)
        })
    }

    pub(crate) fn average(
        &self,
        builder: &mut Builder,
        x: &Tensor,
        counts_padding: bool,
    ) -> Result<Tensor, FormatError> {
        builder.mix([x], |[x], budget| {
            self.slide(x, x.shape()[1], budget, |batch, channel, taps| {
                let image = channel_of(x, batch, channel);
                let count = if counts_padding { taps.padded } else { taps.inside.len() };
                Form::scaled_sum(taps.inside.iter().map(|&(_, place)| &image[place]), count, budget)
            })
        })
    }

    pub(crate) fn maximum(&self, builder: &mut Builder, x: &Tensor) -> Result<Tensor, FormatError> {
        let (budget, mut groups) = (builder.budget(), Vec::new());
        let windows = limits::entries(&self.output_shape(x, x.shape()[1]))?;
        let members = limits::entries(&self.kernel())?.min(x.forms().len());
        let collecting = builder.reserve_groups(windows, windows.saturating_mul(members))?;
        let layout = self.slide(x, x.shape()[1], budget, |batch, channel, taps| {
            let image = channel_of(x, batch, channel);
            groups.push(taps.inside.iter().map(|&(_, place)| image[place].clone()).collect::<Vec<_>>());
            Ok(Form::ZERO)
        })?;
        drop(collecting);
        builder.extremes(groups, 1.0)?.reshaped(layout.shape())
    }

    fn place(
        shape: &[usize],
        axes: Vec<Axis>,
        is_transposed: bool,
        output: impl Fn(usize, &Placed, i64) -> i64,
    ) -> Result<Self, FormatError> {
        let misfit = || {
            FormatError::invalid(format_args!(
                "the kernel, its strides or its padding do not fit the shape {shape:?}"
            ))
        };
        if shape.len() != axes.len() + 2 {
            return Err(misfit());
        }
        let place = |(i, Axis { kernel, stride, dilation, padding })| {
            if [kernel, stride, dilation].iter().any(|size| !(1..=LONGEST).contains(size)) {
                return None;
            }
            let (input, stride, dilation) = (shape[i + 2usize] as i64, stride as i64, dilation as i64);
            let span = (kernel as i64 - 1) * dilation + 1;
            let (before, after) = match padding {
                Padding::Explicit(before, after) => {
                    (before.max(after) <= LONGEST).then_some((before as i64, after as i64))?
                }
                Padding::Same { extra_before } => {
                    let total = ((input - 1).div_euclid(stride) * stride + span - input).max(0);
                    let before = (total + i64::from(extra_before)) / 2;
                    (before, total - before)
                }
            };
            let axis = Placed { kernel, stride, dilation, before, after, input, output: 0 };
            Some(Placed { output: output(i, &axis, span), ..axis }).filter(|axis| axis.output > 0)
        };
        let axes = axes.into_iter().enumerate().map(place).collect::<Option<_>>().ok_or_else(misfit)?;
        Ok(Self { axes, is_transposed })
    }

    /// Computes each entry from its batch, its channel and its taps.
    fn slide(
        &self,
        x: &Tensor,
        channels: usize,
        budget: &Budget,
        mut entry: impl FnMut(usize, usize, &Taps) -> Result<Form, FormatError>,
    ) -> Result<Tensor, FormatError> {
        let (shape, kernel) = (self.output_shape(x, channels), self.kernel());
        let taps = limits::entries(&kernel)?;
        budget.spend(limits::entries(&shape)?.saturating_mul(taps))?;
        // The list of one window's taps grows by doubling.
        let _taps = budget.reserve(bytes_of::<(usize, usize)>(2 * taps))?;
        Tensor::from_fn(&shape, budget, |index| entry(index[0], index[1], &self.taps(&kernel, &index[2..])?))
    }

    fn output_shape(&self, x: &Tensor, channels: usize) -> Vec<usize> {
        let positions = self.axes.iter().map(|axis| usize::try_from(axis.output).unwrap_or(usize::MAX));
        [x.shape()[0], channels].into_iter().chain(positions).collect()
    }

    fn kernel(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.kernel).collect()
    }

    fn taps(&self, kernel: &[usize], position: &[usize]) -> Result<Taps, FormatError> {
        let (mut taps, mut tap) = (Taps { inside: Vec::new(), padded: 0 }, 0);
        for_each_index(kernel, |offsets| {
            let (mut place, mut is_padded) = (Some(0), true);
            for ((axis, &offset), &output) in self.axes.iter().zip(offsets).zip(position) {
                let (reach, output) = (offset as i64 * axis.dilation - axis.before, output as i64);
                let input = match self.is_transposed {
                    false => output * axis.stride + reach,
                    true if (output - reach) % axis.stride == 0 => (output - reach) / axis.stride,
                    true => -1,
                };
                is_padded &= input < axis.input + axis.after;
                place = place
                    .filter(|_| (0..axis.input).contains(&input))
                    .map(|place| place * axis.input + input);
            }
            taps.inside.extend(place.map(|place| (tap, place as usize)));
            taps.padded += usize::from(is_padded);
            tap += 1;
            Ok(())
        })?;
        Ok(taps)
    }
}

fn channel_of(x: &Tensor, batch: usize, channel: usize) -> &[Form] {
    &x.forms()[(batch * x.shape()[1] + channel) * x.shape()[2..].iter().product::<usize>()..]
}
