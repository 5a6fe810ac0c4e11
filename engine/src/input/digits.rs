//! The quick way through lines of plain integers: eight digits at a time, in one register.

use super::layout::Layout;
use super::records::Delimiter;
use crate::storage::Word;

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const POWERS: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// Room for a sign, three loads, and the byte after them.
const WINDOW: usize = 26;

/// Reads lines from `at` on, for as long as each starts with `layout.reach` integers that are
/// spelt as they print, and is regular in every other way. Adds those to `words`, row after row,
/// up to about `most` of them, and returns where it stopped.
pub fn read_lines(
    bytes: &[u8],
    at: usize,
    layout: &Layout,
    words: &mut Vec<Word>,
    most: usize,
) -> usize {
    // With the count known to the compiler, the loop over the fields unrolls.
    match layout.reach {
        0 => at,
        2 => read_with(bytes, at, layout, &mut [0; 2], words, most),
        3 => read_with(bytes, at, layout, &mut [0; 3], words, most),
        reach => read_with(bytes, at, layout, &mut vec![0; reach], words, most),
    }
}

#[inline(always)]
fn read_with(
    bytes: &[u8],
    mut at: usize,
    layout: &Layout,
    row: &mut [Word],
    words: &mut Vec<Word>,
    most: usize,
) -> usize {
    while words.len() < most
        && let Some(next) = read_line(bytes, at, layout, row)
    {
        words.extend_from_slice(row);
        at = next;
    }
    at
}

#[inline(always)]
fn read_line(bytes: &[u8], mut at: usize, layout: &Layout, row: &mut [Word]) -> Option<usize> {
    let [one, other] = layout.dialect.delimiter.bytes();
    if layout.is_dimacs {
        bytes[at..].starts_with(b"a ").then_some(())?;
        at += 2;
    }
    let mut after = one;
    for word in row {
        (after == one || after == other).then_some(())?;
        let window = bytes.get(at..)?.first_chunk()?;
        let length;
        (*word, length) = integer(window)?;
        after = window[length];
        at += length + 1;
    }
    if after == one || after == other {
        (after, at) = skip_extra_fields(bytes, at, layout)?;
    }
    match after {
        b'\n' => Some(at),
        b'\r' => Some(at + usize::from(bytes.get(at) == Some(&b'\n'))),
        _ => None,
    }
}

/// Gives the byte that ends the line, and the place after it.
fn skip_extra_fields(bytes: &[u8], at: usize, layout: &Layout) -> Option<(u8, usize)> {
    let delimiter = layout.dialect.delimiter;
    let [one, other] = delimiter.bytes();
    let (mut fields, mut filled) = (layout.reach + 1, layout.reach);
    for (offset, &byte) in bytes[at..].iter().enumerate() {
        match byte {
            b'\n' | b'\r' => return (filled <= layout.width).then_some((byte, at + offset + 1)),
            b'"' => return None,
            _ if byte != one && byte != other => filled = fields,
            _ => fields += usize::from(delimiter != Delimiter::Spaces || filled == fields),
        }
    }
    None
}

/// The integer of up to 18 digits that starts the window, and its length. `007` and `-0` are none.
#[inline(always)]
fn integer(window: &[u8; WINDOW]) -> Option<(Word, usize)> {
    let (value, count) = up_to_eight(window, 0);
    if (1..8).contains(&count) {
        return (window[0] != b'0' || count == 1).then_some((value as Word, count));
    }
    let sign = usize::from(window[0] == b'-');
    let (mut value, mut length) = (0u64, 0);
    while length % 8 == 0 && length < 24 {
        let (more, count) = up_to_eight(window, sign + length);
        if count == 0 {
            break;
        }
        value = value.wrapping_mul(POWERS[count]).wrapping_add(more);
        length += count;
    }
    let value = || if sign == 1 { -(value as Word) } else { value as Word };
    ((1..=18).contains(&length) && window[sign] != b'0').then(|| (value(), sign + length))
}

/// The value of the digits at `at`, and how many there are. With none, the value is arbitrary.
#[inline(always)]
fn up_to_eight(window: &[u8; WINDOW], at: usize) -> (u64, usize) {
    let bytes = window[at..].first_chunk().map_or(0, |chunk| u64::from_le_bytes(*chunk));
    let digits = bytes ^ (EACH_BYTE * 0x30);
    // A carry can only disturb the bytes after one that is no digit.
    let others = (digits.wrapping_add(EACH_BYTE * 0x76) | digits) & (EACH_BYTE * 0x80);
    let count = others.trailing_zeros() / 8;
    let digits = digits.wrapping_shl(64 - 8 * count);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32, count as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn an_integer_is_read_exactly_if_it_prints_back(digits in "-?[0-9]{0,22}", after: u8) {
            prop_assume!(!after.is_ascii_digit() && after != b'-');
            let mut window = [b'7'; WINDOW];
            window[..digits.len()].copy_from_slice(digits.as_bytes());
            window[digits.len()] = after;
            let fits = |n: &Word| n.to_string() == digits && n.unsigned_abs() < 10u64.pow(18);
            let expected = digits.parse().ok().filter(fits).map(|n| (n, digits.len()));
            prop_assert_eq!(integer(&window), expected);
        }
    }
}
