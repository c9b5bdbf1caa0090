//! Time and memory on large models. Memory is read from Linux's /proc, and is the peak so far.

use std::io::Write;
use std::path::PathBuf;

use lossnet::{Model, Result, Settings};
use lossnet_io::{ClusterOptions, ModelFile, NetworkOptions};
use lossnet_studies::{large, settings};

use crate::measure::{heading, peer, percent, timed};
use crate::speed::{floor, speed};

/// The peak since the last call, in MB.
fn peak_memory() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    line.and_then(|line| line.trim_end_matches("kB").trim().parse::<f64>().ok())
        .map_or(f64::NAN, |kb| kb / 1e3)
}

/// The fluid LP as lines of (row, column, coefficient): row 0 is the objective, column 0 the limits.
fn write_program(model: &Model, out: impl Write) -> std::io::Result<()> {
    let mut out = std::io::BufWriter::new(out);
    let (pools, mut column) = (model.pools().len(), 0);
    for (l, request) in model.requests().iter().enumerate() {
        writeln!(out, "{} 0 1", 1 + pools + l)?;
        for pattern in &request.patterns {
            column += 1;
            writeln!(
                out,
                "0 {column} {}\n{} {column} 1",
                request.rate * request.reward,
                1 + pools + l
            )?;
            for (pool, units) in &pattern.uses {
                let row = 1 + pool[1..].parse::<usize>().expect("pools are named by number");
                writeln!(
                    out,
                    "{row} {column} {}",
                    *units as f64 * request.rate * pattern.mean_holding
                )?;
            }
        }
    }
    model.pools().iter().enumerate().try_for_each(|(j, pool)| {
        writeln!(out, "{} 0 {}", 1 + j, pool.capacity.unwrap_or_default())
    })
}

pub fn large_bound() -> Result<()> {
    let model = large::sparse(100_000, 10, 2000, 1);
    let (fluid, seconds) = timed(1, || lossnet::fluid_bound(&model));
    heading(&["1,000,000 patterns", "seconds", "bound", "certified gap", "MB, model included"]);
    println!(
        "| lossnet | {seconds:.1} | {:.1} | {:.1e} | {:.0} |",
        fluid.bound,
        1. - fluid.attained / fluid.bound,
        peak_memory()
    );
    let file = tempfile::NamedTempFile::new().expect("a scratch file");
    write_program(&model, &file).expect("room for the scratch file");
    // HiGHS may need hours, so it is stopped once the ratio is plain.
    let limit = (10. * seconds).max(60.).to_string();
    match peer(&["highs", &file.path().to_string_lossy(), &limit]).as_deref() {
        Some(&[theirs, value]) if value.is_finite() => {
            println!("| HiGHS | {theirs:.1} | {value:.1} | | |")
        }
        Some(&[theirs, _]) => println!("| HiGHS | stopped unsolved at {theirs:.0} | | | |"),
        _ => {}
    }
    Ok(())
}

/// The factors on the patterns, types and pools.
const SIZES: [usize; 2] = [1, 10];

/// Writes the models for `growth` in the working directory.
pub fn growth_models() -> Result<()> {
    for size in SIZES {
        lossnet_io::write_model(
            format!("{size}.toml"),
            &large::sparse(2000 * size, 10, 40 * size, 1),
        )
        .expect("room for the scratch file");
    }
    Ok(())
}

pub fn growth() -> Result<()> {
    // Another process writes them, since this one would keep the memory that it took.
    let folder = tempfile::tempdir().expect("a scratch folder");
    let mut writer = std::process::Command::new(std::env::current_exe().expect("this program"));
    assert!(
        writer
            .arg("growth-models")
            .current_dir(&folder)
            .status()
            .is_ok_and(|status| status.success())
    );
    heading(&[
        "patterns",
        "read: seconds",
        "MB",
        "solve: seconds",
        "MB",
        "simulate: ns an arrival",
        "MB",
    ]);
    for size in SIZES {
        let file = folder.path().join(format!("{size}.toml"));
        peak_memory();
        let (model, reading) =
            timed(1, || ModelFile::read(&file).expect("it was just written").model().clone());
        let (read_memory, mut plain) = (peak_memory(), settings(1, 1_000_000));
        (plain.bound_seconds, plain.tuning_arrivals) = (0., Some(0));
        let (solved, solving) =
            timed(1, || lossnet::solve(&model, lossnet::Method::Lp, &plain, &()));
        let solve_memory = solved.map(|_| peak_memory())?;
        let cost = 1e9 / speed(&model, "prices", &plain, 1)?;
        println!(
            "| {} | {reading:.2} | {read_memory:.0} | {solving:.1} | {solve_memory:.0} | {cost:.0} | {:.0} |",
            20_000 * size,
            peak_memory()
        );
    }
    Ok(())
}

pub fn large_runs() -> Result<()> {
    let Some(data) = std::env::var_os("LOSSNET_DATA").map(PathBuf::from) else { return Ok(()) };
    let (mut network, mut cluster) = (NetworkOptions::default(), ClusterOptions::default());
    (network.capacity, network.load) = (Some(100.), Some(0.8));
    cluster.resources = vec![("gpu".into(), "num_gpu*gpu_milli/1000".into())];
    cluster.prices =
        vec![("gpu".into(), 2.), ("cpu_milli".into(), 4e-5), ("memory_mib".into(), 5e-6)];
    cluster.labels = vec![("model".into(), "gpu_spec".into())];
    cluster.history.log.time_unit = "s".parse().ok();
    let trace = |file: &str| data.join("alibaba-gpu-2023").join(file);
    let models = [
        ("SNDlib brain", lossnet_io::import_network(data.join("sndlib/brain.xml"), &network)),
        (
            "Alibaba, 1,523 machines",
            lossnet_io::import_cluster(
                trace("openb_node_list_all_node.csv"),
                trace("openb_pod_list_default.csv"),
                &cluster,
            ),
        ),
    ];
    let floor = floor();
    heading(&[
        "default `run`",
        "recommended",
        "gap",
        "first-fit's",
        "billion floor arrivals",
        "MB",
    ]);
    for (name, imported) in models {
        let model = imported.expect("the public files").model;
        peak_memory();
        let (found, seconds) = timed(1, || lossnet::run(&model, &Settings::default(), &()));
        let found = found?;
        let (best, first_fit) =
            (found.estimate().expect("not interrupted"), &found.simulation.policies[0]);
        println!(
            "| {name} | `{}` | {} | {} | {:.1} | {:.0} |",
            best.name,
            percent(best.gap),
            percent(first_fit.gap),
            seconds * floor / 1e9,
            peak_memory()
        );
    }
    Ok(())
}
