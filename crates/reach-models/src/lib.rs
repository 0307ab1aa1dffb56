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
mod model;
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
mod read;
#[doc(hidden)]
pub mod reading;
#[cfg(feature = "safetensors")]
mod safetensors;
mod source;
mod state_dict;

pub use self::activation::parse as parse_activation;
pub use self::error::{ErrorKind, FormatError};
pub use self::format::Format;
#[cfg(feature = "mat")]
pub use self::mat::read_mat_matrix;
pub use self::model::Model;
#[cfg(feature = "onnx")]
pub use self::onnx::{ONNX_OPERATORS, ONNX_OPSETS};
pub use self::options::ModelOptions;
pub use self::read::read;
#[doc(inline)]
pub use self::reading::element::FloatType;
#[cfg(feature = "safetensors")]
pub use self::safetensors::write_safetensors;
