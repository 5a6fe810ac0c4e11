//! The fast path for lines of plain numbers: eight digits at a time, in one register (SWAR).
//!
//! It reports no error. Any line that it does not take goes to the general parser.

use crate::formats::input::layout::TextLayout;
use crate::formats::input::records::Delimiter;
use crate::storage::{Word, word};

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const POWERS: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// Room for an eight-byte load from any of the first 32 places.
const WINDOW: usize = 40;

/// About how many words are read at a time, so that they stay in the nearest cache.
const BATCH: usize = 1 << 11;

/// The byte after some fields, and the place after that.
type Stop = (u8, usize);

/// Rows of plain numbers on their way to the builders.
#[derive(Default)]
pub struct Batch {
    /// Row after row.
    pub words: Vec<Word>,
    /// The places among those of the fields that were empty, whose words mean nothing.
    pub gaps: Vec<usize>,
    /// A bit for each field of a row that may be empty.
    pub may_be_empty: u64,
}

/// Reads lines from `at` on, for as long as each starts with `layout.reach` integers that are
/// spelt as they print, and is regular in every other way. The last `floats` of them are
/// floats instead. Fills the batch with those, and returns where it stopped.
pub fn read_lines(
    bytes: &[u8],
    at: usize,
    layout: &TextLayout,
    floats: usize,
    batch: &mut Batch,
) -> usize {
    batch.words.clear();
    batch.gaps.clear();
    // With the count known to the compiler, the loop over the fields unrolls.
    match (layout.reach, floats) {
        (0, _) => at,
        (2, 0) => read_with(bytes, at, layout, 0, &mut [0; 2], batch),
        (3, 0) => read_with(bytes, at, layout, 0, &mut [0; 3], batch),
        (3, 1) => read_with(bytes, at, layout, 1, &mut [0; 3], batch),
        (reach, _) => read_with(bytes, at, layout, floats, &mut vec![0; reach], batch),
    }
}

#[inline(always)]
fn read_with(
    bytes: &[u8],
    mut at: usize,
    layout: &TextLayout,
    floats: usize,
    row: &mut [Word],
    batch: &mut Batch,
) -> usize {
    while batch.words.len() < BATCH
        && let Some(next) = read_line(bytes, at, layout, floats, row)
    {
        batch.words.extend_from_slice(row);
        at = next;
        // After a few regular lines, more are likely.
        #[cfg(target_arch = "x86_64")]
        if batch.words.len() == 8 * row.len() && floats == 0 && !layout.is_dimacs {
            let delimiters = layout.dialect.delimiter.bytes();
            while batch.words.len() < BATCH
                && let Some(length) =
                    super::vector::read_stretch(&bytes[at..], delimiters, row.len(), batch)
            {
                at += length;
            }
        }
    }
    at
}

#[inline(always)]
fn read_line(
    bytes: &[u8],
    mut at: usize,
    layout: &TextLayout,
    floats: usize,
    row: &mut [Word],
) -> Option<usize> {
    let delimiters @ [one, other] = layout.dialect.delimiter.bytes();
    let is_delimiter = |byte: u8| byte == one || byte == other;
    if layout.is_dimacs {
        bytes[at..].starts_with(b"a ").then_some(())?;
        at += 2;
    }
    let (integers, last) = row.split_at_mut(row.len() - floats);
    let (mut after, mut at) = match short_integers(bytes, at, delimiters, integers) {
        Some(stop) => stop,
        None => any_integers(bytes, at, delimiters, integers)?,
    };
    for last in last {
        is_delimiter(after).then_some(())?;
        (*last, (after, at)) = float(bytes, at)?;
    }
    if after == b'\n' {
        return Some(at);
    } else if is_delimiter(after) {
        (after, at) = skip_extra_fields(bytes, at, layout)?;
    }
    match after {
        b'\n' => Some(at),
        b'\r' => Some(at + usize::from(bytes.get(at) == Some(&b'\n'))),
        _ => None,
    }
}

/// Reads integers of up to eight digits each, and 24 bytes in all. All ends are found at once, so
/// that the processor need not finish one field before it starts on the next.
#[inline(always)]
fn short_integers(bytes: &[u8], at: usize, [a, b]: [u8; 2], row: &mut [Word]) -> Option<Stop> {
    const GATHER_TOP_BITS: u64 = 0x0002_0408_1020_4081;
    let window = bytes[at..].first_chunk()?;
    let ends_in = |eighth: usize| {
        (non_digits(load(window, 8 * eighth)).wrapping_mul(GATHER_TOP_BITS) >> 56) << (8 * eighth)
    };
    let mut ends = ends_in(0) | ends_in(1) | ends_in(2);
    let (mut after, mut start) = (a, 0);
    for word in row {
        let end = ends.trailing_zeros() as usize;
        let (digits, count) = (load(window, start), end.wrapping_sub(start));
        let is_padded = digits as u8 == 0 && count > 1;
        if end >= 24 || !(1..=8).contains(&count) || is_padded || (after != a && after != b) {
            return None;
        }
        *word = value(digits, count) as Word;
        (after, start, ends) = (window[end], end + 1, ends & (ends - 1));
    }
    Some((after, at + start))
}

#[inline(always)]
fn any_integers(bytes: &[u8], mut at: usize, [a, b]: [u8; 2], row: &mut [Word]) -> Option<Stop> {
    let mut after = a;
    for word in row {
        (after == a || after == b).then_some(())?;
        let window = bytes[at..].first_chunk()?;
        let length;
        (*word, length) = integer(window)?;
        after = window[length];
        at += length + 1;
    }
    Some((after, at))
}

/// An integer, or a finite number with a point.
#[inline(always)]
fn float(bytes: &[u8], at: usize) -> Option<(Word, Stop)> {
    let window: &[u8; WINDOW] = bytes[at..].first_chunk()?;
    let is_part = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E');
    let length = window.iter().position(|byte| !is_part(byte))?;
    let word = match window[..length].contains(&b'.') {
        true => {
            let number: f64 = str::from_utf8(&window[..length]).ok()?.parse().ok()?;
            number.is_finite().then(|| word::from_float(number))?
        }
        false => word::widen(integer(window).filter(|&(_, digits)| digits == length)?.0),
    };
    Some((word, (window[length], at + length + 1)))
}

/// Gives the byte that ends the line, and the place after it.
fn skip_extra_fields(bytes: &[u8], at: usize, layout: &TextLayout) -> Option<Stop> {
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

/// The integer that starts the window, and its length. `007` and `-0` are none.
#[inline]
fn integer(window: &[u8; WINDOW]) -> Option<(Word, usize)> {
    let sign = usize::from(window[0] == b'-');
    let (mut size, mut length) = (0u64, 0);
    while length % 8 == 0 && length < 24 {
        let digits = load(window, sign + length);
        let count = non_digits(digits).trailing_zeros() as usize / 8;
        if count == 0 {
            break;
        }
        size = size.wrapping_mul(POWERS[count]).wrapping_add(value(digits, count));
        length += count;
    }
    let is_plain = (1..=19).contains(&length)
        && size <= Word::MAX as u64
        && (window[sign] != b'0' || sign + length == 1);
    is_plain.then(|| (if sign == 1 { -(size as Word) } else { size as Word }, sign + length))
}

/// Eight bytes, with each digit as its value.
#[inline(always)]
fn load(window: &[u8; WINDOW], at: usize) -> u64 {
    window[at..].first_chunk().map_or(0, |chunk| u64::from_le_bytes(*chunk)) ^ (EACH_BYTE * 0x30)
}

/// The top bit of each byte that is no digit. A carry can also mark a digit, but only after a byte
/// beyond ASCII, which no line that is taken has there.
#[inline(always)]
fn non_digits(digits: u64) -> u64 {
    (digits.wrapping_add(EACH_BYTE * 0x76) | digits) & (EACH_BYTE * 0x80)
}

/// The number that the first `count` digits spell. `count` is from one to eight.
#[inline(always)]
fn value(digits: u64, count: usize) -> u64 {
    let digits = digits << (64 - 8 * count);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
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
            let fits = |n: &Word| n.to_string() == digits && *n != Word::MIN;
            let expected = digits.parse().ok().filter(fits).map(|n| (n, digits.len()));
            prop_assert_eq!(integer(&window), expected);
        }
    }
}
