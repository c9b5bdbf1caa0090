//! `import network`: each link is a pool, each demand a request type, and each path a pattern.
//!
//! `read` has a parser in `formats` turn each file into a `Graph`. `build` turns that into a model,
//! with capacities and directions from `links`, traffic from `demands`, and patterns from `routes`,
//! which finds them with `paths` and `disjoint`. `optical` does the same for links of numbered slots.

mod attributes;
mod build;
mod demands;
mod disjoint;
mod formats;
mod graph;
mod links;
mod naming;
mod optical;
mod optical_options;
mod options;
mod paths;
mod read;
mod routes;

pub use optical_options::{Mix, OpticalOptions, OpticalSetting, PathOrder};
pub use options::{Class, DemandRule, Disjoint, NetworkOptions};
pub use read::{import_network, import_node_link};
