//! Sizes and products of vectors, rounded to nearest. They guide algorithms, and bound nothing.

/// The largest magnitude among `values`, or zero.
#[inline]
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// The greatest power of two that is at most `magnitude`, or 1 if no normal number is.
#[inline]
pub fn binade(magnitude: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    if magnitude.is_normal() { f64::from_bits(magnitude.to_bits() & EXPONENT) } else { 1.0 }
}

/// The product of two vectors of one length. Four running sums let the compiler use vector instructions.
#[inline]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let sums =
        left.iter().zip(right).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    left_rest
        .iter()
        .zip(right_rest)
        .fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}
