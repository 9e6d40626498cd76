//! A server as people write it: a host and perhaps a port.

/// Reads `HOST`, `HOST:PORT` or `[IPV6]:PORT`. The host keeps its brackets.
pub fn host_and_port(text: &str, usual_port: u16) -> Option<(&str, u16)> {
    let (host, port) = match text.rsplit_once(':') {
        Some((host, port)) if !text.ends_with(']') => (host, port.parse().ok()?),
        _ => (text, usual_port),
    };
    (!host.is_empty() && port > 0).then_some((host, port))
}
