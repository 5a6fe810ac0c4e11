//! Any bytes give a checkpoint or an error, even where no checksum has refused them.

#![no_main]

use deltafix_engine::fuzzing::checkpoint;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    deltafix_net::fuzzing::manifest(bytes);
    // A part ignores what follows it, so this is one part, or two that may disagree.
    checkpoint(&[bytes, &bytes[bytes.len() / 2..]]);
    checkpoint(&[bytes, bytes]);
});
