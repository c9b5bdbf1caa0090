//! Clients' connections: how many there may be, how long each may stall, and TLS.

mod activity;
mod server;
mod tls;

pub use activity::Activity;
pub use server::{Limits, Server};
pub use tls::acceptor;
