//! From a file to the reader of its format.

use std::path::Path;

use crate::limits::{self, Budget};
use crate::reading::file;
use crate::source::Source;
use crate::{Format, FormatError, Model, ModelOptions};

/// Reads a model. The file's content chooses the format, and its extension only where that fails.
///
/// # Errors
/// If the file cannot be read, is damaged, is past a limit, uses an unsupported operator or layer, or
/// contradicts `options`. The error names the file and, where there is one, the node or tensor.
pub fn read(path: impl AsRef<Path>, options: &ModelOptions) -> Result<Model, FormatError> {
    let path = path.as_ref();
    let bytes = file::read(path, limits::FILE_BYTES)?;
    let source = Source { bytes: &bytes, path, options, budget: &Budget::default() };
    source.budget.count_file(bytes.len() as u64);
    let mut model = by_format(source).map_err(|error| error.in_file(path))?;
    model.files.insert(0, path.to_owned());
    Ok(model)
}

fn by_format(source: Source) -> Result<Model, FormatError> {
    match Format::of(source.bytes, source.path)? {
        #[cfg(feature = "safetensors")]
        Format::Safetensors => crate::safetensors::read(source),
        #[cfg(feature = "onnx")]
        Format::Onnx => crate::onnx::read(source),
        #[cfg(feature = "pytorch")]
        Format::Pytorch => crate::pytorch::read(source),
        #[cfg(feature = "nnet")]
        Format::Nnet => crate::nnet::read(source),
        #[cfg(feature = "mat")]
        Format::Mat => crate::mat::read(source),
        #[cfg(feature = "keras")]
        Format::Keras => crate::keras::read(source),
        #[allow(unreachable_patterns, reason = "it is reached when a feature is off")]
        format => Err(format.not_built()),
    }
}
