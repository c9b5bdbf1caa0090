//! The routes, and the OpenAPI document that they make.
//!
//! A request passes the `guard`, is parsed by `input`, and reaches a handler in `allocations`,
//! `operations` or `monitoring`. Large replies go through `bulk`. The doc comments on handlers and
//! their types are the text of the OpenAPI document.

mod allocations;
mod bulk;
mod guard;
mod input;
mod monitoring;
mod operations;
mod shared;
mod tasks;

use std::sync::Arc;

use axum::http::{Method, Uri};
use axum::{Json, Router, middleware, routing};
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use bulk::Bulk;
pub use guard::Guard;
pub use shared::Shared;

use crate::problem::Code;

#[derive(OpenApi)]
#[openapi(info(title = "lossnet", description = "Admits requests to shared pools. A change is acknowledged only once it is on the disk."), security((), ("bearer" = [])))]
struct Api;

pub fn router(shared: Arc<Shared>) -> Router {
    let within = |bulk| middleware::from_fn_with_state(bulk, bulk::limit);
    let pages = OpenApiRouter::new()
        .routes(routes!(allocations::list))
        .route_layer(within(shared.replies.beside()));
    let of_the_model = OpenApiRouter::new()
        .routes(routes!(allocations::explain))
        .routes(routes!(operations::pools))
        .routes(routes!(monitoring::metrics))
        .route_layer(within(shared.replies.clone()));
    let (router, mut api) = OpenApiRouter::with_openapi(Api::openapi())
        .merge(pages)
        .merge(of_the_model)
        .routes(routes!(allocations::admit))
        .routes(routes!(allocations::look_up, allocations::release))
        .routes(routes!(allocations::renew))
        .routes(routes!(operations::set_capacity, operations::reset_capacity))
        .routes(routes!(operations::policy, operations::load_policy))
        .routes(routes!(monitoring::history))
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
        .layer(middleware::from_fn_with_state(shared.guard.clone(), guard::check))
        .with_state(shared)
}
