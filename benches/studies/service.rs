//! The service under 64 clients on loopback, each waiting for one reply before it asks again.
//!
//! LOSSNET_COMMAND may name the build to measure, in place of a release build of this checkout.
//! If LOSSNET_RELEASED names a build of the last release, the two take turns.

use std::collections::VecDeque;
use std::io::{BufRead, Read, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use lossnet_studies::reference::example;
use lossnet_studies::{policies, settings};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::measure::{heading, mean};

const CLIENTS: u64 = 64;
const TURN: Duration = Duration::from_secs(3);
const TURNS: u64 = 5;
const STALLED: usize = 500;
const TYPES: [&str; 3] = ["sales", "support", "spanish"];
/// In the mixed work a client releases its oldest request once it holds so many.
const HELD: usize = 40;

#[derive(Clone, Copy, PartialEq)]
enum Work {
    Health,
    Admit,
    Mixed,
}

/// A request up to the blank line that ends its headers.
fn head(line: &str, length: usize) -> String {
    format!(
        "{line} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n"
    )
}

/// So plain a client leaves the processor to the service. Returns the time of each reply.
async fn client(address: SocketAddr, work: Work, seed: u64) -> std::io::Result<Vec<Duration>> {
    let (mut stream, mut rng) = (
        BufReader::new(TcpStream::connect(address).await?),
        Xoshiro256PlusPlus::seed_from_u64(seed),
    );
    stream.get_ref().set_nodelay(true)?;
    let (mut times, mut held, mut headers, started) =
        (Vec::new(), VecDeque::new(), String::new(), Instant::now());
    while started.elapsed() < TURN {
        // Random ids are the dearest to index.
        let id = format!("{:016x}", rng.next_u64());
        let (line, body) = match work {
            Work::Health => ("GET /healthz".to_string(), String::new()),
            Work::Mixed if held.len() == HELD => (
                format!("DELETE /v1/allocations/{}", held.pop_front().unwrap_or_default()),
                String::new(),
            ),
            _ => (
                "POST /v1/allocations".into(),
                format!(r#"{{"id":"{id}","request":"{}"}}"#, TYPES[times.len() % 3]),
            ),
        };
        let request = head(&line, body.len()) + "\r\n" + &body;
        let sent = Instant::now();
        stream.write_all(request.as_bytes()).await?;
        headers.clear();
        while stream.read_line(&mut headers).await? > 2 {}
        assert!(headers.starts_with("HTTP/1.1 200"), "{headers}");
        let length =
            headers.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut reply = vec![0; length.expect("the reply has a length")];
        stream.read_exact(&mut reply).await?;
        times.push(sent.elapsed());
        if work == Work::Mixed
            && !body.is_empty()
            && String::from_utf8_lossy(&reply).contains(r#""admitted":true"#)
        {
            held.push_back(id);
        }
    }
    Ok(times)
}

/// `lossnet serve` with a ledger of its own.
struct Service {
    process: Child,
    address: SocketAddr,
}

impl Service {
    fn start(command: &Path, policy: &Path, state: &Path) -> Self {
        let mut process = Command::new(command)
            .args(["serve", "--listen", "127.0.0.1:0", "--state"])
            .args([state, policy])
            .env_remove("LOSSNET_TOKEN")
            .stderr(Stdio::piped())
            .spawn()
            .expect("the command runs");
        let said = std::io::BufReader::new(process.stderr.take().expect("it is piped"));
        let mut lines = said.lines().map_while(Result::ok).inspect(|line| eprintln!("{line}"));
        let address =
            lines.find_map(|line| line.strip_prefix("Listening on http://")?.parse().ok());
        Self { process, address: address.expect("it starts") }
    }

    /// One turn of all the clients. Returns the time of each reply.
    fn load(&self, work: Work, turn: u64) -> Vec<Duration> {
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime");
        let clients: Vec<_> = (0..CLIENTS)
            .map(|number| runtime.spawn(client(self.address, work, turn * CLIENTS + number)))
            .collect();
        let replies = |task| runtime.block_on(task);
        clients
            .into_iter()
            .map(replies)
            .flat_map(|own| own.expect("no panic").expect("a reply"))
            .collect()
    }

    fn send(&self, text: &str) -> std::net::TcpStream {
        let mut stream = std::net::TcpStream::connect(self.address).expect("a connection");
        stream.write_all(text.as_bytes()).expect("it takes a request");
        stream
    }

    /// The median seconds to a reply on a new connection.
    fn delay(&self, line: &str, body: &str) -> f64 {
        let mut times = Vec::from_iter((0..21).map(|_| {
            let (started, mut reply) = (Instant::now(), String::new());
            let request = head(line, body.len()) + "Connection: close\r\n\r\n" + body;
            self.send(&request).read_to_string(&mut reply).expect("a reply");
            assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");
            started.elapsed()
        }));
        times.sort();
        times[times.len() / 2].as_secs_f64()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn this_build() -> PathBuf {
    std::env::var_os("LOSSNET_COMMAND").map(PathBuf::from).unwrap_or_else(|| {
        let flags = ["build", "--quiet", "--release", "--locked", "-p", "lossnet-cli"];
        assert!(Command::new(env!("CARGO")).args(flags).status().is_ok_and(|own| own.success()));
        Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("release").join("lossnet")
    })
}

pub fn throughput() -> lossnet::Result<()> {
    // The system's temporary folder may be in memory, where a sync costs nothing.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a folder");
    let policy = folder.path().join("policy.json");
    lossnet_io::write_policy(
        &policy,
        &policies(&example("call-centre", 400.), &["prices"], &settings(1, None))[0],
    )
    .expect("a file");
    let start = |command: &Path, name| Service::start(command, &policy, &folder.path().join(name));
    let own = start(&this_build(), "own");
    let released = std::env::var_os("LOSSNET_RELEASED").map(|old| start(old.as_ref(), "released"));
    compare(&own, released.as_ref());
    stall(&own);
    Ok(())
}

fn compare(own: &Service, released: Option<&Service>) {
    let works = [
        ("the health route", Work::Health),
        ("admissions and releases", Work::Mixed),
        ("admissions alone, which fill the pools", Work::Admit),
    ];
    let (mut times, mut ratios) = (works.map(|_| Vec::new()), works.map(|_| Vec::new()));
    // The health route takes a turn before each of the others', so that all see the same machine.
    for (turn, k) in (0..).zip([1, 2].into_iter().flat_map(|k| [0, k].repeat(TURNS as usize))) {
        // Each build goes first in every other turn.
        let old = |first| {
            released.filter(|_| first == (turn % 4 < 2)).map(|old| old.load(works[k].1, turn).len())
        };
        let (before, replies, after) = (old(true), own.load(works[k].1, turn), old(false));
        ratios[k].extend(before.or(after).map(|old| replies.len() as f64 / old as f64));
        times[k].extend(replies);
    }
    heading(&[
        "work",
        "a second",
        "of the health route",
        "median",
        "99th percentile",
        "of the last release's, and the range over turns",
    ]);
    let rates = [0, 1, 2].map(|k| {
        times[k].len() as f64 / (TURN.as_secs_f64() * (TURNS * if k == 0 { 2 } else { 1 }) as f64)
    });
    for ((((name, _), mut times), rate), mut ratios) in
        works.into_iter().zip(times).zip(rates).zip(ratios)
    {
        times.sort();
        ratios.sort_by(f64::total_cmp);
        let [median, tail] =
            [50, 99].map(|share| 1e3 * times[times.len() * share / 100].as_secs_f64());
        let ratio = ratios.first().zip(ratios.last()).map_or(String::new(), |(least, most)| {
            format!("{:.2} ({least:.2} to {most:.2})", mean(ratios.iter().copied()))
        });
        println!(
            "| {name} | {rate:.0} | {:.2} | {median:.2} ms | {tail:.2} ms | {ratio} |",
            rate / rates[0]
        );
    }
}

/// An operator's requests, while clients stall in each of the ways that they can.
fn stall(service: &Service) {
    let requests = [
        ("health", "GET /healthz", ""),
        ("a change of capacity", "PUT /v1/pools/sales-team/capacity", r#"{"capacity":1}"#),
    ];
    let delays = || requests.map(|(_, line, body)| service.delay(line, body));
    let ways = [
        String::new(),
        head("GET /v1/pools", 0),
        head("POST /v1/allocations", 99) + "\r\n{",
        head("PUT /v1/policy", 99) + "\r\n{",
        head("GET /v1/history", 0) + "\r\n",
    ];
    let alone = delays();
    let stalled = Vec::from_iter(ways.iter().cycle().take(STALLED).map(|text| service.send(text)));
    // Exports take the processor until their clients' buffers are full.
    std::thread::sleep(5 * TURN);
    let beside = delays();
    heading(&[
        "request",
        &format!("median beside {} stalled connections", stalled.len()),
        "over that with none",
    ]);
    for (((name, ..), alone), beside) in requests.into_iter().zip(alone).zip(beside) {
        println!("| {name} | {:.2} ms | {:.2} |", 1e3 * beside, beside / alone);
    }
}
