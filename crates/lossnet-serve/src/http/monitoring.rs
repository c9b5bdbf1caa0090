//! The routes that watch the service: health, metrics and the history.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use futures_util::{StreamExt, TryFutureExt, stream};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::input::QueryParams;
use super::shared::{App, Shared};
use super::tasks::run_blocking;
use crate::history::Export;
use crate::metrics::Snapshot;
use crate::problem::{Answer, Problem};

#[derive(Serialize, ToSchema)]
pub struct Health {
    #[schema(example = "ok")]
    status: &'static str,
}

/// See whether decisions can be made
///
/// It is a 503 while the ledger is damaged or cannot be written, and it needs no token.
#[utoipa::path(get, path = "/healthz", security(()), responses((status = 200, description = "They can", body = Health), (status = "default", description = "Refused", body = Problem)))]
pub async fn health(State(shared): App) -> Answer<Json<Health>> {
    shared.queue.health().map(|()| Json(Health { status: "ok" }))
}

/// Scrape the metrics
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "For Prometheus", body = String, content_type = "application/openmetrics-text"), (status = "default", description = "Refused", body = Problem)))]
pub async fn metrics(State(shared): App) -> Answer<impl IntoResponse> {
    let snapshot = shared.queue.inspect(Snapshot::of).await?;
    let text = run_blocking(move || {
        Ok(snapshot.text(shared.history.time_unit, shared.queue.health().is_ok(), &shared.meters))
    })
    .await?;
    Ok((
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        text,
    ))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    /// Include the blocked requests, each with its type's mean duration.
    #[param(default = true)]
    blocked: Option<bool>,
}

/// Export the history, for `import log` and `replay`
#[utoipa::path(get, path = "/v1/history", params(Selection), responses((status = 200, description = "A row for each request", body = String, content_type = "text/csv"), (status = "default", description = "Refused", body = Problem)))]
pub async fn history(
    State(shared): App,
    QueryParams(selection): QueryParams<Selection>,
) -> Answer<impl IntoResponse> {
    let (history, with_blocked) = (shared.history.clone(), selection.blocked.unwrap_or(true));
    let export = shared.queue.read(move |store| Ok(history.export(store, with_blocked))).await?;
    let space = shared.exports.reserve(export.bytes())?;
    // The first page is read before the status is sent, so that most failures get a proper reply.
    let (header, export) = next_page(shared.clone(), export).await?.expect("there is a header");
    let rest = stream::try_unfold(export, move |export| {
        let _kept_until_the_end = &space;
        next_page(shared.clone(), export).map_err(|problem| problem.error)
    });
    let pages = Body::from_stream(stream::iter([Ok(header)]).chain(rest));
    Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], pages))
}

async fn next_page(shared: Arc<Shared>, mut export: Export) -> Answer<Option<(Vec<u8>, Export)>> {
    let queue = shared.queue.clone();
    let page = shared.exports.in_turn(async move {
        // The page is read from the file by its name, which must still be the service's own.
        queue.read(|_| Ok(())).await?;
        run_blocking(move || Ok(export.next_page()?.map(|page| (page, export)))).await
    });
    match page.await {
        // The store must hear of damage, whoever finds it.
        Err(problem) if problem.damage => shared.queue.read(|_| Err(problem)).await,
        page => page,
    }
}
