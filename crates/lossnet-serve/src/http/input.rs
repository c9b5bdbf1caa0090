//! Reads bodies, paths and queries within limits, and refuses in JSON.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::header;
use axum::http::request::Parts;
use futures_util::StreamExt;
use serde::de::DeserializeOwned;

use super::shared::Shared;
use crate::connections::Activity;
use crate::problem::{Answer, Code, Problem};

const LARGEST_BODY: usize = 16 << 10;
/// A body that is too large is still read and discarded up to this size, so that its client gets
/// the refusal.
const MOST_DRAINED: usize = 16 << 20;

/// A JSON body of at most `limit` bytes.
pub async fn json_bytes(shared: &Shared, request: Request, limit: usize) -> Answer<Vec<u8>> {
    let (Parts { headers, extensions, .. }, body) = request.into_parts();
    let activity = extensions.get::<Activity>().expect("each connection adds its own");
    let header = |name| headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let too_large = || {
        Code::TooLarge.because(format!("the body is over the limit of {limit} bytes; send less"))
    };
    // A web page can send a form or plain text to any site with no CORS preflight, but not JSON.
    let kind = header(header::CONTENT_TYPE);
    if !kind
        .split(';')
        .next()
        .is_some_and(|kind| kind.trim().eq_ignore_ascii_case("application/json"))
    {
        return Err(Code::NotJson.because(format!(
            "the Content-Type is {kind:?}; send JSON, with Content-Type: application/json"
        )));
    } else if header(header::CONTENT_LENGTH)
        .parse()
        .is_ok_and(|length: usize| length > limit.max(MOST_DRAINED))
    {
        return Err(too_large());
    }
    let (mut chunks, mut body, mut length) = (body.into_data_stream(), Vec::new(), 0);
    let read = async {
        let mut refusal = None;
        activity.wait();
        // Somewhat more is read than is kept, since a client cut off while sending never sees the reply.
        while length <= limit.max(MOST_DRAINED)
            && let Some(chunk) = chunks.next().await
        {
            let chunk = chunk.map_err(|error| {
                Code::BadInput.because(format!("the body broke off: {error}; send it again"))
            })?;
            activity.wait();
            length += chunk.len();
            if length > limit || refusal.is_some() {
                continue;
            } else if length > body.capacity().max(LARGEST_BODY) {
                // Memory is taken as the bytes come, so a client that only promises them holds none.
                let capacity = limit.min(2 * length);
                match shared.budget.claim(capacity as u64, "the body", Code::TooLarge) {
                    Ok(_claim) => body.reserve_exact(capacity - body.len()),
                    Err(problem) => (body, refusal) = (Vec::new(), Some(problem)),
                }
            }
            body.extend_from_slice(if refusal.is_none() { &chunk } else { &[] });
        }
        activity.work();
        if length > limit { Err(too_large()) } else { refusal.map_or(Ok(body), Err) }
    };
    tokio::time::timeout(shared.patience, read).await.map_err(|_| {
        let seconds = shared.patience.as_secs_f64();
        Code::TooSlow.because(format!("the body took over {seconds} seconds; send it at once"))
    })?
}

/// A JSON object in the body.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned> FromRequest<Arc<Shared>> for Body<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, shared: &Arc<Shared>) -> Answer<Self> {
        let bytes = json_bytes(shared, request, LARGEST_BODY).await?;
        let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii_start();
        let refused = |fault: &dyn std::fmt::Display| {
            Code::BadInput.because(format!(
                "the body is not what this route takes: {fault}; /openapi.json has its form"
            ))
        };
        if !text.starts_with(b"{") {
            return Err(refused(&"it is not a JSON object"));
        }
        serde_json::from_slice(text).map(Self).map_err(|error| refused(&error))
    }
}

/// The one parameter of a path.
pub struct PathParam(pub String);

impl<S: Send + Sync> FromRequestParts<S> for PathParam {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Answer<Self> {
        let Path(name) = Path::from_request_parts(parts, state).await.map_err(|error| {
            Code::BadInput.because(format!("{error}; percent-encode it as UTF-8"))
        })?;
        Ok(Self(name))
    }
}

/// The parameters of the query string.
pub struct QueryParams<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for QueryParams<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Answer<Self> {
        let Query(params) = Query::try_from_uri(&parts.uri).map_err(|error| {
            Code::BadInput
                .because(format!("{}; /openapi.json has the parameters", error.body_text()))
        })?;
        Ok(Self(params))
    }
}
