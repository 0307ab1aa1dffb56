//! Domains, their versions, and the standard operators that are not read.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::proto::OperatorSetIdProto;
use crate::FormatError;

/// The ONNX opsets whose operators are known. A later one is read like the last, and
/// [`Model::assumptions`](crate::Model::assumptions) says so.
pub const ONNX_OPSETS: RangeInclusive<u32> = 6..=29;
/// The first opset in which operands broadcast as in NumPy, and in which nodes have no `is_test`.
pub(super) const NUMPY_OPSET: i64 = 7;

/// The domain of classical machine learning, and its last version that is known.
pub(super) const ML_DOMAIN: &str = "ai.onnx.ml";
const LAST_ML_OPSET: i64 = 5;

/// Operators whose first output has the shape and the type of their first input, whatever else they are given.
const KEEP_THEIR_SHAPE: &str = "\
    Acos Acosh Asin Asinh Atan Atanh BitwiseNot Cos Cosh CumProd Erf Expm1 Gelu GroupNormalization HardSwish \
    Hardmax InstanceNormalization LRN LayerNormalization Log Log1p LogSoftmax LpNormalization \
    MeanVarianceNormalization Mish Shrink Sin Sinh Softmax Softplus Softsign Tan ThresholdedRelu";
const DRAW_AT_RANDOM: &str =
    "Bernoulli Multinomial RandomNormal RandomNormalLike RandomUniform RandomUniformLike";
const OTHERS: &str = "\
    AffineGrid ArgMax ArgMin Attention BitCast BitShift BitwiseAnd BitwiseOr BitwiseXor BlackmanWindow \
    CausalConvWithState CenterCropPad Col2Im Compress ConvInteger DFT DeformConv DepthToSpace DequantizeLinear \
    DequantizePacked Det DynamicQuantizeLinear GRU GeGLU GlobalLpPool GridSample GroupedMatMul HammingWindow \
    HannWindow ImageDecoder IsInf IsNaN LSTM LinearAttention LogCumSumExp Loop LpPool MatMulInteger MaxRoiPool \
    MaxUnpool MelWeightMatrix NegativeLogLikelihoodLoss NonMaxSuppression NonZero OneHot Optional \
    OptionalGetElement OptionalHasElement Pack QLinearConv QLinearMatMul QuantizeLinear RMSNormalization RNN \
    ReduceL1 ReduceLogSum ReduceLogSumExp ReduceSumSquare RegexFullMatch Resize ReverseSequence RoiAlign \
    RotaryEmbedding STFT Scan Scatter SequenceEmpty SequenceErase SequenceInsert SoftmaxCrossEntropyLoss \
    SpaceToDepth StringConcat StringNormalizer StringSplit SwiGLU TensorScatter TfIdfVectorizer TopK Unique \
    Unpack Upsample";

pub(super) fn is_standard(domain: &str) -> bool {
    matches!(domain, "" | "ai.onnx")
}

/// Whether this is a standard operator that is not read.
pub(super) fn is_unread(name: &str) -> bool {
    [KEEP_THEIR_SHAPE, DRAW_AT_RANDOM, OTHERS].iter().any(|names| lists(names, name))
}

pub(super) fn keeps_its_shape(domain: &str, name: &str) -> bool {
    is_standard(domain) && lists(KEEP_THEIR_SHAPE, name)
}

pub(super) fn draws_at_random(domain: &str, name: &str) -> bool {
    is_standard(domain) && lists(DRAW_AT_RANDOM, name)
}

/// The version of the standard domain, if it is imported. Of several, ONNX takes the highest.
pub(super) fn imported(
    imports: &[OperatorSetIdProto],
    notes: &mut BTreeSet<String>,
) -> Result<Option<i64>, FormatError> {
    let highest = |is_meant: fn(&str) -> bool| {
        imports.iter().filter(|import| is_meant(&import.domain)).map(|import| import.version).max()
    };
    if let Some(opset) = highest(|domain| domain == ML_DOMAIN).filter(|&opset| opset > LAST_ML_OPSET) {
        notes.insert(format!(
            "the operators of {ML_DOMAIN} {opset} mean what they do in its opset {LAST_ML_OPSET}"
        ));
    }
    let Some(opset) = highest(is_standard) else { return Ok(None) };
    let (first, last) = (i64::from(*ONNX_OPSETS.start()), i64::from(*ONNX_OPSETS.end()));
    if opset < first {
        return Err(FormatError::unsupported(format_args!(
            "the model has opset {opset}; export it with opset {first} or later"
        )));
    }
    if opset > last {
        notes.insert(format!("the operators of opset {opset} mean what they do in opset {last}"));
    }
    Ok(Some(opset))
}

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}
