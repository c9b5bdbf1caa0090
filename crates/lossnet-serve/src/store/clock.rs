//! The ledger's clock, which runs at the pace of real time and never steps.
//!
//! All times in the ledger are on this clock, so durations, leases and the retention stay true when
//! someone sets the system's clock. The two agree at first. What the system's is ahead by is the
//! *skew*, which is added wherever a time of day is meant: in replies, and for the policy.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::tell_operator;
use crate::ledger::Ledger;
use crate::record::{Micros, Record, SECOND, wall_clock};

/// A smaller difference between the clocks is not taken for a step.
const LEAST_STEP: Micros = 250_000;

#[derive(Default, Serialize, Deserialize)]
pub struct Clock {
    /// Which start of the machine `offset` is for.
    boot: Option<String>,
    /// The ledger's time less the machine's uptime.
    offset: Micros,
    /// Each step of the system's clock: when, and the skew from then on.
    steps: Vec<(Micros, Micros)>,
    /// Times between two boots, for whose length there is only the word of the system's clock. They do
    /// not count towards the retention.
    gaps: Vec<Range<Micros>>,
    /// The latest instant that was given out.
    #[serde(skip)]
    last: Micros,
    /// Whether the ledger has all of the above.
    #[serde(skip)]
    pub saved: bool,
}

/// A time that nobody can set. On Linux it goes on through a suspension, and between processes.
fn uptime() -> Micros {
    #[cfg(target_os = "linux")]
    {
        let time = rustix::time::clock_gettime(rustix::time::ClockId::Boottime);
        time.tv_sec * 1_000_000 + time.tv_nsec as Micros / 1000
    }
    #[cfg(not(target_os = "linux"))]
    {
        use std::{sync::LazyLock, time::Instant};
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed().as_micros() as Micros
    }
}

impl Clock {
    /// Goes on from where the ledger's clock was.
    pub fn resume(ledger: &Ledger, retention: Micros) -> rusqlite::Result<Self> {
        let (stored, latest) = (ledger.json_setting::<Self>("clock")?, ledger.latest()?);
        // Earlier versions kept leases on the system's clock, even when it had fallen behind theirs.
        if stored.is_none() && latest > wall_clock() {
            ledger.postpone_leases(latest - wall_clock())?;
        }
        let mut clock = stored.unwrap_or_default();
        let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok();
        if boot.is_none() || boot != clock.boot {
            let now = wall_clock() - clock.skew();
            // A gap with no change in it or after it is the start of this one.
            clock.gaps.retain(|gap| gap.start < latest);
            clock.gaps.extend((0 < latest && latest < now).then_some(latest..now));
            (clock.boot, clock.offset) = (boot, now - uptime());
        }
        clock.offset = clock.offset.max(latest - uptime());
        clock.last = latest;
        let horizon = clock.horizon(retention);
        clock.gaps.retain(|gap| gap.end > horizon);
        clock.notice_step(ledger)?;
        Ok(clock)
    }

    /// The time of the last change, or later.
    pub fn now(&self) -> Micros {
        (uptime() + self.offset).max(self.last)
    }

    /// An instant that no other change has.
    pub fn tick(&mut self) -> Micros {
        self.last = self.now().max(self.last + 1);
        self.last
    }

    pub fn skew(&self) -> Micros {
        self.skew_at(Micros::MAX)
    }

    fn skew_at(&self, time: Micros) -> Micros {
        let before = self.steps.partition_point(|&(at, _)| at <= time);
        self.steps[..before].last().map_or(0, |&(_, skew)| skew)
    }

    /// Compares the two clocks, and records a step of the system's.
    pub fn notice_step(&mut self, ledger: &Ledger) -> rusqlite::Result<()> {
        // The thread may be held up between readings, so they give only a range for the skew.
        let (before, wall, after) = (uptime(), wall_clock(), uptime());
        let (least, most) = (wall - after - self.offset, wall - before - self.offset);
        if (least - LEAST_STEP..most + LEAST_STEP).contains(&self.skew()) {
            return Ok(());
        }
        let oldest = ledger.oldest()?.unwrap_or(Micros::MAX);
        let outdated = self.steps.partition_point(|&(at, _)| at <= oldest).saturating_sub(1);
        tell_operator(format!(
            "warning: the system's clock has stepped by {:+.1} s. Durations, leases and the retention are not affected.",
            (least - self.skew()) as f64 / SECOND
        ));
        let step = (self.tick(), least);
        self.steps.drain(..outdated);
        self.steps.push(step);
        self.saved = false;
        Ok(())
    }

    /// The time before which an ended request is older than the retention.
    pub fn horizon(&self, retention: Micros) -> Micros {
        self.gaps.iter().rev().fold(self.now() - retention, |horizon, gap| {
            if horizon < gap.end { horizon - (gap.end - gap.start) } else { horizon }
        })
    }

    /// A record as clients see it. Its times are by the system's clock as that was at the decision, so
    /// they never change and their differences are true. A running lease is by the clock as it is now.
    pub fn show(&self, record: Record) -> Record {
        let then = self.skew_at(record.decided_at);
        let lease = if record.state.is_live() { self.skew() } else { then };
        Record {
            decided_at: record.decided_at + then,
            started_at: record.started_at.map(|start| start + then),
            ended_at: record.ended_at.map(|end| end + then),
            expires_at: record.expires_at.map(|end| end + lease),
            ..record
        }
    }
}
