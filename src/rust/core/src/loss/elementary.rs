//! The exponential and the logarithm without a branch or a call, so that loops over them vectorize.
//!
//! Each is within a few units of the last place, and has the limits of the standard function. They
//! use no fused multiplication, and so give the same bits in any lane and on any processor.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// Adding this rounds a number to a whole one, which then stands in the lowest bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// The log of two as a sum, whose first term times any exponent is exact.
const LN_2: [f64; 2] = [2977044471.0 / 4294967296.0, 1.9082149292705877e-10];

const BIAS: u64 = 1023;

/// The polynomial with these coefficients, the constant first, as two independent halves.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: [f64; N], x: f64) -> f64 {
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    for k in (0..N / 2 - 1).rev() {
        even = even * (x * x) + coefficients[2 * k];
        odd = odd * (x * x) + coefficients[2 * k + 1];
    }
    even + x * odd
}

/// `(exp(r) - 1 - r) / r^2`
const EXP_SERIES: [f64; 12] = {
    let (mut series, mut k) = ([0.5; 12], 1);
    while k < series.len() {
        series[k] = series[k - 1] / (k + 2) as f64;
        k += 1;
    }
    series
};

/// `(atanh(s) - s) / s^3`, in powers of `s^2`.
const ATANH_SERIES: [f64; 10] = {
    let (mut series, mut k) = ([0.0; 10], 0);
    while k < series.len() {
        series[k] = 1.0 / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

/// `exp(x)` as `(1 + q) a b`. Two powers of two reach both the subnormal numbers and infinity.
#[inline(always)]
fn exp_factors(x: f64) -> [f64; 3] {
    let x = x.clamp(-750.0, 750.0);
    let whole = (x * LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - whole * LN_2[0]) - whole * LN_2[1];
    let half = 0.5 * whole + ROUNDER;
    let rest = (whole - (half - ROUNDER)) + ROUNDER;
    let power = |rounded: f64| f64::from_bits(rounded.to_bits().wrapping_add(BIAS) << 52);
    [r + r * r * polynomial(EXP_SERIES, r), power(half), power(rest)]
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let [q, a, b] = exp_factors(x);
    (1.0 + q) * a * b
}

#[inline(always)]
pub fn exp_m1(x: f64) -> f64 {
    let [q, a, b] = exp_factors(x);
    if a * b == 1.0 {
        q
    } else {
        (1.0 + q) * a * b - 1.0
    }
}

#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let (factor, shift) = if x < f64::MIN_POSITIVE { ((1u64 << 60) as f64, 60) } else { (1.0, 0) };
    // The offset carries into the exponent from the root of two on, which centres the mantissa.
    let bits = (x * factor).to_bits();
    let biased = bits.wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let mantissa = f64::from_bits(bits.wrapping_sub(biased.wrapping_sub(BIAS) << 52));
    let exponent = f64::from_bits(ROUNDER.to_bits() + biased - (BIAS + shift)) - ROUNDER;
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let tail = s * s * s * polynomial(ATANH_SERIES, s * s);
    let regular = exponent * LN_2[0] + (2.0 * (s + tail) + exponent * LN_2[1]);
    let limit = if x == 0.0 { f64::NEG_INFINITY } else { x + if x < 0.0 { f64::NAN } else { 0.0 } };
    if x > 0.0 && x < f64::INFINITY {
        regular
    } else {
        limit
    }
}

#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let lost = (x - (sum - 1.0)) / sum;
    ln(sum) + if lost.is_nan() { 0.0 } else { lost }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn each_agrees_with_the_standard_function_at_all_sizes_and_limits() {
        let mut points = vec![0.0, 1.0, 5e-324, 709.7, 709.8, 745.0, f64::INFINITY, f64::NAN];
        let mut random = Random(5);
        for size in (-310..=308).chain([0, 1, 2].repeat(300)).map(|k| 10f64.powi(k)) {
            points.extend(random.vector(20).iter().flat_map(|x| [x * size, 1.0 + x * size]));
        }
        type Pair = [fn(f64) -> f64; 2];
        let pairs: [Pair; 4] =
            [[exp, f64::exp], [exp_m1, f64::exp_m1], [ln, f64::ln], [ln_1p, f64::ln_1p]];
        for x in points.iter().flat_map(|&x| [x, -x]) {
            for (k, [ours, standard]) in
                pairs.map(|pair| pair.map(|f| f(x))).into_iter().enumerate()
            {
                let allowed = 4.0 * f64::EPSILON * standard.abs() + 5e-324;
                let agrees = if standard.is_finite() {
                    (ours - standard).abs() <= allowed
                } else {
                    ours == standard || ours.is_nan() && standard.is_nan()
                };
                assert!(agrees, "function {k} at {x:e}: {ours:e} for {standard:e}");
            }
        }
    }
}
