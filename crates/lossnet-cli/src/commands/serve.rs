//! `lossnet serve`: starts the HTTP service of `lossnet-serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use lossnet_io::TimeUnit;
use lossnet_serve::{Access, Options, Service};

use crate::failure::{Failure, Outcome};
use crate::progress::Progress;

#[derive(Args)]
pub struct Serve {
    /// A policy saved by `lossnet run MODEL -o POLICY.json`
    #[arg(value_name = "POLICY.json")]
    policy: PathBuf,
    /// The folder of the ledger; it is made if need be
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// Where to listen; any address but loopback needs a token
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:8642", value_parser = address)]
    listen: SocketAddr,
    /// A file that holds the bearer token [default: the variable LOSSNET_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A file with a second token, which cannot change the policy or capacities [default: the variable LOSSNET_CLIENT_TOKEN]
    #[arg(long, value_name = "FILE")]
    client_token_file: Option<PathBuf>,
    /// Serve HTTPS with this PEM certificate, followed by its chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The most connections; past it, the one that has waited longest for its client is closed [default: 4096]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_connections: Option<u32>,
    /// How long a client may stay idle, take over its headers or its body, or leave a reply unread [default: 30s]
    #[arg(long, value_name = "LENGTH", value_parser = length, allow_hyphen_values = true)]
    client_timeout: Option<f64>,
    /// The model's unit of time, for its clock and history: ms, s, min, h, d [default: its time_unit, or as at the last start, or s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// How long a request is remembered after it has ended, such as 12h or 30d [default: as at the last start, or 7d]
    #[arg(long, value_name = "LENGTH", value_parser = length, allow_hyphen_values = true)]
    retention: Option<f64>,
    /// The seed of the policy random
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "give an address and a port, such as 127.0.0.1:8642".into())
}

/// In seconds.
fn length(text: &str) -> Result<f64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let seconds = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(unit.parse::<TimeUnit>().ok())
        .map(|(number, unit)| number * unit.seconds());
    seconds
        .filter(|seconds| (1.0..=4e9).contains(seconds))
        .ok_or_else(|| "give a number and a unit, from 1s to 100 years, such as 12h or 30d".into())
}

/// The token in a file, or else in a variable of the environment.
fn token(file: Option<&Path>, variable: &str) -> Outcome<Option<String>> {
    let Some(file) = file else {
        return Ok(std::env::var_os(variable).map(|token| token.to_string_lossy().into_owned()));
    };
    std::fs::read_to_string(file).map(Some).map_err(|error| {
        Failure::input(format!(
            "{}: cannot be read: {error}; give a file of plain text that holds the token",
            file.display()
        ))
    })
}

impl Serve {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let mut access = Access::default();
        access.client_token = token(self.client_token_file.as_deref(), "LOSSNET_CLIENT_TOKEN")?;
        access.tls = self.tls_cert.zip(self.tls_key);
        access.max_connections = self.max_connections.map(|most| most as usize);
        access.client_timeout = self.client_timeout.map(Duration::from_secs_f64);
        let scheme = if access.tls.is_some() { "https" } else { "http" };

        let time_unit = self.time_unit.map(TimeUnit::seconds);
        let options = Options {
            policy: self.policy,
            state: self.state,
            listen: self.listen,
            token: token(self.token_file.as_deref(), "LOSSNET_TOKEN")?,
            time_unit,
            retention: self.retention,
            seed: self.seed,
        };
        let service = Service::start_with(options, access)?;
        service.notes().iter().for_each(|note| progress.say(note));
        progress.say(&format!("Listening on {scheme}://{}", service.address()));
        service.run_until(|| progress.take_interruption());
        Ok("".into())
    }
}
