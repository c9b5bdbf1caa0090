//! Files as people save them, and what is said about mistakes.

mod cluster;
mod containers;
mod damaged;
mod dates;
mod logs;
mod model;
mod network;
mod network_formats;
mod optical;
mod policy;
mod replay;
mod routing;
mod rows;
mod support;
mod waits;

use std::path::PathBuf;

fn sample(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/suite/samples", name].iter().collect()
}

fn example(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../../examples/data", name].iter().collect()
}

fn file(content: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    file
}

#[track_caller]
fn assert_refused<T>(outcome: lossnet_io::Result<T>, parts: &[&str]) {
    let message = outcome.err().expect("it is refused").to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

/// `text` with a piece replaced, for tests that damage a file at random.
fn spliced(text: &str, at: usize, cut: usize, put: &str) -> String {
    let mut text: Vec<char> = text.chars().collect();
    let at = at % text.len();
    text.splice(at..text.len().min(at + cut), put.chars());
    text.into_iter().collect()
}

fn seeded(cases: u32) -> proptest::prelude::ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::prelude::ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
