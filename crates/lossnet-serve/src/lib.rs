//! Live decisions by a [`lossnet`] policy, over HTTP, with a ledger that survives a crash.
//!
//! One thread owns the allocator and the ledger. Handlers queue work for it, and it answers each
//! group of changes after one commit. This crate serves the command, and is not a stable interface.
//!
//! Each module uses only those in the rows below it.
//!
//! | module | what it holds |
//! | --- | --- |
//! | `service` | starting and stopping |
//! | `http` | the routes, authentication and the OpenAPI document |
//! | `connections` | the limits on clients' connections, and TLS |
//! | `history`, `metrics` | the export of past requests; what Prometheus scrapes |
//! | `store` | the allocations, the policy in force, the clock, and the thread that changes them |
//! | `ledger`, `budget` | the SQLite file, its checks and its backups; the memory that may be used |
//! | `problem` | errors as clients get them |
//! | `record`, `error` | what is known of one request; errors as the operator gets them |

mod budget;
mod connections;
mod error;
mod history;
mod http;
mod ledger;
mod metrics;
mod problem;
mod record;
mod service;
mod store;

pub use error::Error;
pub use ledger::{Summary, back_up, restore, verify};
pub use service::{Access, Options, Service};
