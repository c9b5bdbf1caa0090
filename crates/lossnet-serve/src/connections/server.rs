//! Accepts connections and serves each, within limits.
//!
//! At the limit, a new connection takes the place of the one that has waited longest for its client.
//! To turn the new one away would let stalled clients shut out the operator.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::{Duration, Instant};

use axum::Router;
use futures_util::FutureExt;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use hyper_util::service::TowerToHyperService;
use prometheus_client::metrics::counter::Counter;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::{AbortHandle, Id, JoinError, JoinSet};
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutWriter;
use tokio_rustls::TlsAcceptor;

use super::activity::Activity;
use crate::error::tell_operator;

/// How long a stop waits for clients that are slow to send or to read.
const GRACE: Duration = Duration::from_secs(5);
/// The size of a connection's buffers, and so of a request's headers.
const BUFFER: usize = 32 << 10;
/// The descriptors that are kept for the ledger, exports and the runtime.
const OWN_DESCRIPTORS: u64 = 48;
const BACKLOG: u32 = 1024;
const PAUSE: Duration = Duration::from_millis(10);
const BETWEEN_WARNINGS: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: usize,
    /// How long a client may stay idle, take over a handshake or headers, or leave a reply unread.
    pub patience: Duration,
}

impl Limits {
    /// The connections that the limit on open files allows.
    pub fn descriptors() -> usize {
        #[cfg(unix)]
        let most = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
        #[cfg(not(unix))]
        let most: Option<u64> = None;
        most.map_or(usize::MAX, |most| most.saturating_sub(OWN_DESCRIPTORS) as usize)
    }
}

pub struct Server {
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    limits: Limits,
    tasks: JoinSet<()>,
    open: HashMap<Id, (Activity, AbortHandle)>,
    warned: Option<Instant>,
    /// The connections that were closed to make room.
    pub displaced: Counter,
}

impl Server {
    /// Needs a runtime.
    pub fn bind(address: SocketAddr, tls: Option<TlsAcceptor>, limits: Limits) -> io::Result<Self> {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // On Windows this would let a second process take the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        Ok(Self {
            listener: socket.listen(BACKLOG)?,
            tls,
            limits,
            tasks: JoinSet::new(),
            open: HashMap::new(),
            warned: None,
            displaced: Counter::default(),
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until `stop`, and then lets running requests finish.
    pub async fn run(mut self, router: Router, stop: impl Future) {
        let graceful = GracefulShutdown::new();
        tokio::select! { _ = stop => {}, () = self.accept(&router, &graceful) => {} }
        drop(self.listener);
        let _ = timeout(GRACE, graceful.shutdown()).await;
    }

    async fn accept(&mut self, router: &Router, graceful: &GracefulShutdown) {
        loop {
            let accepted = self.listener.accept().await;
            while let Some(ended) = self.tasks.try_join_next_with_id() {
                self.forget(ended);
            }
            match accepted {
                Ok((stream, _)) => {
                    while self.open.len() >= self.limits.connections {
                        self.warn(format!(
                            "{} connections are open, which is the limit, so those that have waited longest are being closed",
                            self.open.len()
                        ));
                        self.make_room().await;
                    }
                    self.spawn(stream, router, graceful.watcher());
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                // The system is short of descriptors or of memory.
                Err(error) => {
                    self.warn(format!("a connection could not be accepted: {error}"));
                    self.make_room().await;
                }
            }
        }
    }

    fn forget(&mut self, ended: Result<(Id, ()), JoinError>) {
        self.open.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
    }

    /// Closes the connection that has waited longest for its client, or pauses if none waits.
    async fn make_room(&mut self) {
        let waiting =
            self.open.values().filter_map(|(own, task)| Some((own.waiting_since()?, task)));
        let Some((_, task)) = waiting.min_by_key(|&(since, _)| since) else {
            return sleep(PAUSE).await;
        };
        task.abort();
        self.displaced.inc();
        if let Some(ended) = self.tasks.join_next_with_id().await {
            self.forget(ended);
        }
    }

    fn warn(&mut self, warning: String) {
        if self.warned.is_none_or(|last| last.elapsed() >= BETWEEN_WARNINGS) {
            self.warned = Some(Instant::now());
            tell_operator(format!("warning: {warning}."));
        }
    }

    fn spawn(&mut self, stream: TcpStream, router: &Router, stopping: Watcher) {
        let (activity, patience) = (Activity::new(), self.limits.patience);
        let connection =
            Connection { router: router.clone(), activity: activity.clone(), patience, stopping };
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(patience));
        let stream = Box::pin(stream);
        let task = match self.tls.clone() {
            None => self.tasks.spawn(connection.serve(stream)),
            Some(tls) => self.tasks.spawn(async move {
                if let Ok(Ok(stream)) = timeout(patience, tls.accept(stream)).await {
                    connection.serve(stream).await;
                }
            }),
        };
        self.open.insert(task.id(), (activity, task));
    }
}

struct Connection {
    router: Router,
    activity: Activity,
    patience: Duration,
    stopping: Watcher,
}

impl Connection {
    async fn serve(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let (router, activity) = (TowerToHyperService::new(self.router), &self.activity);
        let service = service_fn(|mut request: hyper::Request<hyper::body::Incoming>| {
            activity.work();
            request.extensions_mut().insert(activity.clone());
            router.call(request).inspect(|_| activity.wait())
        });
        // The time for headers runs from the end of the reply before, so it ends idle connections too.
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.patience)
            .max_buf_size(BUFFER)
            .max_header_size(BUFFER)
            .serve_connection(TokioIo::new(stream), service);
        // An error here is the client's own: it went away, stalled, or did not speak HTTP.
        let _ = pin!(self.stopping.watch(connection)).await;
    }
}
