//! Signs of a text's encoding. Programs and inputs are judged by the same.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// In UTF-16, every second byte of Latin text is zero, and none of the others.
pub fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let is_latin = |low: usize| {
        let is_letter = |byte: u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
        let latin = start.chunks_exact(2).filter(|pair| pair[1 - low] == 0 && is_letter(pair[low]));
        start.len() >= 4 && latin.count() * 10 >= start.len() / 2 * 9
    };
    [UTF_16LE, UTF_16BE].into_iter().zip(0..).find(|&(_, low)| is_latin(low)).map(|(utf, _)| utf)
}

/// Whether some letter beyond ASCII is spelt as in UTF-8.
pub fn has_utf8_letter(bytes: &[u8]) -> bool {
    !bytes.is_ascii() && bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

/// Whether text may be Windows-1252. Other scripts show in bytes that it leaves unused, or come
/// out as whole words of accented letters.
pub fn is_western(bytes: &[u8]) -> bool {
    let mut run = 0;
    !bytes.iter().any(|&byte| {
        run = if byte.is_ascii() || byte == 0xa0 { 0 } else { run + 1 };
        run > 3 || matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d)
    })
}
