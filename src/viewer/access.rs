//! Who may connect.
//!
//! Other users of the machine can reach a local port, and so can a page of any site. The token keeps them out. The
//! `Host` and the `Origin` are checked too, against DNS rebinding and against a page that has come by the token.

use axum::http::{HeaderMap, HeaderName, header};
use subtle::ConstantTimeEq;

use crate::base::{Error, Result};

const LOOPBACK_NAMES: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];

pub struct Token(String);

impl Token {
    pub fn random() -> Result<Self> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(|error| Error::new(format!("cannot make a random token: {error}")))?;
        Ok(Self(format!("{:032x}", u128::from_le_bytes(bytes))))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether a request may be answered. The token is the first part of its `path`.
    pub fn admits(&self, path: &str, headers: &HeaderMap) -> bool {
        let given = path.split('/').nth(1).unwrap_or_default();
        bool::from(given.as_bytes().ct_eq(self.0.as_bytes())) && is_local(headers)
    }
}

/// The port is not checked, since an SSH tunnel may begin at another.
fn is_local(headers: &HeaderMap) -> bool {
    let text_of = |name: HeaderName| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let Some(host) = text_of(header::HOST) else { return false };
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    let is_same_origin = text_of(header::ORIGIN).is_none_or(|origin| origin.strip_prefix("http://") == Some(host));
    LOOPBACK_NAMES.contains(&name) && is_same_origin
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_token_from_a_local_page_is_admitted() {
        let token = Token("secret".to_owned());
        let admits = |path: &str, host: &str, origin: Option<&str>| {
            let mut headers = HeaderMap::from_iter([(header::HOST, host.parse().unwrap())]);
            headers.extend(origin.map(|origin| (header::ORIGIN, origin.parse().unwrap())));
            token.admits(path, &headers)
        };
        assert!(admits("/secret/", "127.0.0.1:80", None));
        assert!(admits("/secret/socket", "[::1]:9", Some("http://[::1]:9")));
        assert!(!admits("/", "127.0.0.1:80", None));
        assert!(!admits("/secre/", "127.0.0.1:80", None));
        assert!(!admits("/secret/", "localhost.invalid:80", None));
        assert!(!admits("/secret/socket", "localhost:80", Some("http://localhost:81")));
        assert!(!admits("/secret/socket", "localhost:80", Some("null")));
    }
}
