//! The routes, and the OpenAPI document that they make.

mod allocations;
mod guard;
mod input;
mod monitoring;
mod operations;

use std::sync::Arc;

use axum::extract::State;
use axum::http::{Method, Uri};
use axum::{Json, Router, middleware, routing};
use prometheus_client::metrics::histogram::Histogram;
use tokio::sync::{Mutex, Semaphore};
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use guard::Guard;

use crate::history::History;
use crate::problem::{Answer, Code};
use crate::queue::Queue;
use crate::rules::Rules;

pub struct Shared {
    pub guard: Guard,
    pub queue: Queue,
    /// Locked for the whole of a change to them.
    pub rules: Arc<Mutex<Rules>>,
    pub history: History,
    pub exports: Arc<Semaphore>,
    pub latency: Histogram,
}

type App = State<Arc<Shared>>;

#[derive(OpenApi)]
#[openapi(info(title = "lossnet", description = "Admits requests to shared pools. A change is acknowledged only once it is on the disk."), security((), ("bearer" = [])))]
struct Api;

pub fn router(shared: Arc<Shared>) -> Router {
    let (router, mut api) = OpenApiRouter::with_openapi(Api::openapi())
        .routes(routes!(allocations::admit, allocations::list))
        .routes(routes!(allocations::look_up, allocations::release))
        .routes(routes!(allocations::renew))
        .routes(routes!(allocations::explain))
        .routes(routes!(operations::pools))
        .routes(routes!(operations::set_capacity, operations::reset_capacity))
        .routes(routes!(operations::policy, operations::load_policy))
        .routes(routes!(monitoring::history))
        .routes(routes!(monitoring::metrics))
        .routes(routes!(monitoring::health))
        .split_for_parts();
    api.components
        .get_or_insert_default()
        .add_security_scheme("bearer", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    router
        .route("/openapi.json", routing::get(async move || Json(api)))
        .fallback(async |uri: Uri| {
            Code::NotFound
                .because(format!("there is no route {:?}; /openapi.json lists them", uri.path()))
        })
        .method_not_allowed_fallback(async |method: Method, uri: Uri| {
            Code::WrongMethod
                .because(format!("{:?} does not take {method}; see the header Allow", uri.path()))
        })
        .layer(middleware::from_fn_with_state(shared.clone(), guard::check))
        .with_state(shared)
}

/// Runs long work where it holds up no connection.
async fn aside<T: Send + 'static>(work: impl FnOnce() -> Answer<T> + Send + 'static) -> Answer<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Code::Busy.because(error))?
}
