//! The process's allocator. It trades memory for speed, which a worker cannot afford: a lack of
//! memory is why there are workers.

use std::ffi::c_long;

use libmimalloc_sys::{mi_option_set_default, mi_option_t};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` in `mimalloc.h`: for how long freed memory stays resident.
const PURGE_DELAY: mi_option_t = 15;
const FRUGAL_PURGE_DELAY_MILLIS: c_long = 10;

/// Gives freed memory back at once, which takes up to a third off a worker's peak.
#[allow(unsafe_code, reason = "mimalloc's options have no safe interface")]
pub fn be_frugal() {
    // SAFETY: options must not be set while other threads use them, and none has been started.
    unsafe { mi_option_set_default(PURGE_DELAY, FRUGAL_PURGE_DELAY_MILLIS) };
}

#[cfg(test)]
mod tests {
    #[test]
    #[allow(unsafe_code, reason = "it reads one of mimalloc's options")]
    fn the_option_that_is_set_is_the_one_whose_default_is_a_second() {
        assert_eq!(unsafe { libmimalloc_sys::mi_option_get(super::PURGE_DELAY) }, 1000);
    }
}
