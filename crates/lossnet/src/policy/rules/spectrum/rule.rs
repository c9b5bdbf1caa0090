//! The list of rules on spectrum, and the baselines among them (Zang, Jue and Mukherjee, 2000).

use std::ops::Range;

use super::mscl::Mscl;
use super::prices::SpectrumPrices;
use super::view::{Lightpath, SpectrumView};
use crate::policy::decide::Odds;
use crate::state::Bitmap;

#[derive(Clone, Debug)]
pub(crate) enum SlotRule {
    /// KSP-FF: the first path that has room, at its lowest slots.
    FirstFit,
    /// FF-KSP: the lowest slots on any path, and the first path in a tie.
    LowestSlot,
    /// The first path that has room, at the start of its shortest run that is long enough.
    BestFit,
    /// Any path and slots that are free, each as likely.
    Random,
    Mscl(Box<Mscl>),
    Prices(Box<SpectrumPrices>),
}

impl SlotRule {
    /// `open` says whether a route may be taken if it has slots. It is the dearer test of the two.
    #[inline]
    pub fn choose<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: impl Fn(usize) -> bool,
        draw: impl FnOnce(Odds) -> usize,
    ) -> Option<Lightpath> {
        let lowest =
            |route: usize| Some((route, view.starts::<B>(route).next(0).filter(|_| open(route))?));
        match self {
            Self::FirstFit => {
                // Written out, because an adapter is not inlined.
                for route in view.routes() {
                    if let Some(first) = view.starts::<B>(route).next(0)
                        && open(route)
                    {
                        return Some((route, first));
                    }
                }
                None
            }
            Self::LowestSlot => view.routes().filter_map(lowest).min_by_key(|choice| choice.1),
            Self::BestFit => {
                let route = view.routes().find_map(lowest)?.0;
                let runs = view
                    .common::<B>(route)
                    .runs()
                    .filter(|run| run.len() >= view.layout.widths[route] as usize);
                Some((route, runs.min_by_key(Range::len)?.start))
            }
            Self::Random => {
                let starts = || {
                    view.routes()
                        .filter(|&route| open(route))
                        .map(|route| (route, view.starts::<B>(route)))
                };
                let count = starts().map(|starts| starts.1.count() as usize).sum();
                let mut all = starts()
                    .flat_map(|(route, starts)| starts.slots().map(move |slot| (route, slot)));
                (count > 0).then(|| all.nth(draw(Odds::Even(count))))?
            }
            Self::Mscl(rule) => rule.choose::<B>(view, open),
            Self::Prices(rule) => rule.choose::<B>(view, open),
        }
    }

    /// Why it takes a path and slots.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::FirstFit => "It is the first pattern that fits, at its lowest slots.",
            Self::LowestSlot => "It has the lowest slots that are free on any pattern.",
            Self::BestFit => "It is the first pattern that fits, in its shortest free run.",
            Self::Random => "It was drawn from the patterns and slots that fit.",
            Self::Mscl(_) => "Its slots take away the fewest places from other requests.",
            Self::Prices(_) => "On its slots, its net reward exceeds its price by the most.",
        }
    }
}
