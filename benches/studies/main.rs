//! The measurements behind the tables in the docs. Each study prints Markdown.

mod baselines;
mod measure;
mod proofs;
mod quality;
mod rankings;
mod scale;
mod service;
mod sizing;
mod speed;
mod waiting;

use clap::{Parser, ValueEnum};

/// Set LOSSNET_MODELS to a folder of further reference models to include them.
#[derive(Parser)]
struct Flags {
    #[arg(required = true)]
    studies: Vec<Study>,
    /// Cargo passes it.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Study {
    /// `run` on each reference case: its gap, its bound and its cost
    Reference,
    /// Every policy on the reference networks
    Networks,
    /// `prices` against the optimum on 50 small systems
    Small,
    /// `run` against `index:0.01` on 100 systems of the paper's size
    PaperSized,
    /// R(o) against the LP on 300 systems of the paper's size
    Rankings,
    /// The closed form against the LP on weakly coupled systems
    ClosedForm,
    /// The index policy against R(o) as the scale grows
    Convergence,
    /// `size` against exhaustive search on 30 small systems
    Sizing,
    /// Durable decisions a second, against the health route and the last release
    Service,
    /// Arrivals a second, against the floor and other simulators
    Speed,
    /// The arrivals that an interval needs, against the plain estimator
    Variance,
    /// The fluid bound at a million patterns, against HiGHS
    LargeBound,
    /// Reading, solving and simulating at ten times the size
    Growth,
    #[value(hide = true)]
    GrowthModels,
    /// `run` on the largest public data, in the folder LOSSNET_DATA
    LargeRuns,
    /// With queues, each policy against the optimum on 50 small systems
    SmallQueues,
    /// The bounds and the optimal policy against brute force, on 1,000 random mixes of features
    BruteForce,
    /// Plans for a day of 48 periods, against Erlang C and separate teams
    Staffing,
    /// Arrivals a second at one queue, against SimPy
    QueueSpeed,
    /// The event engine against a C++ program written for one system
    EngineSpeed,
    /// EASY backfilling on a real log, against a C++ program that does only that
    EasySpeed,
    /// Arrivals a second on spectrum, against the floor
    SpectrumSpeed,
}

fn main() -> lossnet::Result<()> {
    Flags::parse().studies.into_iter().try_for_each(|study| match study {
        Study::Reference => quality::reference(),
        Study::Networks => quality::networks(),
        Study::Small => quality::small(),
        Study::PaperSized => quality::paper_sized(),
        Study::Rankings => rankings::random_systems(),
        Study::ClosedForm => rankings::closed_form(),
        Study::Convergence => rankings::convergence(),
        Study::Sizing => sizing::small_systems(),
        Study::Service => service::throughput(),
        Study::Speed => speed::simulation(),
        Study::Variance => speed::variance(),
        Study::LargeBound => scale::large_bound(),
        Study::Growth => scale::growth(),
        Study::GrowthModels => scale::growth_models(),
        Study::LargeRuns => scale::large_runs(),
        Study::SmallQueues => waiting::small(),
        Study::BruteForce => proofs::brute_force(),
        Study::Staffing => waiting::staffing(),
        Study::QueueSpeed => waiting::speed(),
        Study::EngineSpeed => baselines::engine(),
        Study::EasySpeed => baselines::easy(),
        Study::SpectrumSpeed => speed::spectrum(),
    })
}
