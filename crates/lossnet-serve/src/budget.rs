//! Keeps the service within the memory that it may use, so that it refuses where it would abort.
//!
//! At the start a share is set aside for connections, replies and SQLite's cache, each with a limit to
//! match. What has no fixed size, which is a policy and the requests held, must first [`Budget::claim`]
//! its bytes from what the system has left beyond that share.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use lossnet::{Distribution, Model};

use crate::problem::{Answer, Code};

const MIB: u64 = 1 << 20;
/// The share for replies and the cache, where memory is plentiful.
const FULL_SHARE: u64 = 384 * MIB;
/// A connection's buffers at their fullest, with a small reply.
const BYTES_A_CONNECTION: u64 = 96 << 10;

#[derive(Clone)]
pub struct Budget {
    /// The shares that are set aside.
    for_connections: u64,
    for_the_rest: u64,
    claimed: Arc<AtomicU64>,
}

/// Memory that is promised to some work, until this is dropped.
pub struct Claim {
    bytes: u64,
    claimed: Arc<AtomicU64>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.claimed.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

impl Budget {
    /// Sets aside up to a third of the free memory, for up to so many `connections` and for the rest.
    pub fn new(connections: usize) -> Self {
        let sixth = free_memory() / 6;
        Self {
            for_connections: sixth.min(BYTES_A_CONNECTION.saturating_mul(connections as u64)),
            for_the_rest: sixth.min(FULL_SHARE),
            claimed: Arc::default(),
        }
    }

    pub fn most_connections(&self) -> usize {
        (self.for_connections / BYTES_A_CONNECTION) as usize
    }

    /// The bytes of all large replies that wait for their readers.
    pub fn for_replies(&self) -> u64 {
        self.for_the_rest / 3 * 2
    }

    /// Fails with this `code` unless so many bytes are left for the `work`.
    pub fn claim(&self, bytes: u64, work: &str, code: Code) -> Answer<Claim> {
        let others = self.claimed.fetch_add(bytes, Ordering::Relaxed);
        let claim = Claim { bytes, claimed: self.claimed.clone() };
        let left = free_memory().saturating_sub(self.for_connections + self.for_the_rest + others);
        if bytes > left {
            return Err(code.because(format!(
                "{work} may take {} MiB of memory, and {} MiB is left; give the service more memory",
                bytes.div_ceil(MIB),
                left / MIB
            )));
        }
        Ok(claim)
    }
}

/// The most memory that it takes to read this JSON as a policy and store it. The text is copied a few
/// times, and each value becomes a node of a tree, in lists that may be half empty.
pub fn to_parse(json: &[u8]) -> u64 {
    let cost = |byte: &u8| match byte {
        b'{' | b'[' => 288,
        b',' | b':' => 96,
        _ => 6,
    };
    json.iter().map(cost).sum()
}

/// What the text of a policy for this model may take beyond [`to_parse`]. Patterns that share their
/// samples in memory each get a copy in the text, unless they share them with their type's first.
pub fn to_write(model: &Model) -> u64 {
    let mut copied = 0;
    for request in model.requests() {
        let mut all = request.patterns.iter().map(|pattern| match &pattern.distribution {
            Distribution::Empirical(samples) => Some(samples),
            _ => None,
        });
        let first = all.next().flatten();
        let others = all.flatten().filter(|own| first.is_none_or(|first| !Arc::ptr_eq(first, own)));
        copied += others.map(|samples| samples.len() as u64).sum::<u64>();
    }
    100 * copied
}

/// The memory that it takes to put a policy for this model in force, most of it for a linear program.
/// The factors are from measurements, with a margin.
pub fn to_prepare(model: &Model) -> u64 {
    let (mut entries, mut joining) = (2 * model.pools().len(), 0);
    for request in model.requests() {
        let uses: usize = request.patterns.iter().map(|pattern| pattern.uses.len()).sum();
        entries += 2 + 2 * request.patterns.len() + uses;
        joining += usize::from(uses > 1);
    }
    // Types that join pools can fill the solver's matrix. The largest programs get a solver with none.
    let side = model.pools().len().min(joining).min(20_000) as u64;
    600 * entries as u64 + 10 * side * side
}

/// The number after `name` at the start of a line of a file.
fn number_in(file: impl AsRef<Path>, name: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
}

/// What the machine, the limits of the process and its control groups leave. Only Linux tells.
fn free_memory() -> u64 {
    let machine = number_in("/proc/meminfo", "MemAvailable:").map(|kib| kib << 10);
    let within = |(limit, used)| {
        let used = number_in("/proc/self/status", used)? << 10;
        Some(number_in("/proc/self/limits", limit)?.saturating_sub(used))
    };
    let process = [("Max address space", "VmSize:"), ("Max data size", "VmData:")].map(within);
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let groups = groups.lines().map(|line| free_in_group(Path::new("/sys/fs/cgroup"), line));
    groups.chain(process).chain([machine]).flatten().min().unwrap_or(u64::MAX)
}

/// What is left in the control group on one line of `/proc/self/cgroup`, and in those above it. Cached
/// files count as free, since the system drops them when it must.
fn free_in_group(root: &Path, line: &str) -> Option<u64> {
    let (controller, group) = line.split_once(':')?.1.split_once(":/")?;
    let (limit, used) = match controller {
        "" => ("memory.max", "anon "),
        "memory" => ("memory.limit_in_bytes", "total_rss "),
        _ => return None,
    };
    let free = |group: &Path| {
        let folder = root.join(controller).join(group);
        let used = number_in(folder.join("memory.stat"), used)?;
        Some(number_in(folder.join(limit), "")?.saturating_sub(used))
    };
    Path::new(group).ancestors().filter_map(free).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_control_group_counts_in_either_version() {
        let root = tempfile::tempdir().unwrap();
        for (group, file, limit, stat) in [
            ("a", "memory.max", "1000", "anon_thp 1\nanon 700\nfile 300"),
            ("a/b", "memory.max", "900", "anon 100"),
            ("a/b/c", "memory.max", "max", "anon 100"),
            ("memory", "memory.limit_in_bytes", "500", "rss 1\ntotal_rss 450"),
        ] {
            let folder = root.path().join(group);
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(folder.join(file), limit).unwrap();
            std::fs::write(folder.join("memory.stat"), stat).unwrap();
        }
        let lines = ["0::/a/b/c", "4:memory:/hidden/by/a/container", "0::/", "3:cpu:/a"];
        let free = lines.map(|line| free_in_group(root.path(), line));
        assert_eq!(free, [Some(300), Some(50), None, None]);
    }
}
