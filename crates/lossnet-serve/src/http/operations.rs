//! The routes that operators use: pools, their capacities and the policy.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::header;
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::input::{Body, PathParam, json_bytes};
use super::shared::{App, Shared};
use super::tasks::{run_blocking, run_to_the_end};
use crate::budget::{to_parse, to_prepare, to_write};
use crate::problem::{Answer, Code, Problem};
use crate::store::{ActivePolicy, AllocationStore};

const LARGEST_POLICY: usize = 512 << 20;

#[derive(Serialize, ToSchema)]
pub struct Pools {
    /// The name of the policy in force.
    policy: String,
    pools: BTreeMap<String, Pool>,
    /// How many requests are in the queue of each type that may wait.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(required = false)]
    waiting: BTreeMap<String, usize>,
}

#[derive(Serialize, ToSchema)]
struct Pool {
    /// The capacity in force now, or null for no limit.
    capacity: Option<u64>,
    /// Whether that was set here, for it or for a pool on the same machines.
    changed: bool,
    held: u64,
    /// Whether it holds more than its capacity, and so admits nothing for now.
    draining: bool,
}

impl Pools {
    fn of(store: &AllocationStore) -> Json<Self> {
        let (policy, held) =
            (store.allocator().policy(), store.allocator().occupancy().into_values());
        let pool = |(pool, held): (&lossnet::Pool, u64)| {
            let capacity = store.capacity_now(pool);
            let draining = capacity.is_some_and(|units| held > units);
            let changed = !store.active.setting(pool).is_empty();
            (pool.name.clone(), Pool { capacity, changed, held, draining })
        };
        Json(Self {
            policy: policy.name().into(),
            pools: policy.model().pools().iter().zip(held).map(pool).collect(),
            waiting: store.queues().collect(),
        })
    }
}

/// See what each pool holds
#[utoipa::path(get, path = "/v1/pools", responses((status = 200, description = "Every pool", body = Pools), (status = "default", description = "Refused", body = Problem)))]
pub async fn pools(State(shared): App) -> Answer<Json<Pools>> {
    shared.queue.read(|store| Ok(Pools::of(store))).await
}

/// Puts a new policy or new capacities in force. `revise` makes them from the present ones.
async fn revise(
    shared: Arc<Shared>,
    revise: impl FnOnce(&ActivePolicy) -> Answer<ActivePolicy> + Send + 'static,
) -> Answer<Json<Pools>> {
    let turn = shared.revising.clone().lock_owned().await;
    let change = async move {
        let _turn = turn;
        let active = shared.queue.operate(|store| Ok(store.active.clone())).await?;
        let budget = shared.budget.clone();
        let (new, in_force) = run_blocking(move || {
            let new = revise(&active)?;
            let bytes = to_prepare(new.saved.model());
            let _claim = budget.claim(bytes, "putting the policy in force", Code::TooLarge)?;
            new.in_force().map(|in_force| (new, in_force))
        })
        .await?;
        let bytes = to_prepare(in_force.model());
        let adopt =
            shared.queue.operate(|store| store.adopt(new, in_force).map(|()| Pools::of(store)));
        adopt.await.inspect(|_| shared.replies.expect(bytes))
    };
    // If it ended when its client went, the next change could start from a policy about to be replaced.
    run_to_the_end(change).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Capacity {
    /// Whole units from 0 to 2^53, or "inf" for no limit.
    #[schema(example = 12)]
    capacity: Value,
}

/// `None` goes back to the policy's own capacity.
async fn resize(
    shared: Arc<Shared>,
    pool: String,
    capacity: Option<Option<u64>>,
) -> Answer<Json<Pools>> {
    revise(shared, move |active| {
        let pools = active.saved.model().pools();
        let mut new = active.clone();
        let forgotten = new.capacities.remove(&pool).is_some() && capacity.is_none();
        if let Some(known) = pools.iter().find(|known| known.name == pool) {
            // The pools of a kind of machine change together, so the latest word on any of them stands.
            active.setting(known).iter().for_each(|other| _ = new.capacities.remove(other));
        } else if !forgotten {
            return Err(Code::NotFound.because(format!(
                "there is no pool {pool:?}; {}",
                lossnet::suggest(&pool, pools.iter().map(|known| known.name.as_str()))
            )));
        }
        new.capacities.extend(capacity.map(|capacity| (pool, capacity)));
        Ok(new)
    })
    .await
}

/// Change a pool's capacity
///
/// A pool cut below its use drains. One on machines changes by whole machines, and a schedule gives
/// way. The change outlasts restarts and new policies.
#[utoipa::path(put, path = "/v1/pools/{pool}/capacity", params(("pool" = String, Path)), request_body = Capacity, responses((status = 200, description = "It is in force", body = Pools), (status = "default", description = "Refused", body = Problem)))]
pub async fn set_capacity(
    State(shared): App,
    PathParam(pool): PathParam,
    Body(Capacity { capacity }): Body<Capacity>,
) -> Answer<Json<Pools>> {
    let whole = capacity.as_u64().or(capacity
        .as_f64()
        .filter(|units| *units >= 0. && units.fract() == 0.)
        .map(|units| units as u64));
    if capacity != "inf" && whole.is_none_or(|units| units > 1 << 53) {
        return Err(Code::BadInput.because(format!(
            "the capacity is {capacity}; give a whole number from 0 to 2^53, or \"inf\""
        )));
    }
    resize(shared, pool, Some(whole)).await
}

/// Go back to the policy's own capacity
#[utoipa::path(delete, path = "/v1/pools/{pool}/capacity", params(("pool" = String, Path)), responses((status = 200, description = "It is in force", body = Pools), (status = "default", description = "Refused", body = Problem)))]
pub async fn reset_capacity(State(shared): App, PathParam(pool): PathParam) -> Answer<Json<Pools>> {
    resize(shared, pool, None).await
}

/// Get the policy as it was loaded
#[utoipa::path(get, path = "/v1/policy", responses((status = 200, description = "A policy file", body = Object), (status = "default", description = "Refused", body = Problem)))]
pub async fn policy(State(shared): App) -> Answer<impl IntoResponse> {
    let text: Arc<[u8]> = shared.queue.read(|store| Ok(store.active.text.clone())).await?.into();
    Ok(([(header::CONTENT_TYPE, "application/json")], Bytes::from_owner(text)))
}

/// Load a new policy
///
/// The body is a file from `lossnet run -o`. It is refused with 409 unless it has, for every request
/// held, that type and a pattern with the same units, and a patience for every type that has requests
/// waiting.
#[utoipa::path(put, path = "/v1/policy", request_body = Object, responses((status = 200, description = "It is in force", body = Pools), (status = "default", description = "Refused", body = Problem)))]
pub async fn load_policy(State(shared): App, request: Request) -> Answer<Json<Pools>> {
    let (body, budget) =
        (json_bytes(&shared, request, LARGEST_POLICY).await?, shared.budget.clone());
    revise(shared, move |active| {
        let _claim = budget.claim(to_parse(&body), "reading the policy", Code::TooLarge)?;
        let text = String::from_utf8(body).map_err(|_| {
            Code::BadInput
                .because("the body is not UTF-8; send the file as `lossnet run -o` wrote it")
        })?;
        let saved = lossnet_io::parse_policy("policy.json", &text)
            .map_err(|error| Code::BadInput.because(error))?;
        let _claim = budget.claim(to_write(saved.model()), "storing the policy", Code::TooLarge)?;
        ActivePolicy::new(saved, active.capacities.clone())
    })
    .await
}
