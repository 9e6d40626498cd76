//! Who may see the live page.

use std::net::IpAddr;

use hyper::StatusCode;
use hyper::header::HOST;
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use subtle::ConstantTimeEq;

use super::parameter;
use crate::output::web::server::{Answer, refusal};

/// A shorter token could be guessed by trying.
const SHORTEST_TOKEN: usize = 16;

/// A secret that needs no escaping in an address.
#[derive(Clone)]
pub struct Token(String);

impl std::str::FromStr for Token {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte));
        (is_plain && text.len() >= SHORTEST_TOKEN).then(|| Self(text.to_owned())).ok_or(format!(
            "needs {SHORTEST_TOKEN} or more letters, digits or dashes: `openssl rand -hex 16` makes such a token"
        ))
    }
}

pub struct Access {
    on_loopback: bool,
    token: Option<Token>,
    /// The token was made for this run, so the user has to be told it.
    made_up: bool,
}

impl Access {
    /// Beyond loopback there is always a token: the one `given`, or else a random one.
    pub fn new(address: IpAddr, given: Option<Token>) -> Self {
        let on_loopback = address.to_canonical().is_loopback();
        let made_up = !on_loopback && given.is_none();
        let token = if made_up { Some(Token(format!("{:032x}", rand::random::<u128>()))) } else { given };
        Self { on_loopback, token, made_up }
    }

    /// What the page's address ends with. The user's own token is not spelled out, as logs keep this.
    pub fn query(&self) -> String {
        match &self.token {
            Some(Token(token)) if self.made_up => format!("?token={token}"),
            Some(_) => "?token=YOUR_TOKEN".to_owned(),
            None => String::new(),
        }
    }

    /// The answer to a request that may not be served.
    pub fn refuse(&self, request: &Parts) -> Option<Answer> {
        let offered = parameter(request, "token").unwrap_or_default().as_bytes();
        if self.on_loopback && !names_loopback(request) {
            Some(refusal(StatusCode::FORBIDDEN, "open this page as localhost or 127.0.0.1"))
        } else if self.token.as_ref().is_some_and(|Token(token)| !bool::from(token.as_bytes().ct_eq(offered)))
        {
            Some(refusal(
                StatusCode::FORBIDDEN,
                "wrong or missing token: open the address that sparsense printed",
            ))
        } else {
            None
        }
    }
}

/// Any site can point its own name at loopback and then read from us, but the browser sends that name along.
/// The port is not compared, since a tunnel changes it.
fn names_loopback(request: &Parts) -> bool {
    let authority = request.headers.get(HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    authority.is_some_and(|authority| {
        let address = authority.host().trim_matches(['[', ']']).parse::<IpAddr>();
        authority.host().eq_ignore_ascii_case("localhost")
            || address.is_ok_and(|address| address.to_canonical().is_loopback())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admits(access: &Access, host: &str, query: &str) -> bool {
        let request = hyper::Request::get(format!("/news{query}")).header(HOST, host).body(()).unwrap();
        access.refuse(&request.into_parts().0).is_none()
    }

    #[test]
    fn on_loopback_only_its_own_names_are_served() {
        let access = Access::new([127, 0, 0, 1].into(), None);
        for host in ["localhost", "LocalHost:8080", "127.0.0.1:9465", "[::1]:9465"] {
            assert!(admits(&access, host, ""), "{host}");
        }
        for host in ["", "site.example", "localhost.site.example", "127.0.0.1.site.example:9465"] {
            assert!(!admits(&access, host, ""), "{host}");
        }
    }

    #[test]
    fn elsewhere_a_fresh_token_is_needed_under_any_name() {
        let [access, another] = [(); 2].map(|()| Access::new([0, 0, 0, 0].into(), None));
        let query = access.query();
        assert!(admits(&access, "pi.example", &query));
        for wrong in ["", "?token=", &query[..query.len() - 1], &another.query()] {
            assert!(!admits(&access, "localhost", wrong), "{wrong}");
        }
    }

    #[test]
    fn a_given_token_is_long_and_plain_and_is_never_shown() {
        assert!(["", "short", "sixteen letters & more"].iter().all(|text| text.parse::<Token>().is_err()));
        let access = Access::new([0, 0, 0, 0].into(), "0123456789abcdef".parse().ok());
        assert!(admits(&access, "pi.example", "?most=1&token=0123456789abcdef"));
        assert!(!admits(&access, "pi.example", &access.query()));
    }
}
