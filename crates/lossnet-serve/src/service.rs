//! Starting and stopping.

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::{Mutex, Semaphore, oneshot};

use crate::history::History;
use crate::http::{Guard, Shared, router};
use crate::keeper::{Keeper, wall_clock};
use crate::ledger::{Ledger, file_in};
use crate::problem::{Answer, Code};
use crate::queue::Queue;
use crate::record::{Micros, SECOND};
use crate::rules::Rules;
use crate::{Error, Options};

const DAY: f64 = 86_400.;
/// How long a stop waits for clients that are slow to send or to read.
const GRACE: Duration = Duration::from_secs(5);
const MOST_EXPORTS: usize = 4;

/// A service that has its ledger and its address, and is about to answer.
pub struct Service {
    runtime: Runtime,
    listener: TcpListener,
    address: SocketAddr,
    shared: Arc<Shared>,
    writer: JoinHandle<()>,
    terminated: Pin<Box<dyn Future<Output = ()>>>,
    notes: Vec<String>,
}

impl Service {
    /// Takes the ledger, rebuilds what is held, and listens.
    pub fn start(options: Options) -> Result<Self, Error> {
        let guard = Guard::new(options.token.as_deref(), options.listen)?;
        let policy = lossnet_io::read_policy(&options.policy)
            .map_err(|error| Error::Refused(error.to_string()))?;
        let system = |error| Error::System(format!("cannot start: {error}"));
        let runtime = Runtime::new().map_err(system)?;
        let terminated = runtime.block_on(async { watch_signals() }).map_err(system)?;
        let ledger = Ledger::open(&options.state)?;
        let unheard = |error| {
            Error::Refused(format!(
                "cannot listen on {}: {error}; give --listen another address or port",
                options.listen
            ))
        };
        let listener = runtime.block_on(TcpListener::bind(options.listen)).map_err(unheard)?;
        let mut notes = Vec::new();
        let (keeper, rules, history) =
            resume(ledger, policy, &options, &mut notes).map_err(|problem| {
                let message = format!("{}: {}", file_in(&options.state).display(), problem.error);
                if problem.code == Code::LedgerFailed {
                    Error::System(message)
                } else {
                    Error::Refused(message)
                }
            })?;
        let (queue, writer) = Queue::start(keeper, history.retention);
        let (rules, exports) = (Mutex::new(rules).into(), Semaphore::new(MOST_EXPORTS).into());
        let shared =
            Shared { guard, queue, rules, history, exports, latency: crate::metrics::latency() }
                .into();
        Ok(Self {
            address: listener.local_addr().map_err(system)?,
            runtime,
            listener,
            shared,
            writer,
            terminated,
            notes,
        })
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
        let Self { runtime, listener, shared, writer, terminated, .. } = self;
        runtime.block_on(async {
            let (stopping, stopped) = oneshot::channel::<()>();
            let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
            let server = tokio::spawn(
                axum::serve(listener, router(shared))
                    .with_graceful_shutdown(async { _ = stopped.await })
                    .into_future(),
            );
            let asked = async {
                while !stop() && !writer.is_finished() {
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            };
            tokio::select! { () = terminated => {}, () = asked => {} }
            drop(stopping);
            let _ = tokio::time::timeout(GRACE, server).await;
        });
        drop(runtime);
        if let Err(panic) = writer.join() {
            std::panic::resume_unwind(panic);
        }
    }
}

fn resume(
    ledger: Ledger,
    policy: lossnet::Policy,
    options: &Options,
    notes: &mut Vec<String>,
) -> Answer<(Keeper, Rules, History)> {
    let history = History {
        folder: options.state.clone(),
        origin: ledger.settle(
            "origin",
            None,
            wall_clock() - wall_clock() % (DAY * SECOND) as Micros,
        )?,
        time_unit: ledger.settle("time_unit", options.time_unit, 1.)?,
        retention: (ledger.settle("retention", options.retention, 7. * DAY)? * SECOND) as Micros,
    };
    let (rules, loaded_since) = Rules::at_start(&options.policy, policy, &ledger)?;
    let mut keeper = Keeper::new(ledger, rules.in_force()?, options.seed)?;
    keeper.commit()?;
    notes.push(format!(
        "Deciding by the policy {:?}; requests held: {}.",
        rules.saved.name(),
        keeper.held()
    ));
    notes.extend(loaded_since.then(|| {
        "It was loaded over HTTP, and stands until the file changes or another is loaded.".into()
    }));
    notes.extend((!rules.capacities.is_empty()).then(|| {
        format!("Capacities set over HTTP still hold for {:?}.", rules.capacities.keys())
    }));
    Ok((keeper, rules, history))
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
