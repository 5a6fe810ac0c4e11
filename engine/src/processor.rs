//! What the processor offers beyond the baseline of its architecture. None of it changes a result.

/// Starts to load the cell, if there is one, and does not wait for it.
#[inline(always)]
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "halves the time to group a graph's links by their targets")]
pub fn prefetch<T>(cells: &[T], index: usize) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe { _mm_prefetch(cells.as_ptr().wrapping_add(index).cast(), _MM_HINT_T0) }
}

#[cfg(not(target_arch = "x86_64"))]
pub fn prefetch<T>(_cells: &[T], _index: usize) {}

#[cfg(target_arch = "x86_64")]
pub fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

/// Compiles `work` a second time for AVX2, which can compare words four at a time, and chooses
/// at run time. Only what is inlined into it gains.
#[inline(always)]
#[allow(unsafe_code, reason = "the instructions are chosen at run time")]
pub fn widely<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has those features.
        return unsafe { with_avx2(work) };
    }
    work()
}
