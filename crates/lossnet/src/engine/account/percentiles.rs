//! Percentiles of the wait: exact where an account has kept its waits, and otherwise from its bins.
//!
//! A percentile's interval is that of the share below it, mapped back to times (Woodruff, 1952).

use super::counts::{BINS, bin_start};
use super::figures::Figures;
use crate::engine::waits::{PERCENTILES, Share};

impl Figures<'_> {
    /// Each of the usual percentages with its wait, over the requests of some types.
    pub(super) fn percentiles(&self, row: usize, types: &[usize]) -> Vec<(u32, Share)> {
        let counts = || types.iter().flat_map(|&l| self.counts(row, l));
        let spreads =
            || types.iter().flat_map(|&l| self.accounts.iter().map(move |own| own.spread(row, l)));
        let all = counts().map(|own| own.all).sum::<u64>() as usize;
        let waited = counts().map(|own| own.waited).sum::<u64>() as usize;
        let mut kept: Vec<f64> = spreads().flat_map(|own| &own.kept).copied().collect();
        if all == 0 {
            return Vec::new();
        } else if self.sampling.is_none() && kept.len() == waited {
            let exact = |percent: u32| {
                let rank = (all * percent as usize).div_ceil(100) - 1;
                let wait = rank
                    .checked_sub(all - waited)
                    .map_or(0., |rank| *kept.select_nth_unstable_by(rank, f64::total_cmp).1);
                (percent, (wait, [wait; 2]))
            };
            return PERCENTILES.map(exact).into();
        }
        let mut bins = vec![0.; BINS];
        for spread in spreads() {
            bins.iter_mut().zip(&spread.bins).for_each(|(sum, &count)| *sum += f64::from(count));
        }
        if bins.iter().sum::<f64>() < waited as f64 {
            return Vec::new();
        }
        let longest = counts().map(|own| own.longest).fold(0., f64::max);
        let edge = |bin: usize| longest.min(self.accounts[0].shortest * bin_start(bin));
        // The bin in which a share of all requests is reached, and the wait there.
        let reach = |share: f64| {
            let mut left = share.min(1.) * all as f64 - (all - waited) as f64;
            let mut bin = 0;
            while bin + 1 < BINS && left > bins[bin] {
                left -= bins[bin];
                bin += 1;
            }
            let inside = if left > 0. { (left / bins[bin]).min(1.) } else { 0. };
            (bin, edge(bin) + inside * (edge(bin + 1) - edge(bin)))
        };
        let binned = |percent: u32| {
            let wanted = f64::from(percent) / 100.;
            let (bin, wait) = reach(wanted);
            let (share, [low, high]) = self.share_below(row, types, bin);
            let mut ends = [reach(wanted - (share - low)).1, reach(wanted + (high - share)).1];
            // A bin that stands out holds many equal waits, as a fixed patience makes, and they may lie anywhere in it.
            let mut beside = [bin.wrapping_sub(1), bin + 1].into_iter().filter_map(|k| bins.get(k));
            if wait > 0. && beside.all(|beside| bins[bin] > 1.5 * beside) {
                ends = [ends[0].min(edge(bin)), ends[1].max(edge(bin + 1))];
            }
            (percent, (wait, ends))
        };
        PERCENTILES.map(binned).into()
    }

    /// The share of the requests whose wait is in an earlier bin, or is 0.
    fn share_below(&self, row: usize, types: &[usize], bin: usize) -> Share {
        let mut sums = vec![(0., 0.); self.accounts.len()];
        for (sum, account) in sums.iter_mut().zip(&self.accounts) {
            for &l in types {
                let (counts, bins) = (&account.row(row)[l], &account.spread(row, l).bins);
                let earlier: f64 = bins.iter().take(bin).map(|&count| f64::from(count)).sum();
                sum.0 += (counts.all - counts.waited) as f64 + earlier;
                sum.1 += counts.all as f64;
            }
        }
        self.proportion(row, types.iter().map(|&l| (l, 1.)), &sums)
    }
}
