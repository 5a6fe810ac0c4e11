//! Any bytes on a stream give messages or an error.

#![no_main]

use deltafix_net::fuzzing::{stream, value};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    stream(bytes);
    // Few changes to a frame keep its length right.
    let framed = [&(bytes.len() as u32).to_le_bytes(), bytes].concat();
    stream(&framed);
    value(&framed);
});
