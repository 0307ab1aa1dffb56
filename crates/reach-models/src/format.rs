use std::fmt;
use std::path::Path;

use crate::FormatError;

/// A kind of model file. Each has a Cargo feature of its name, in lower case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A state dict in `.safetensors`.
    Safetensors,
    /// An `.onnx` graph.
    Onnx,
    /// A `.pt` or `.pth` file from PyTorch, or an agent's `.zip` from stable-baselines3.
    Pytorch,
    /// Stanford's `.nnet` text.
    Nnet,
    /// A MATLAB `.mat` file with the weights in cell arrays, as NNV has them.
    Mat,
    /// A Keras `.h5` or `.keras` file.
    Keras,
}

pub(super) const HDF5_SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
pub(super) const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";

impl Format {
    /// The content decides. The extension only counts where the content has no known mark.
    pub(super) fn of(bytes: &[u8], path: &Path) -> Result<Self, FormatError> {
        if bytes.is_empty() {
            return Err(FormatError::invalid("the file is empty"));
        }
        if bytes.starts_with(b"version https://git-lfs") {
            return Err(FormatError::invalid(
                "the file is a Git LFS pointer; get the model with `git lfs pull`",
            ));
        }
        if bytes.starts_with(b"\x1f\x8b\x08") {
            return Err(FormatError::unsupported(
                "the file is compressed with gzip; unpack it with `gunzip`",
            ));
        }
        Self::of_content(bytes).or_else(|| Self::of_extension(path)).ok_or_else(|| {
            FormatError::unsupported(
                "the file is not a model in a known format: ONNX, safetensors, PyTorch, Keras, .nnet or .mat",
            )
        })
    }

    fn of_content(bytes: &[u8]) -> Option<Self> {
        // A zip archive lists its entries' names at its end.
        let tail = &bytes[bytes.len().saturating_sub(1 << 16)..];
        let names = |name: &[u8]| tail.windows(name.len()).any(|window| window == name);
        Some(match bytes {
            _ if bytes.starts_with(HDF5_SIGNATURE) => Self::Keras,
            _ if bytes.starts_with(b"MATLAB ") => Self::Mat,
            _ if bytes.starts_with(ZIP_SIGNATURE) && names(b"model.weights.h5") => Self::Keras,
            _ if bytes.starts_with(ZIP_SIGNATURE) && (names(b".pkl") || names(b"policy.pth")) => {
                Self::Pytorch
            }
            [_, _, _, _, 0, 0, 0, 0, b'{', ..] => Self::Safetensors,
            [0x80, 2..=5, ..] => Self::Pytorch,
            // Protocol buffers write `ir_version`, field 1, first.
            [0x08, 1..=0x1F, ..] => Self::Onnx,
            [b'/', b'/', ..] | [0xEF, 0xBB, 0xBF, b'/', b'/', ..] => Self::Nnet,
            _ => return None,
        })
    }

    fn of_extension(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_ascii_lowercase().to_str()? {
            "safetensors" => Self::Safetensors,
            "onnx" => Self::Onnx,
            "pt" | "pth" | "ckpt" => Self::Pytorch,
            "nnet" => Self::Nnet,
            "mat" => Self::Mat,
            "h5" | "hdf5" | "keras" => Self::Keras,
            _ => return None,
        })
    }

    /// The error for a format whose feature is off.
    pub(super) fn not_built(self) -> FormatError {
        let feature = format!("{self:?}").to_lowercase();
        FormatError::unsupported(format_args!(
            "this build reads no {self} files; turn on the feature `{feature}`"
        ))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Safetensors => "safetensors",
            Self::Onnx => "ONNX",
            Self::Pytorch => "PyTorch",
            Self::Nnet => "NNet",
            Self::Mat => "MATLAB",
            Self::Keras => "Keras",
        })
    }
}
