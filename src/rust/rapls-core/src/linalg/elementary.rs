//! The exponential and the logarithm without branches or tables, so that a loop over them becomes
//! vector code inside [`super::vectorised`]. Both are right to the last bit or two.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// `ln 2` in two parts. The first has so few bits that its multiples are exact.
const LN_2_HIGH: f64 = (LN_2 * 4294967296.0) as u64 as f64 / 4294967296.0;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding this rounds a number, and leaves the integer in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
const EXPONENT_SHIFT: u32 = f64::MANTISSA_DIGITS - 1;

/// The polynomial with these coefficients, by Estrin's scheme, whose products need not wait for
/// each other as Horner's do.
#[inline(always)]
fn polynomial(x: f64, terms: &[f64; 12]) -> f64 {
    let (square, mut cubics) = (x * x, [0.0; 3]);
    for (cubic, terms) in cubics.iter_mut().zip(terms.chunks_exact(4)) {
        *cubic = (terms[0] + terms[1] * x) + (terms[2] + terms[3] * x) * square;
    }
    cubics[0] + (cubics[1] + cubics[2] * (square * square)) * (square * square)
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    /// From the square on.
    const TAYLOR: [f64; 12] = {
        let (mut terms, mut index) = ([0.5; 12], 1);
        while index < terms.len() {
            terms[index] = terms[index - 1] / (index + 2) as f64;
            index += 1;
        }
        terms
    };
    let x = x.clamp(-750.0, 710.0);
    let doublings = x * LOG2_E + ROUNDER - ROUNDER;
    let rest = x - doublings * LN_2_HIGH - doublings * LN_2_LOW;
    let sum = 1.0 + (rest + rest * rest * polynomial(rest, &TAYLOR));
    // In two factors, neither of which leaves the range.
    let half = 0.5 * doublings + ROUNDER - ROUNDER;
    sum * power_of_two(half) * power_of_two(doublings - half)
}

#[inline(always)]
fn power_of_two(exponent: f64) -> f64 {
    f64::from_bits((exponent + 1023.0 + ROUNDER).to_bits() << EXPONENT_SHIFT)
}

/// For a normal, positive `x`; any other gives some finite number.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    /// Twice the series of the inverse hyperbolic tangent, from the cube on.
    const SERIES: [f64; 12] = {
        let (mut terms, mut index) = ([0.0; 12], 0);
        while index < terms.len() {
            terms[index] = 2.0 / (2 * index + 3) as f64;
            index += 1;
        }
        terms
    };
    let biased =
        x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> EXPONENT_SHIFT;
    let doublings = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let near_one = f64::from_bits(
        x.to_bits().wrapping_sub(biased << EXPONENT_SHIFT).wrapping_add(1f64.to_bits()),
    );
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    let sum = 2.0 + ratio * ratio * polynomial(ratio * ratio, &SERIES);
    doublings * LN_2_HIGH + (ratio * sum + doublings * LN_2_LOW)
}

/// `ln(1 + x)`, with all the digits of a small `x`.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let rounded = 1.0 + x;
    ln(rounded) + (x - (rounded - 1.0)) / rounded
}

#[cfg(test)]
mod tests {
    use super::{exp, ln, ln_1p};

    #[test]
    fn all_agree_with_the_standard_library() {
        for step in -70_800..=70_900 {
            let x = f64::from(step) / 100.000_3;
            assert!((exp(x) / x.exp() - 1.0).abs() < 5e-16, "exp({x})");
            assert!((ln_1p(x.exp()) / x.exp().ln_1p() - 1.0).abs() < 9e-16, "ln_1p(exp({x}))");
            for value in [x.exp(), 1.0 + x * 1e-3, 1.0 + x * 1e-12] {
                assert!((ln(value) - value.ln()).abs() <= 7e-16 * value.ln().abs(), "ln({value})");
            }
        }
    }

    #[test]
    fn the_exponential_keeps_its_limits() {
        assert_eq!([f64::NEG_INFINITY, 0.0, 709.8].map(exp), [0.0, 1.0, f64::INFINITY]);
        assert!(exp(f64::NAN).is_nan());
    }
}
