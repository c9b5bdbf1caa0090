//! Who may use the service: programs with the bearer token, or local programs if there is no token.
//! Web pages never may. A second token, for clients, allows all but changes to the policy and capacities.

use std::net::{IpAddr, SocketAddr};

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, header};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::error::Error;
use crate::problem::{Answer, Code};

#[derive(Clone)]
pub struct Guard {
    token: Option<Token>,
    client_token: Option<Token>,
}

/// A token's SHA-256. Digests all have one length, so the time of a comparison reveals nothing about
/// the token's length.
#[derive(Clone, Copy, PartialEq)]
struct Token([u8; 32]);

impl Token {
    fn new(text: &str, name: &str) -> Result<Self, Error> {
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::Refused(format!(
                "the {name} is empty, or is not one word of ASCII; make one with `openssl rand -hex 32`"
            )));
        }
        Ok(Self(Sha256::digest(text).into()))
    }
}

impl Guard {
    pub fn new(
        token: Option<&str>,
        client_token: Option<&str>,
        listen: SocketAddr,
    ) -> Result<Self, Error> {
        let token = token.map(|text| Token::new(text, "token")).transpose()?;
        let client_token = client_token.map(|text| Token::new(text, "client token")).transpose()?;
        let cure = "give --token-file, or set LOSSNET_TOKEN";
        Err(Error::Refused(match token {
            None if client_token.is_some() => {
                format!("a client token needs an operator's token beside it; {cure}")
            }
            None if !listen.ip().to_canonical().is_loopback() => {
                format!("{listen} can be reached from other machines, so it needs a token; {cure}")
            }
            Some(_) if token == client_token => {
                "the client token is the operator's too, so it would allow everything; make another with `openssl rand -hex 32`".into()
            }
            _ => return Ok(Self { token, client_token }),
        }))
    }

    fn authorize(&self, method: &Method, path: &str, headers: &HeaderMap) -> Answer<()> {
        // A browser adds one of these to what a page sends, and the page cannot take them off.
        if headers.contains_key(header::ORIGIN)
            || headers.get("sec-fetch-site").is_some_and(|site| site != "none")
        {
            return Err(Code::Forbidden.because(
                "web pages may not use this service; call it from a program, with no Origin header",
            ));
        }
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
        let Some(token) = &self.token else {
            // DNS rebinding: a page whose name is made to resolve to this machine counts as the
            // same site, but still sends that name as the Host.
            return match text(header::HOST).filter(|host| !is_local(host)) {
                Some(host) => Err(Code::Forbidden.because(format!("the Host {host:?} is not this machine; use localhost or 127.0.0.1, or give the service a token"))),
                None => Ok(()),
            };
        };
        let given = text(header::AUTHORIZATION)
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map(|(_, given)| Sha256::digest(given.trim()));
        let is = |token: &Token| given.is_some_and(|given| given[..].ct_eq(&token.0).into());
        if path == "/healthz" || is(token) {
            Ok(())
        } else if !self.client_token.as_ref().is_some_and(is) {
            Err(Code::Unauthorized
                .because("the token is missing or wrong; send it as Authorization: Bearer TOKEN"))
        } else if method.is_safe() || path.starts_with("/v1/allocations") {
            Ok(())
        } else {
            Err(Code::Forbidden.because(format!(
                "the client token does not allow {method} {path}; use the operator's token"
            )))
        }
    }
}

fn is_local(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse::<IpAddr>().is_ok_and(|address| address.to_canonical().is_loopback())
    })
}

pub async fn check(State(guard): State<Guard>, request: Request, next: Next) -> Answer<Response> {
    guard.authorize(request.method(), request.uri().path(), request.headers())?;
    let mut response = next.run(request).await;
    response
        .headers_mut()
        .insert(header::X_CONTENT_TYPE_OPTIONS, header::HeaderValue::from_static("nosniff"));
    Ok(response)
}
