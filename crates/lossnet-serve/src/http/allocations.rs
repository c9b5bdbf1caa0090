//! The routes that clients use: admit, release, renew, look up and explain.

use std::time::{Duration, Instant};

use axum::extract::State;
use axum::{Extension, Json};
use lossnet::{Declared, Placement};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::input::{Body, PathParam, QueryParams};
use super::shared::App;
use crate::connections::Activity;
use crate::problem::{Answer, Code, Problem};
use crate::record::{Micros, Record, wall_clock};
use crate::store::Terms;

const LONGEST_ID: usize = 200;
const DEFAULT_PAGE: u32 = 100;
const LONGEST_PAGE: u32 = 1000;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Admission {
    /// Your own, of 1 to 200 bytes. Sending it again gives the same decision and holds nothing more.
    /// Without one the service makes one up, and a retry is a new request.
    #[schema(min_length = 1, max_length = 200, example = "c-17")]
    id: Option<String>,
    /// The request type.
    request: String,
    /// Frees the units after so long, unless the lease is renewed. It counts from the start.
    #[schema(minimum = 0.001, maximum = 1e9)]
    lease_seconds: Option<f64>,
    /// For a type with a patience, the longest that it waits in the queue. With 0 it is never queued,
    /// and with none it waits until it starts or is cancelled.
    #[schema(minimum = 0, maximum = 1e9)]
    max_wait_seconds: Option<f64>,
    /// What it will earn, for a policy that was trained with `--known reward`.
    #[schema(minimum = 0)]
    reward: Option<f64>,
    /// How long it will stay, in the model's unit of time, for a policy that was trained with `--known duration`.
    #[schema(minimum = 0)]
    duration: Option<f64>,
    /// The longest that it may stay, in the model's unit of time. `backfill` and `adaptive` go by it. It ends nothing, as a lease does.
    #[schema(minimum = 0)]
    time_limit: Option<f64>,
    /// Whose it is, in up to 200 bytes. `adaptive` learns how long each user's requests stay.
    #[schema(max_length = 200)]
    user: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Lease {
    /// Counted from now.
    #[schema(minimum = 0.001, maximum = 1e9)]
    lease_seconds: f64,
}

fn checked_id(id: String) -> Answer<String> {
    if id.is_empty() || id.len() > LONGEST_ID {
        Err(Code::BadInput
            .because(format!("the id has {} bytes; give 1 to {LONGEST_ID}", id.len())))
    } else if id.contains(char::is_control) || id == "." || id == ".." {
        Err(Code::BadInput.because(format!("the id {id:?} cannot be part of a path; give one with no control character that is not just dots")))
    } else {
        Ok(id)
    }
}

fn checked_user(user: String) -> Answer<String> {
    if user.len() > LONGEST_ID {
        let message = format!("the user has {} bytes; give at most {LONGEST_ID}", user.len());
        return Err(Code::BadInput.because(message));
    }
    Ok(user)
}

fn checked_lease(seconds: f64) -> Answer<f64> {
    Some(seconds).filter(|seconds| (1e-3..=1e9).contains(seconds)).ok_or_else(|| {
        Code::BadInput.because(format!("lease_seconds is {seconds:?}; give from 0.001 to 1e9"))
    })
}

fn checked_wait(name: &str, seconds: f64) -> Answer<f64> {
    Some(seconds)
        .filter(|seconds| (0.0..=1e9).contains(seconds))
        .ok_or_else(|| Code::BadInput.because(format!("{name} is {seconds:?}; give from 0 to 1e9")))
}

/// Decide on a request
#[utoipa::path(post, path = "/v1/allocations", request_body = Admission, responses((status = 200, description = "Admitted, blocked or waiting", body = Record), (status = "default", description = "Refused", body = Problem)))]
pub async fn admit(State(shared): App, Body(admission): Body<Admission>) -> Answer<Json<Record>> {
    let (started, lease) =
        (Instant::now(), admission.lease_seconds.map(checked_lease).transpose()?);
    let id = admission
        .id
        .map_or_else(|| Ok(format!("{:x}-{:016x}", wall_clock(), fastrand::u64(..))), checked_id)?;
    let user = admission.user.map(checked_user).transpose()?;
    let declared = Declared::new(admission.reward, admission.duration)?
        .with_job(admission.time_limit, user.as_deref())?;
    let max_wait = admission.max_wait_seconds.map(|wait| checked_wait("max_wait_seconds", wait));
    let terms = Terms { declared, user, lease, max_wait: max_wait.transpose()? };
    let record =
        shared.queue.change(move |store| store.admit(id, admission.request, terms)).await?;
    shared.meters.latency.observe(started.elapsed().as_secs_f64());
    Ok(Json(record))
}

/// Release a request, or cancel one that is waiting
#[utoipa::path(delete, path = "/v1/allocations/{id}", params(("id" = String, Path)), responses((status = 200, description = "It holds nothing now", body = Record), (status = "default", description = "Refused", body = Problem)))]
pub async fn release(State(shared): App, PathParam(id): PathParam) -> Answer<Json<Record>> {
    let id = checked_id(id)?;
    shared.queue.change(move |store| store.release(&id)).await.map(Json)
}

/// Set or renew a lease
#[utoipa::path(put, path = "/v1/allocations/{id}/lease", params(("id" = String, Path)), request_body = Lease, responses((status = 200, description = "It is still held", body = Record), (status = "default", description = "Refused", body = Problem)))]
pub async fn renew(
    State(shared): App,
    PathParam(id): PathParam,
    Body(lease): Body<Lease>,
) -> Answer<Json<Record>> {
    let (id, seconds) = (checked_id(id)?, checked_lease(lease.lease_seconds)?);
    shared.queue.change(move |store| store.renew(&id, seconds)).await.map(Json)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Polling {
    /// If it is waiting, hold the reply back until it no longer is, for up to so long. The service's
    /// client timeout is the most.
    #[param(minimum = 0, maximum = 1e9)]
    poll_seconds: Option<f64>,
}

/// Look up a request
///
/// One that has ended is a 404, which has it under `allocation`.
#[utoipa::path(get, path = "/v1/allocations/{id}", params(("id" = String, Path), Polling), responses((status = 200, description = "It is held or waiting", body = Record), (status = "default", description = "Refused", body = Problem)))]
pub async fn look_up(
    State(shared): App,
    Extension(activity): Extension<Activity>,
    PathParam(id): PathParam,
    QueryParams(polling): QueryParams<Polling>,
) -> Answer<Json<Record>> {
    let (id, seconds) =
        (checked_id(id)?, checked_wait("poll_seconds", polling.poll_seconds.unwrap_or(0.))?);
    let deadline = Instant::now() + Duration::from_secs_f64(seconds).min(shared.patience);
    let mut stopping = shared.stopping.clone();
    loop {
        let id = id.clone();
        let (record, wake_up) = shared.queue.read(move |store| store.look_up(&id)).await?;
        let Some(mut wake_up) =
            wake_up.filter(|_| Instant::now() < deadline && !*stopping.borrow())
        else {
            return Ok(Json(record));
        };
        // A poll gives way to new connections as an idle one does, so polls cannot shut out a release.
        activity.wait();
        tokio::select! {
            _ = wake_up.changed() => {}
            _ = stopping.changed() => {}
            () = tokio::time::sleep_until(deadline.into()) => {}
        }
        activity.work();
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Paging {
    /// List those that have ended too.
    #[serde(default)]
    all: bool,
    /// The `next` of the page before.
    #[param(value_type = Option<String>)]
    after: Option<Micros>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct Page {
    /// In the order of their decisions.
    allocations: Vec<Record>,
    /// Give it as `after` for the next page. It is null on the last.
    next: Option<String>,
}

/// List the requests that are held or waiting
#[utoipa::path(get, path = "/v1/allocations", params(Paging), responses((status = 200, description = "One page", body = Page), (status = "default", description = "Refused", body = Problem)))]
pub async fn list(
    State(shared): App,
    QueryParams(paging): QueryParams<Paging>,
) -> Answer<Json<Page>> {
    let limit = paging.limit.unwrap_or(DEFAULT_PAGE);
    if !(1..=LONGEST_PAGE).contains(&limit) {
        return Err(Code::BadInput.because(format!("limit is {limit}; give 1 to {LONGEST_PAGE}")));
    }
    let (only_live, after) = (!paging.all, paging.after.unwrap_or(0));
    let page = shared.queue.read(move |store| {
        let (records, more) = store.ledger.page(only_live, after, limit as usize)?;
        Ok(Json(Page {
            next: records.last().filter(|_| more).map(|last| last.decided_at.to_string()),
            allocations: records.into_iter().map(|record| store.show(record)).collect(),
        }))
    });
    page.await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Question {
    /// The request type.
    request: String,
    /// The reward that it would declare.
    reward: Option<f64>,
    /// The duration that it would declare.
    duration: Option<f64>,
    /// The time limit that it would declare.
    time_limit: Option<f64>,
    /// Whose it would be.
    user: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Explanation {
    admitted: bool,
    /// The pattern that would serve it.
    pattern: Option<String>,
    /// Its `first_slot`, `machines` and `devices`, where its pools have such.
    #[serde(skip_serializing_if = "Placement::is_empty")]
    #[schema(value_type = Object, required = false)]
    placement: Placement,
    reason: String,
    patterns: Vec<Weighed>,
}

#[derive(Serialize, ToSchema)]
struct Weighed {
    pattern: String,
    /// The reward less the mean cost of holding it.
    net_reward: f64,
    /// Under a policy with prices, the future revenue that it would displace, if it fits.
    price: Option<f64>,
    /// A pool that has too few units free.
    short_of: Option<String>,
}

/// Ask what would happen, holding nothing
#[utoipa::path(get, path = "/v1/explain", params(Question), responses((status = 200, description = "The decision as of now", body = Explanation), (status = "default", description = "Refused", body = Problem)))]
pub async fn explain(
    State(shared): App,
    QueryParams(question): QueryParams<Question>,
) -> Answer<Json<Explanation>> {
    let declared = Declared::new(question.reward, question.duration)?
        .with_job(question.time_limit, question.user.as_deref())?;
    let why = shared
        .queue
        .read(move |store| Ok(store.allocator().explain_declared(&question.request, declared)?))
        .await?;
    let weighed = |lossnet::Weighed { pattern, net_reward, price, short_of, .. }| Weighed {
        pattern,
        net_reward,
        price,
        short_of,
    };
    Ok(Json(Explanation {
        admitted: why.chosen.is_some(),
        pattern: why.chosen,
        placement: why.placement,
        reason: why.reason,
        patterns: why.patterns.into_iter().map(weighed).collect(),
    }))
}
