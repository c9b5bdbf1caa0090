//! How near `size` comes to the best capacities.

use lossnet::Result;
use lossnet_studies::{exhaustive, random};

use crate::{heading, mean, percent};

pub fn small_systems() -> Result<()> {
    let models = (0..).map(random::small).filter(|model| model.pools().len() <= 3).take(30);
    let shortfalls = models
        .map(|model| exhaustive::shortfalls(&model, if model.pools().len() == 2 { 14 } else { 7 }));
    let shortfalls = shortfalls.collect::<Result<Vec<_>>>()?;
    heading(&["aim", "systems", "within 1%", "mean shortfall", "worst"]);
    for (k, aim) in ["profit", "revenue", "cost"].into_iter().enumerate() {
        let own: Vec<f64> = shortfalls.iter().filter_map(|own| own[k]).collect();
        let (near, worst) = (
            own.iter().filter(|&&share| share <= 0.01).count(),
            own.iter().copied().fold(0., f64::max),
        );
        println!(
            "| {aim} | {} | {near} | {} | {} |",
            own.len(),
            percent(mean(own.iter().copied())),
            percent(worst)
        );
    }
    Ok(())
}
