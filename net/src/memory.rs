//! How much memory the process has used.

use std::fs;

use nix::sys::resource::{UsageWho, getrusage};

/// The most that has been resident at once.
pub fn peak_memory_bytes() -> u64 {
    // On Linux, `getrusage` starts from the peak of the process that started this one.
    from_proc("self", "VmHWM:").or_else(from_rusage).unwrap_or(0)
}

/// What is resident now, or the peak where the system tells no more.
pub fn memory_bytes() -> u64 {
    from_proc("self", "VmRSS:").unwrap_or_else(peak_memory_bytes)
}

/// What is resident of another process. Only Linux tells.
pub fn memory_bytes_of(process: u32) -> Option<u64> {
    from_proc(&process.to_string(), "VmRSS:")
}

/// Lowers the peak to what is resident now. Returns false where the system cannot.
pub fn forget_peak() -> bool {
    fs::write("/proc/self/clear_refs", "5").is_ok()
}

fn from_proc(process: &str, field: &str) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let size = status.lines().find_map(|line| line.strip_prefix(field))?;
    Some(size.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

fn from_rusage() -> Option<u64> {
    let unit = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    Some(u64::try_from(getrusage(UsageWho::RUSAGE_SELF).ok()?.max_rss()).ok()? * unit)
}
