//! One call of a layer, as its class reads it.

use crate::affine::Tensor;
use crate::keras::arguments::{Arguments, Nest};
use crate::keras::reading::Reading;
use crate::keras::settings::{self, Settings};
use crate::keras::weights::Unread;
use crate::{FormatError, limits};

pub(super) type Outcome = Result<Tensor, FormatError>;

/// One call of a layer. Whatever it leaves of its settings, arguments and weights is an error.
pub(super) struct Call<'a, 'w> {
    pub(super) class: &'a str,
    pub(super) settings: Settings<'a>,
    pub(super) arguments: Arguments<'a, Tensor>,
    pub(super) weights: &'a mut Unread<'w>,
    pub(super) reading: &'a Reading<'a>,
}

impl Call<'_, '_> {
    pub(super) fn input(&mut self) -> Outcome {
        self.operand("inputs")
    }

    /// The next argument, as a tensor.
    pub(super) fn operand(&mut self, name: &str) -> Outcome {
        self.arguments.require(name)?.operand(self.reading.budget)
    }

    /// The next argument, as a list of tensors.
    pub(super) fn operands(&mut self, name: &str) -> Result<Vec<Tensor>, FormatError> {
        match self.arguments.require(name)? {
            Nest::List(items) => items.iter().map(|item| item.operand(self.reading.budget)).collect(),
            _ => Err(FormatError::invalid("the layer takes a list of tensors")),
        }
    }

    /// The kernel, whose last axis runs over the outputs, and the bias or zero.
    pub(super) fn kernel_and_bias(&mut self, shape: &[usize]) -> Result<[Tensor; 2], FormatError> {
        self.settings.always(&["kernel_initializer", "init"])?;
        if !self.settings.get("quantization_config").is_null() {
            return Err(settings::quantised());
        }
        // `.keras` and `.weights.h5` hold the kernel with its low-rank update added. Elsewhere the update's
        // factors are weights of their own, which are left over.
        self.settings.ignore(&["lora_rank", "lora_alpha"]);
        let outputs = &shape[shape.len() - 1..];
        limits::check_width(outputs[0])?;
        let kernel = self.weights.take("kernel", shape)?;
        // Keras 1 calls it `bias`.
        let has_bias = self.settings.flag_or("use_bias", true)? & self.settings.flag_or("bias", true)?;
        Ok([kernel, if has_bias { self.weights.take("bias", outputs)? } else { Tensor::scalar(0.0) }])
    }
}
