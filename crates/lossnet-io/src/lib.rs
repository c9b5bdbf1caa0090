//! The files of [`lossnet`]: reading them as people save them, and writing them whole.
//!
//! ```
//! let text = r#"
//!     pools = [{ name = "beds", capacity = 20 }]
//!     requests = [{ name = "stay", rate = 3, mean_holding = 5, patterns = [{ uses = { bed = 1 } }] }]
//! "#;
//! let error = lossnet_io::ModelFile::parse("ward.toml", text).unwrap_err().to_string();
//! assert!(error.starts_with("ward.toml:3:") && error.contains(r#"did you mean "beds"?"#));
//! ```

mod document;
mod error;
mod examples;
mod file;
mod import;
mod log;
mod model;
mod names;
mod play;
mod policy;
mod ranking;
mod replay;
mod table;
mod text;

pub use error::{Diagnostic, Error, Result};
pub use examples::{example, examples};
pub use file::{check_writable, write_whole};
pub use import::{
    Class, ClusterOptions, DemandRule, HistoryOptions, Imported, LogImportOptions, NetworkOptions,
    import_cluster, import_log, import_network, import_node_link,
};
pub use log::LogOptions;
pub use model::write::{model_json, write_model};
pub use model::{ModelFile, model_schema};
pub use names::csv_cell;
pub use policy::{
    find_policy, parse_policy, policy_json, read_policy, read_policy_for, write_policy,
};
pub use replay::{ReplayLog, write_log};
pub use table::{DateOrder, TableOptions, TimeUnit};

#[cfg(test)]
fn seeded(cases: u32) -> proptest::prelude::ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::prelude::ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
