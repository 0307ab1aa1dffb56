//! `reach supports`: the capabilities that the VNN-LIB standard lets other tools ask about.

use clap::ValueEnum;
use reach_formats::model::{ONNX_OPERATORS, ONNX_OPSETS};

#[derive(Debug, Clone, Copy, ValueEnum)]
pub(crate) enum Capability {
    #[value(name = "--onnx-opset-versions")]
    OpsetVersions,
    #[value(name = "--onnx-element-types")]
    ElementTypes,
    #[value(name = "--onnx-operators")]
    Operators,
    #[value(name = "--vnnlib-versions")]
    Versions,
    #[value(name = "--hidden-node-theories")]
    HiddenNodes,
    // The standard spells this one both ways.
    #[value(name = "--multiple-input-output-theories", alias = "--multiple-inputs-output-theories")]
    InputsAndOutputs,
    #[value(name = "--multiple-network-theories")]
    Networks,
    #[value(name = "--multiple-node-comparison-theories")]
    NodeComparisons,
    #[value(name = "--arithmetic-complexity-theories")]
    Arithmetic,
    #[value(name = "--optimised-disjunctive-reasoning")]
    Disjunctions,
    #[value(name = "--serialise-assignments")]
    SerialisedAssignments,
}

impl Capability {
    pub(crate) fn report(self) -> String {
        match self {
            Self::OpsetVersions => format!("{}\n{}", ONNX_OPSETS.start(), ONNX_OPSETS.end()),
            // A solver may list a float type only if it models that type's rounding.
            Self::ElementTypes => "real".into(),
            Self::Operators => ONNX_OPERATORS.join("\n"),
            Self::Versions => "1.0\n2.0".into(),
            Self::HiddenNodes => "NH".into(),
            Self::InputsAndOutputs => "SIO".into(),
            Self::Networks => "SNET".into(),
            Self::NodeComparisons => "SNC\nMNC".into(),
            Self::Arithmetic => "BND\nOUTC\nLIN".into(),
            Self::Disjunctions | Self::SerialisedAssignments => "false".into(),
        }
    }
}
