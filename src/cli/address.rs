//! A worker's address on the command line.

/// Checks only the form. A name is looked up where and when it is used.
pub fn parse(text: &str) -> Result<String, &'static str> {
    let (host, port) = text.trim().rsplit_once(':').unwrap_or_default();
    let is_host = !host.is_empty() && (!host.contains(':') || host.starts_with('['));
    match is_host && port.parse::<u16>().is_ok() {
        true => Ok(text.trim().to_owned()),
        false => Err("expected HOST:PORT, as in `node1:7900` or `[::1]:7900`"),
    }
}
