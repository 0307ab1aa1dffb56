//! Layers that shift and scale their input by statistics or constants.

use serde_json::Value as Json;

use super::call::{Call, Outcome};
use crate::FormatError;
use crate::affine::{Builder, Form, Normalisation, Tensor, position};
use crate::keras::config;

/// `Normalization` divides by at least this.
const LEAST_DEVIATION: f64 = 1e-7;

/// The shapes of statistics that have an entry for each place along some axes of a tensor.
struct Layout {
    /// The lengths of those axes.
    compact: Vec<usize>,
    /// The same, with length 1 for each other axis.
    lined_up: Vec<usize>,
}

impl Layout {
    fn new(axes: &Json, x: &Tensor) -> Result<Self, FormatError> {
        let axes = if axes.is_null() { Some(Vec::new()) } else { config::integers(axes) };
        let mut is_kept = vec![false; x.rank()];
        for axis in axes.ok_or_else(|| config::invalid("axis"))? {
            is_kept[position(axis, x.rank(), "axis")?] = true;
        }
        let lengths = || x.shape().iter().zip(&is_kept).map(|(&length, &is_kept)| is_kept.then_some(length));
        Ok(Self {
            compact: lengths().flatten().collect(),
            lined_up: lengths().map(|length| length.unwrap_or(1)).collect(),
        })
    }
}

pub(super) fn by_batch(call: &mut Call, builder: &mut Builder) -> Outcome {
    let (x, settings) = (call.input()?, &mut call.settings);
    settings.always(&["momentum"])?;
    settings.ignore(&["synchronized", "renorm_clipping", "renorm_momentum"]);
    // Every mode of Keras 1 but the first uses the statistics of each batch.
    if settings.number_or("mode", 0.0)? != 0.0 || !settings.get("virtual_batch_size").is_null() {
        return Err(FormatError::unsupported(
            "a batch normalisation with a mode or virtual batches is not supported",
        ));
    }
    let (layout, epsilon) = (Layout::new(settings.always(&["axis"])?, &x)?, settings.number(&["epsilon"])?);
    let stored = if layout.compact.len() == 1 { &layout.compact } else { &layout.lined_up };
    let mut weight = |role| call.weights.take(role, stored)?.reshaped(&layout.lined_up);
    let scale = if settings.flag_or("scale", true)? { weight("gamma")? } else { Tensor::scalar(1.0) };
    let shift = if settings.flag_or("center", true)? { weight("beta")? } else { Tensor::scalar(0.0) };
    let (mean, variance) = (weight("moving_mean")?, weight("moving_variance")?);
    // Renormalisation corrects the statistics of a batch, and so only acts in training.
    if settings.flag_or("renorm", false)? {
        ["moving_stddev", "renorm_mean", "renorm_stddev"]
            .into_iter()
            .try_for_each(|role| call.weights.skip(role))?;
    }
    builder.normalise(&x, &Normalisation { mean, variance, epsilon, scale, shift })
}

pub(super) fn by_statistics(call: &mut Call, builder: &mut Builder) -> Outcome {
    let (x, budget) = (call.input()?, builder.budget());
    let layout = Layout::new(call.settings.always(&["axis"])?, &x)?;
    let is_adapted = call.settings.get("mean").is_null() & call.settings.get("variance").is_null();
    let mut statistic = |key| {
        if is_adapted {
            return call.weights.take(key, &layout.compact)?.reshaped(&layout.lined_up);
        }
        let given = call.settings.tensor(key)?;
        given.reshaped(&layout.lined_up).or_else(|_| {
            let all = Tensor::from_fn(&layout.compact, budget, |_| Ok(Form::ZERO))?;
            all.zip(&given, budget, |_, value| Ok(value.clone()))?.reshaped(&layout.lined_up)
        })
    };
    let (mean, variance) = (statistic("mean")?, statistic("variance")?);
    if is_adapted {
        call.weights.skip("count")?;
    }
    let deviation = variance.sqrt(budget)?.map(budget, |form| {
        let is_tiny = form.constant("a variance")?.value < LEAST_DEVIATION;
        Ok(if is_tiny { Form::exact(LEAST_DEVIATION) } else { form.clone() })
    })?;
    if call.settings.get("invert").is_null() && call.reading.writer.is_in((2, 9)..) {
        call.reading
            .note("this version of Keras does not save `invert`; each Normalization is taken to have it off");
    }
    match call.settings.flag_or("invert", false)? {
        true => builder.rescale(&x, &deviation, &mean),
        false => builder.standardise(&x, &mean, &deviation),
    }
}

pub(super) fn rescale(call: &mut Call, builder: &mut Builder) -> Outcome {
    /// A batch of images.
    const IMAGE_RANK: usize = 4;
    let (x, scale, offset) = (call.input()?, call.settings.tensor("scale")?, call.settings.tensor("offset")?);
    if call.reading.writer.is_keras3 && x.rank() >= IMAGE_RANK && matches!(scale.rank(), 1 | 2) {
        call.reading.note(
            "a Rescaling has a scale for each channel, and the file does not say where they are; they are taken \
             to be last, as with Keras's default `image_data_format`",
        );
    }
    builder.rescale(&x, &scale, &offset)
}
