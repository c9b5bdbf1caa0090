//! How good the policies and the bound are. The random systems have seeds that no test uses.

use lossnet::{Model, Result, Settings};
use lossnet_studies::{policies, random, reference, settings};
use rayon::prelude::*;

use crate::measure::{heading, mean, percent, timed};

const FIRST_SEED: u64 = 5000;

pub fn reference() -> Result<()> {
    heading(&[
        "model",
        "scale",
        "recommended",
        "gap",
        "best known",
        "tight bound's gap",
        "guarantee",
        "cost, in first-fit arrivals",
    ]);
    let row = |(case, model): &(reference::Case, Model)| {
        let (found, seconds) = timed(1, || lossnet::run(model, &Settings::default(), &()));
        let (found, yardstick) = (found?, settings(1, 10_000_000));
        let first_fit = policies(model, &["first-fit"], &yardstick);
        let (simulated, yardstick) =
            timed(1, || lossnet::simulate(model, &first_fit, &yardstick, &()));
        let simulated =
            simulated.map(|s| s.policies[0].arrivals + s.warm_up * s.replications as u64)?;
        let (best, tight) =
            (found.estimate().expect("not interrupted"), 1. - found.tight_bound / case.bound);
        Ok(format!(
            "| {} | {} | `{}` | {} ± {:.2} | {:.1}% | {} | {} | {:.0} million |",
            case.file.trim_end_matches(".toml"),
            case.scale,
            best.name,
            percent(best.gap),
            100. * best.ci95 / case.bound,
            100. * case.best_known_gap,
            percent(tight),
            found.guarantee.map_or("none".into(), percent),
            simulated as f64 / 1e6 * seconds / yardstick
        ))
    };
    reference::cases()
        .par_iter()
        .with_max_len(1)
        .map(row)
        .collect::<Result<Vec<_>>>()?
        .iter()
        .for_each(|row| println!("{row}"));
    Ok(())
}

pub fn networks() -> Result<()> {
    const NAMES: [&str; 9] = [
        "prices",
        "trunk-reservation",
        "bid-price",
        "least-loaded",
        "best-fit",
        "first-fit",
        "random",
        "index",
        "index-lp",
    ];
    heading(&[&["model"], &NAMES[..], &["widest interval"]].concat());
    for (case, model) in reference::cases().iter().filter(|case| case.1.requests().len() > 100) {
        let settings = settings(1, 4_000_000);
        let found =
            lossnet::simulate(model, &policies(model, &NAMES, &settings), &settings, &())?.policies;
        let gaps: Vec<String> = found.iter().map(|policy| percent(policy.gap)).collect();
        let widest = found.iter().map(|policy| policy.ci95 / case.bound).fold(0., f64::max);
        println!(
            "| {} | {} | ± {:.2} |",
            case.file.trim_end_matches(".toml"),
            gaps.join(" | "),
            100. * widest
        );
    }
    Ok(())
}

pub fn small() -> Result<()> {
    const NAMES: [&str; 5] = ["prices", "trunk-reservation", "index", "first-fit", "optimal"];
    let revenues = |seed| {
        let model = random::small(seed);
        Ok(lossnet::exact(&model, &policies(&model, &NAMES, &Settings::default()), &())?.policies)
    };
    let values =
        (FIRST_SEED..FIRST_SEED + 50).into_par_iter().map(revenues).collect::<Result<Vec<_>>>()?;
    heading(&["policy", "mean shortfall", "worst"]);
    for (k, name) in NAMES[..4].iter().enumerate() {
        let shortfalls = values.iter().map(|values| 1. - values[k].revenue / values[4].revenue);
        println!(
            "| `{name}` | {} | {} |",
            percent(mean(shortfalls.clone())),
            percent(shortfalls.fold(0., f64::max))
        );
    }
    Ok(())
}

pub fn paper_sized() -> Result<()> {
    let gaps = |seed| {
        let (model, mut settings) =
            (random::paper_sized(seed).scaled(10., 1.)?, Settings::default());
        settings.bound_seconds = 0.5;
        let found = lossnet::run(&model, &settings, &())?;
        let best = found.estimate().expect("not interrupted");
        let index = &lossnet::simulate(
            &model,
            &policies(&model, &["index:0.01"], &settings),
            &settings,
            &(),
        )?
        .policies[0];
        let worse = index.revenue - best.revenue > best.ci95.hypot(index.ci95);
        Ok([best.gap, index.gap, 1. - found.tight_bound / found.simulation.bound, f64::from(worse)])
    };
    let gaps =
        (FIRST_SEED..FIRST_SEED + 100).into_par_iter().map(gaps).collect::<Result<Vec<_>>>()?;
    let [best, index, tight, worse] = [0, 1, 2, 3].map(|k| mean(gaps.iter().map(|gaps| gaps[k])));
    heading(&[
        "mean gap: recommended",
        "`index:0.01`",
        "tight bound",
        "systems where `index:0.01` wins beyond noise",
    ]);
    println!(
        "| {} | {} | {} | {:.0} |",
        percent(best),
        percent(index),
        percent(tight),
        100. * worse
    );
    Ok(())
}
