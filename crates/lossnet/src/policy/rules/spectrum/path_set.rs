//! A list of paths that finds quickly which of them share a link with another path.

use crate::numerics::Rows;

#[derive(Clone, Debug)]
pub(super) struct PathSet {
    /// The links of each path.
    pub paths: Rows<u32>,
    /// For each link, a bit for each path that takes it.
    crossing: Rows<u64>,
}

impl PathSet {
    pub fn new(links: usize, paths: Rows<u32>) -> Self {
        let mut crossing = vec![vec![0; paths.len().div_ceil(64)]; links];
        for (path, links) in paths.iter().enumerate() {
            links.iter().for_each(|&link| crossing[link as usize][path / 64] |= 1 << (path % 64));
        }
        Self { paths, crossing: crossing.into_iter().collect() }
    }

    /// The paths are in groups of 64.
    pub fn groups(&self) -> usize {
        self.paths.len().div_ceil(64)
    }

    /// A bit for each path of a group that shares a link with `path`.
    #[inline(always)]
    pub fn crossing(&self, group: usize, path: &[u32]) -> u64 {
        path.iter().fold(0, |bits, &link| bits | self.crossing[link as usize][group])
    }

    /// Visits each path that shares a link with `path`.
    #[inline(always)]
    pub fn for_each_crossing(&self, path: &[u32], mut visit: impl FnMut(usize)) {
        for group in 0..self.groups() {
            let mut bits = self.crossing(group, path);
            while bits != 0 {
                visit(64 * group + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}
