//! Controllers as their exporters wrote them: ONNX, safetensors, PyTorch, Keras, `.nnet` and `.mat`.
//!
//! Each format is behind a feature of its name (`onnx`, `safetensors`, `pytorch`, `keras`, `nnet` and
//! `mat`), and all are on by default. None needs a system library.
//!
//! # Contract
//! The network is the function that the file defines over the real numbers. Two affine steps become
//! one layer only if no coefficient is rounded by it. Where rounding cannot be avoided, as in a
//! division, the layer carries a proved [`relative_error`](reach_network::Layer::relative_error).
//!
//! A file is read as it is meant, or refused with a [`FormatError`]. What had to be assumed is in
//! [`Model::assumptions`]. No file causes a panic, and nothing in one is executed.
//!
//! ```
//! # #[cfg(feature = "safetensors")] {
//! use ndarray::array;
//! use reach_models::ModelOptions;
//! use reach_network::{Activation, Network};
//!
//! let network = Network::sequential([(array![[2.0, -1.0]], array![0.5], Activation::Tanh)])?;
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("controller.safetensors");
//! std::fs::write(&path, reach_models::write_safetensors(&network)?)?;
//!
//! assert_eq!(reach_models::read(&path, &ModelOptions::default())?.network(), &network);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The readers share their tools, and a build with fewer readers uses fewer of them.
#![cfg_attr(
    not(all(
        feature = "keras",
        feature = "mat",
        feature = "nnet",
        feature = "onnx",
        feature = "pytorch",
        feature = "safetensors"
    )),
    allow(dead_code, unused_imports)
)]

mod activation;
mod affine;
#[cfg(any(feature = "keras", feature = "pytorch"))]
mod archive;
mod chain;
mod cursor;
mod error;
mod format;
#[cfg(any(feature = "keras", feature = "mat"))]
mod hdf5;
#[cfg(feature = "keras")]
mod keras;
mod limits;
#[cfg(feature = "mat")]
mod mat;
#[cfg(feature = "nnet")]
mod nnet;
#[cfg(feature = "onnx")]
mod onnx;
mod options;
mod port;
#[cfg(any(feature = "keras", feature = "pytorch"))]
mod python_json;
#[cfg(feature = "pytorch")]
mod pytorch;
#[doc(hidden)]
pub mod reading;
#[cfg(feature = "safetensors")]
mod safetensors;
mod state_dict;

use std::path::{Path, PathBuf};

use reach_network::Network;

pub use self::activation::parse as parse_activation;
pub use self::error::{ErrorKind, FormatError};
pub use self::format::Format;
use self::limits::Budget;
#[cfg(feature = "mat")]
pub use self::mat::read_mat_matrix;
#[cfg(feature = "onnx")]
pub use self::onnx::{ONNX_OPERATORS, ONNX_OPSETS};
pub use self::options::ModelOptions;
use self::port::Port;
#[doc(inline)]
pub use self::reading::element::FloatType;
#[cfg(feature = "safetensors")]
pub use self::safetensors::write_safetensors;
use crate::reading::file;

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
    let mut model = source.read().map_err(|error| error.in_file(path))?;
    model.files.insert(0, path.to_owned());
    Ok(model)
}

/// A network, and what was learnt or assumed while reading it.
///
/// Inputs and outputs are flat, in row-major order, for a batch of one.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    network: Network,
    format: Format,
    float_type: FloatType,
    assumptions: Vec<String>,
    input: Option<Port>,
    output: Option<Port>,
    files: Vec<PathBuf>,
}

impl Model {
    /// The layers as they were understood.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The network, without a copy.
    pub fn into_network(self) -> Network {
        self.network
    }

    /// The format that the file turned out to have.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The type that the model computes in, or else the widest type among its weights.
    pub fn float_type(&self) -> FloatType {
        self.float_type
    }

    /// What the file left open and how it was settled, one sentence each, for people to read.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// The name of the input, in formats that have one.
    pub fn input_name(&self) -> Option<&str> {
        self.input.as_ref().map(|port| port.name.as_str())
    }

    /// The name of the output, in formats that have one.
    pub fn output_name(&self) -> Option<&str> {
        self.output.as_ref().map(|port| port.name.as_str())
    }

    /// The shape of the input with its batch axis, in formats that have one.
    pub fn input_shape(&self) -> Option<&[usize]> {
        self.input.as_ref().map(|port| port.shape.as_slice())
    }

    /// The shape of the output with its batch axis, in formats that have one.
    pub fn output_shape(&self) -> Option<&[usize]> {
        self.output.as_ref().map(|port| port.shape.as_slice())
    }

    /// The files that were read: the model's own, then any that belong to it.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn new(
        network: Network,
        format: Format,
        float_type: Option<FloatType>,
        assumptions: Vec<String>,
    ) -> Self {
        let float_type = float_type.unwrap_or(FloatType::F64);
        Self { network, format, float_type, assumptions, input: None, output: None, files: Vec::new() }
    }
}

/// What a reader is given.
#[derive(Debug, Clone, Copy)]
struct Source<'a> {
    bytes: &'a [u8],
    path: &'a Path,
    options: &'a ModelOptions,
    budget: &'a Budget,
}

impl Source<'_> {
    fn read(self) -> Result<Model, FormatError> {
        match Format::of(self.bytes, self.path)? {
            #[cfg(feature = "safetensors")]
            Format::Safetensors => safetensors::read(self),
            #[cfg(feature = "onnx")]
            Format::Onnx => onnx::read(self),
            #[cfg(feature = "pytorch")]
            Format::Pytorch => pytorch::read(self),
            #[cfg(feature = "nnet")]
            Format::Nnet => nnet::read(self),
            #[cfg(feature = "mat")]
            Format::Mat => mat::read(self),
            #[cfg(feature = "keras")]
            Format::Keras => keras::read(self),
            #[allow(unreachable_patterns, reason = "it is reached when a feature is off")]
            format => Err(format.not_built()),
        }
    }
}

/// Names for a message, cut short where there are many.
fn listed(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    const SHOWN: usize = 12;
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    match names.count() {
        _ if shown.is_empty() => "none".into(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
