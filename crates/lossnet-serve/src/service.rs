//! Starts the service from its options and its ledger, and stops it without losing a decision.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;

use crate::budget::{Budget, to_prepare};
use crate::connections::{Limits, Server, acceptor};
use crate::error::Error;
use crate::history::History;
use crate::http::{Bulk, Guard, Shared, router};
use crate::ledger::{LiveLedger, file_in};
use crate::metrics::Meters;
use crate::problem::{Answer, Code, Problem};
use crate::record::{Micros, SECOND, wall_clock};
use crate::store::{ActivePolicy, AllocationStore, Basis, Queue};

const DAY: f64 = 86_400.;
/// How often the caller is asked whether to stop.
const STOP_POLL: Duration = Duration::from_millis(50);
/// The seconds for which an ended request is remembered.
const DEFAULT_RETENTION: f64 = 7. * DAY;
/// Each thread takes memory. These are enough for exports, scrapes and a change of policy at once.
const BLOCKING_THREADS: usize = 12;
const DEFAULT_CONNECTIONS: usize = 4096;
const DEFAULT_CLIENT_TIMEOUT: Duration = Duration::from_secs(30);

/// How to start a [`Service`].
pub struct Options {
    /// The saved policy.
    pub policy: PathBuf,
    /// The folder of the ledger.
    pub state: PathBuf,
    /// Where to listen.
    pub listen: SocketAddr,
    /// The bearer token that clients must give. Any address but loopback needs one.
    pub token: Option<String>,
    /// The model's unit of time in seconds, if it is not to stay as it was.
    pub time_unit: Option<f64>,
    /// The seconds for which an ended request is remembered, if that is not to stay as it was.
    pub retention: Option<f64>,
    /// The seed of the policy `random`.
    pub seed: u64,
}

/// How clients reach a [`Service`], beyond its [`Options`].
#[derive(Default)]
#[non_exhaustive]
pub struct Access {
    /// A second bearer token, which allows all but changes to the policy and to capacities.
    pub client_token: Option<String>,
    /// The PEM files of a certificate chain and of its private key, to serve HTTPS.
    pub tls: Option<(PathBuf, PathBuf)>,
    /// The most connections, if not 4,096. The limits on open files and on memory may lower it.
    pub max_connections: Option<usize>,
    /// How long a client may stall or stay idle, if not 30 seconds.
    pub client_timeout: Option<Duration>,
}

/// A service that has its ledger and its address, and is about to answer.
pub struct Service {
    runtime: Runtime,
    server: Server,
    address: SocketAddr,
    shared: Arc<Shared>,
    stopping: watch::Sender<bool>,
    writer: JoinHandle<()>,
    terminated: Pin<Box<dyn Future<Output = ()>>>,
    notes: Vec<String>,
}

impl Service {
    /// Takes the ledger, rebuilds what is held, and listens.
    pub fn start(options: Options) -> Result<Self, Error> {
        Self::start_with(options, Access::default())
    }

    /// [`Self::start`], with TLS, a token for clients or other limits on connections.
    pub fn start_with(options: Options, access: Access) -> Result<Self, Error> {
        let guard =
            Guard::new(options.token.as_deref(), access.client_token.as_deref(), options.listen)?;
        let tls = access.tls.as_ref().map(|(chain, key)| acceptor(chain, key)).transpose()?;
        let policy = lossnet_io::read_policy(&options.policy)
            .map_err(|error| Error::Refused(error.to_string()))?;
        let system = |error| Error::System(format!("cannot start: {error}"));
        let runtime = Builder::new_multi_thread()
            .enable_all()
            .max_blocking_threads(BLOCKING_THREADS)
            .build()
            .map_err(system)?;
        let terminated = runtime.block_on(async { watch_signals() }).map_err(system)?;
        let (budget, mut notes) =
            (Budget::new(access.max_connections.unwrap_or(DEFAULT_CONNECTIONS)), Vec::new());
        let limits = limits(&access, &budget, &mut notes);
        let ledger = LiveLedger::open(&options.state, &mut notes)?;
        let cannot_listen = |error| {
            Error::Refused(format!(
                "cannot listen on {}: {error}; give --listen another address or port",
                options.listen
            ))
        };
        let server = runtime
            .block_on(async { Server::bind(options.listen, tls, limits) })
            .map_err(cannot_listen)?;
        let file = file_in(&options.state);
        let unusable = |problem: Problem| {
            let message = format!("{}: {}", file.display(), problem.error);
            match problem.code {
                Code::LedgerFailed => Error::System(message),
                _ => Error::Refused(message),
            }
        };
        let replies = Bulk::new(budget.for_replies() / 2);
        let (own_budget, own_replies) = (budget.clone(), replies.clone());
        let open = move || {
            let (store, history) = resume(ledger, policy, &options, &own_budget, &mut notes)?;
            // A reply about the model takes less memory than its linear program does.
            own_replies.expect(to_prepare(store.allocator().policy().model()));
            Ok((store, (history, notes)))
        };
        let (queue, writer, (history, notes)) = Queue::start(open).map_err(unusable)?;
        let stopping = watch::Sender::new(false);
        let shared = Arc::new(Shared {
            guard,
            queue,
            revising: Arc::default(),
            history,
            replies,
            exports: Bulk::new(budget.for_replies() / 2),
            budget,
            meters: Meters::new(server.displaced.clone()),
            patience: limits.patience,
            stopping: stopping.subscribe(),
        });
        let address = server.address().map_err(system)?;
        Ok(Self { runtime, server, address, shared, stopping, writer, terminated, notes })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What it found in the ledger.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Answers until SIGTERM or until `stop` is true, then finishes what it has begun.
    pub fn run_until(self, stop: impl Fn() -> bool) {
        let Self { runtime, server, shared, stopping, writer, terminated, .. } = self;
        runtime.block_on(async {
            let mut told = stopping.subscribe();
            let stopped = async move { _ = told.changed().await };
            let server = tokio::spawn(server.run(router(shared), stopped));
            let asked = async {
                while !stop() && !writer.is_finished() {
                    tokio::time::sleep(STOP_POLL).await;
                }
            };
            tokio::select! { () = terminated => {}, () = asked => {} }
            stopping.send_replace(true);
            let _ = server.await;
        });
        drop(runtime);
        if let Err(panic) = writer.join() {
            std::panic::resume_unwind(panic);
        }
    }
}

fn limits(access: &Access, budget: &Budget, notes: &mut Vec<String>) -> Limits {
    let mut connections = access.max_connections.unwrap_or(DEFAULT_CONNECTIONS);
    let ceilings = [
        (budget.most_connections(), "the free memory"),
        (Limits::descriptors(), "the limit on open files"),
    ];
    if let Some((most, cause)) = ceilings.into_iter().min().filter(|&(most, _)| most < connections)
    {
        connections = most;
        notes.push(format!("Connections are limited to {} by {cause}.", most.max(1)));
    }
    let patience = access.client_timeout.unwrap_or(DEFAULT_CLIENT_TIMEOUT);
    Limits { connections: connections.max(1), patience }
}

/// Rebuilds the state from the ledger, and stores the settings of this start in it.
fn resume(
    ledger: LiveLedger,
    policy: lossnet::Policy,
    options: &Options,
    budget: &Budget,
    notes: &mut Vec<String>,
) -> Answer<(AllocationStore, History)> {
    let midnight = wall_clock() - wall_clock() % (DAY * SECOND) as Micros;
    let origin = ledger.resolve_setting("origin", None, midnight)?;
    let time_unit = ledger.resolve_setting(
        "time_unit",
        options.time_unit.or(policy.model().provenance().time_unit),
        1.,
    )?;
    let retention = (ledger.resolve_setting("retention", options.retention, DEFAULT_RETENTION)?
        * SECOND) as Micros;
    let history = History { file: file_in(&options.state), origin, time_unit };
    let (active, loaded_since) = ActivePolicy::at_start(&options.policy, policy, &ledger)?;
    let basis = Basis { seed: options.seed, origin, time_unit };
    let mut store = AllocationStore::new(ledger, active, basis, retention, budget.clone())?;
    store.commit()?;
    let active = &store.active;
    notes.push(format!(
        "Deciding by the policy {:?}; requests held: {}.",
        active.saved.name(),
        store.held()
    ));
    notes.extend((store.waiting() > 0).then(|| format!("Requests waiting: {}.", store.waiting())));
    notes.extend(loaded_since.then(|| {
        "It was loaded over HTTP, and stands until the file changes or another is loaded.".into()
    }));
    notes.extend((!active.capacities.is_empty()).then(|| {
        format!("Capacities set over HTTP still hold for {:?}.", active.capacities.keys())
    }));
    Ok((store, history))
}

/// Returns a future that ends on SIGTERM.
fn watch_signals() -> std::io::Result<Pin<Box<dyn Future<Output = ()>>>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        // Past a limit on the size of files, a write must fail and not end the process.
        const SIGXFSZ: i32 = 25;
        drop(signal(SignalKind::from_raw(SIGXFSZ))?);
        let mut terminate = signal(SignalKind::terminate())?;
        Ok(Box::pin(async move { _ = terminate.recv().await }))
    }
    #[cfg(not(unix))]
    Ok(Box::pin(std::future::pending()))
}
