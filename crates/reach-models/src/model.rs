//! What a reader gives.

use std::path::PathBuf;

use reach_network::Network;

use crate::port::Port;
use crate::{FloatType, Format};

/// A network, and what was learnt or assumed while reading it.
///
/// Inputs and outputs are flat, in row-major order, for a batch of one.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    pub(crate) network: Network,
    pub(crate) format: Format,
    pub(crate) float_type: FloatType,
    pub(crate) assumptions: Vec<String>,
    pub(crate) input: Option<Port>,
    pub(crate) output: Option<Port>,
    pub(crate) files: Vec<PathBuf>,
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

    pub(crate) fn new(
        network: Network,
        format: Format,
        float_type: Option<FloatType>,
        assumptions: Vec<String>,
    ) -> Self {
        let float_type = float_type.unwrap_or(FloatType::F64);
        Self { network, format, float_type, assumptions, input: None, output: None, files: Vec::new() }
    }
}
