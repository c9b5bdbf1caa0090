//! Runs a job without the interpreter's lock, while the calling thread watches for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use lossnet_cli::options::{Declared, FRAME};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;

use crate::spelling::spell;

pyo3::import_exception!(lossnet._errors, InputError);
pyo3::import_exception!(lossnet._errors, LimitError);
pyo3::import_exception!(lossnet._errors, InputWarning);

/// As much as a main thread usually has.
const STACK_BYTES: usize = 8 << 20;
/// How often the calling thread looks for Ctrl-C.
const SIGNAL_POLL: Duration = Duration::from_millis(50);
/// How long Ctrl-C waits for a job to stop. One that takes longer, as inside a linear program, ends
/// in the background.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

/// An error of the library's, as the exception that Python gets.
pub struct Failure(PyErr);

pub type Outcome<T> = Result<T, Failure>;

impl Failure {
    pub fn input(message: impl ToString) -> Self {
        Self(InputError::new_err(message.to_string()))
    }
}

impl From<lossnet::Error> for Failure {
    fn from(error: lossnet::Error) -> Self {
        match error {
            lossnet::Error::Limit(message) => Self(LimitError::new_err(message)),
            lossnet::Error::Interrupted => Self(PyKeyboardInterrupt::new_err(())),
            error => Self::input(error),
        }
    }
}

impl From<lossnet_io::Error> for Failure {
    fn from(error: lossnet_io::Error) -> Self {
        match error {
            lossnet_io::Error::Job(error) => error.into(),
            lossnet_io::Error::Input(fault) if fault.file.as_os_str() == FRAME => {
                // The header is line 1 of the frame's file, and pandas counts rows from 0.
                match fault.line.and_then(|line| line.checked_sub(2)) {
                    Some(row) => Self::input(format!("{FRAME}, at iloc[{row}]: {}", fault.message)),
                    None => Self::input(format!("{FRAME}: {}", fault.message)),
                }
            }
            lossnet_io::Error::Input(_) => Self::input(error),
            error => Self(PyOSError::new_err(error.to_string())),
        }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

/// The `Monitor` of a job. It stops the job on Ctrl-C or on an exception in the user's Python code,
/// and keeps that exception to raise it afterwards.
#[derive(Default)]
pub struct JobMonitor {
    stopped: AtomicBool,
    raised: Mutex<Option<PyErr>>,
    /// They wait here for the calling thread, where Python can tell whose call they are about.
    warnings: Mutex<Vec<String>>,
}

impl JobMonitor {
    /// Stops the job because of a Python exception. Only the first is kept.
    pub fn raise(&self, error: PyErr) -> lossnet::Error {
        self.raised.lock().expect("no panic holds it").get_or_insert(error);
        self.stopped.store(true, Ordering::Relaxed);
        lossnet::Error::Interrupted
    }

    /// Issues the warnings so far. A filter of Python's may make one an exception.
    fn issue_warnings(&self, py: Python) -> PyResult<()> {
        /// Past the package's function, to its caller.
        const STACK_LEVEL: u8 = 2;
        let messages = std::mem::take(&mut *self.warnings.lock().expect("no panic holds it"));
        for message in messages {
            let arguments = (message, py.get_type::<InputWarning>(), STACK_LEVEL);
            py.import("warnings")?.call_method1("warn", arguments)?;
        }
        Ok(())
    }

    /// The exception that stopped the job, if there is one, and otherwise the job's outcome.
    pub fn conclude<T>(&self, outcome: Outcome<T>) -> PyResult<T> {
        self.raised.lock().expect("no panic holds it").take().map_or(Ok(()), Err)?;
        Ok(outcome?)
    }
}

impl lossnet::Monitor for JobMonitor {
    fn interrupted(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }
}

impl lossnet_cli::Front for JobMonitor {
    fn warn(&self, message: &str) {
        self.warnings.lock().expect("no panic holds it").push(message.into());
    }
}

#[derive(Clone, Copy)]
pub enum Threads {
    /// This many threads, or one for each core, none of which holds the interpreter's lock.
    Free(Option<u16>),
    /// One that keeps the interpreter's lock, to call a policy in Python cheaply and in a fixed order.
    Attached,
}

/// How to run a job.
pub struct Setup {
    pub threads: Threads,
    /// The options that the call takes, for its messages to name.
    pub accepted: Vec<Declared>,
}

/// For a call that takes no options.
pub const ALL_CORES: Setup = Setup { threads: Threads::Free(None), accepted: Vec::new() };

/// Runs `work` and waits for it. Each job has its own threads, since those of a shared pool would
/// not survive a fork.
pub fn job<T: Send + 'static>(
    py: Python,
    Setup { threads, accepted }: Setup,
    work: impl FnOnce(&Arc<JobMonitor>) -> Outcome<T> + Send + 'static,
) -> PyResult<T> {
    let count = if let Threads::Free(count) = threads { count.unwrap_or(0) } else { 1 };
    let builder = rayon::ThreadPoolBuilder::new().num_threads(count.into()).stack_size(STACK_BYTES);
    let builder = builder.start_handler(move |_| {
        let accepted = accepted.clone();
        lossnet::spell_options(move |name, value| spell(&accepted, name, value));
    });
    let failed = |error| PyOSError::new_err(format!("cannot start threads: {error}"));
    let pool = builder.build().map_err(failed)?;
    let (monitor, (done, mut waiting)) = (Arc::new(JobMonitor::default()), mpsc::channel());
    let in_worker = monitor.clone();
    pool.spawn(move || {
        let work = AssertUnwindSafe(|| match threads {
            Threads::Attached => Python::attach(|_| work(&in_worker)),
            Threads::Free(_) => work(&in_worker),
        });
        let _ = done.send(catch_unwind(work));
    });
    // Dropping the pool lets its threads end once the work is done.
    drop(pool);
    let mut wait = |time| {
        let waiting = &mut waiting;
        py.detach(move || waiting.recv_timeout(time).ok())
    };
    loop {
        if let Some(outcome) = wait(SIGNAL_POLL) {
            monitor.issue_warnings(py)?;
            return monitor.conclude(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
        } else if let Err(error) = py.check_signals().and_then(|()| monitor.issue_warnings(py)) {
            monitor.stopped.store(true, Ordering::Relaxed);
            wait(STOP_TIMEOUT);
            return Err(error);
        }
    }
}
