//! Every value is one `i64` that sorts as the value does: an integer is itself, a string is its
//! rank in the [`Dictionary`](super::Dictionary), and a float is its bits, rearranged. So
//! sorting, joining, comparing, `min` and `max` never ask for a type. Only the words of the
//! [`Pool`](super::Pool) do not sort so, and nothing asks them to.

pub type Word = i64;

/// The word of a missing value, which sorts first. Among integers it is one only in a column that may
/// have missing values.
pub const MISSING: Word = Word::MIN;

/// Negative zero becomes zero, so that equal floats have equal words.
#[inline(always)]
pub fn from_float(number: f64) -> Word {
    flip_if_negative((number + 0.0).to_bits() as i64)
}

#[inline(always)]
pub fn to_float(word: Word) -> f64 {
    f64::from_bits(flip_if_negative(word) as u64)
}

/// The float that an integer widens to.
#[inline(always)]
pub fn widen(int: Word) -> Word {
    from_float(int as f64)
}

/// The integer that a float equals, if any.
pub fn narrow(float: Word) -> Option<Word> {
    let number = to_float(float);
    deltafix_checker::whole(number).ok().filter(|_| number.fract() == 0.0)
}

#[inline(always)]
fn flip_if_negative(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn floats_keep_their_value_and_their_order(a: f64, b: f64) {
            prop_assert_eq!(to_float(from_float(a)), a);
            prop_assert_eq!(Some(from_float(a).cmp(&from_float(b))), a.partial_cmp(&b));
        }
    }

    #[test]
    fn the_two_zeros_are_one_word() {
        assert_eq!(from_float(-0.0), from_float(0.0));
    }
}
