//! The measurements behind the tables in the docs. Each study prints Markdown.

mod quality;
mod rankings;

use clap::{Parser, ValueEnum};

/// Set LOSSNET_MODELS to a folder of further reference models to include them.
#[derive(Parser)]
struct Flags {
    #[arg(required = true)]
    studies: Vec<Study>,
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
    })
}

fn heading(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

fn percent(share: f64) -> String {
    format!("{:.2}%", 100. * share)
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// Runs `job` on one thread, so that its wall time is its processor time.
fn timed<T: Send>(job: impl FnOnce() -> T + Send) -> (T, f64) {
    let thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread");
    let started = std::time::Instant::now();
    // A plain thread waits for it: a rayon worker would start other work meanwhile.
    let result =
        std::thread::scope(|scope| scope.spawn(|| thread.install(job)).join().expect("no panic"));
    (result, started.elapsed().as_secs_f64())
}
