//! What is valid in a model but probably not meant.

use super::definition::Model;
use crate::error::Finding;

impl Model {
    /// What is valid but probably not meant, such as a pattern that can never fit.
    pub fn warnings(&self) -> Vec<Finding> {
        let mut found = Vec::new();
        for (l, request) in self.requests().iter().enumerate() {
            if request.patterns.is_empty() {
                let message =
                    format!("{:?} has no patterns, so it is always blocked", request.name);
                found.push(Finding::new(&[&"requests", &l, &"patterns"], message));
            }
            for (k, pattern) in request.patterns.iter().enumerate() {
                let mut warn = |what: String| {
                    let message = format!(
                        "pattern {:?} of {:?} {what}",
                        request.pattern_name(k),
                        request.name
                    );
                    found.push(Finding::new(&[&"requests", &l, &"patterns", &k], message));
                };
                let short = self.held(pattern).find_map(|(j, units)| {
                    let pool = &self.pools()[j];
                    let (copies, count) =
                        (pattern.copies(pool), pool.on.as_ref().map_or(1, |on| on.machines.count));
                    pattern.exceeds(pool, units).then(|| match &pool.on {
                        Some(on) if copies > count => format!(
                            "{copies} machines of {:?}, and there are {count}",
                            on.machines.name
                        ),
                        Some(on) => format!(
                            "{} of {:?} on a machine, which has {}",
                            units / copies,
                            pool.name,
                            on.each
                        ),
                        None => format!(
                            "{units} of {:?}, which has {}",
                            pool.name,
                            pool.capacity.unwrap_or(0)
                        ),
                    })
                });
                let cost = self.cost(pattern);
                if let Some(need) = short {
                    warn(format!("can never fit: it needs {need}"));
                } else if cost > request.reward {
                    warn(format!("loses money: it costs {cost} and earns {}", request.reward));
                } else if self.held(pattern).next().is_none() {
                    warn("uses no pool, so it always fits".into());
                }
            }
        }
        found
    }
}
