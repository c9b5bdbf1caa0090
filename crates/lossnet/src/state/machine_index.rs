//! Finds the cheapest machine for a part of a route, without looking at all machines.
//!
//! A machine's cost depends only on its own cells, so it is worked out again only after the machine
//! has changed. The costs are the leaves of a tournament tree (Knuth, 1998, section 5.4.1). Machines
//! that have never been used are alike, and only the first few have leaves.

use super::cells::MachineChanges;

/// The least cost below a node, and the number of machines there that have room.
#[derive(Clone, Copy, Debug)]
struct Node {
    cost: f32,
    roomy: u32,
}

const NO_ROOM: Node = Node { cost: f32::INFINITY, roomy: 0 };

#[derive(Clone, Debug, Default)]
pub(crate) struct MachineIndex {
    /// Node k has the children 2k and 2k + 1, and the second half are the leaves.
    nodes: Vec<Node>,
    /// The machines that have leaves.
    pub reach: usize,
    /// The changes that it has seen.
    seen: usize,
}

impl MachineIndex {
    /// Catches up with the changes, and gives leaves to the first `reach` machines. `cost` is infinite
    /// for a machine that has no room.
    #[inline]
    pub fn refresh(
        &mut self,
        changes: &MachineChanges,
        reach: usize,
        mut cost: impl FnMut(usize) -> f32,
    ) {
        let (seen, known) = (
            std::mem::replace(&mut self.seen, changes.total),
            std::mem::replace(&mut self.reach, reach),
        );
        if let Some(changed) = changes.since(seen).filter(|_| 2 * reach <= self.nodes.len()) {
            let stale = changed.filter(|&machine| machine < known).chain(known..reach);
            return stale.for_each(|machine| self.set(machine, cost(machine)));
        }
        let leaves = reach.next_power_of_two();
        self.nodes.resize(2 * leaves, NO_ROOM);
        for machine in 0..leaves {
            self.nodes[leaves + machine] =
                if machine < reach { leaf(cost(machine)) } else { NO_ROOM };
        }
        (1..leaves).rev().for_each(|node| self.join(node));
    }

    fn join(&mut self, node: usize) {
        let (left, right) = (self.nodes[2 * node], self.nodes[2 * node + 1]);
        self.nodes[node] =
            Node { cost: left.cost.min(right.cost), roomy: left.roomy + right.roomy };
    }

    fn set(&mut self, machine: usize, cost: f32) {
        let mut node = self.nodes.len() / 2 + machine;
        self.nodes[node] = leaf(cost);
        while node > 1 {
            node /= 2;
            self.join(node);
        }
    }

    /// How many of the machines with leaves have room.
    pub fn roomy(&self) -> usize {
        self.nodes[1].roomy as usize
    }

    /// The leaf that is reached by going right wherever `right` says so of the two children.
    fn descend(&self, mut right: impl FnMut(Node, Node) -> bool) -> usize {
        let (mut node, leaves) = (1, self.nodes.len() / 2);
        while node < leaves {
            node = 2 * node + usize::from(right(self.nodes[2 * node], self.nodes[2 * node + 1]));
        }
        node - leaves
    }

    /// The machine that comes after so many others with room.
    pub fn nth_roomy(&self, others: usize) -> usize {
        let mut others = others as u32;
        self.descend(|left, _| others.checked_sub(left.roomy).map(|rest| others = rest).is_some())
    }

    /// Lists the `count` cheapest machines with their costs, the first in a tie. So many must have room.
    #[inline]
    pub fn cheapest(&mut self, count: usize, found: &mut Vec<(usize, f32)>) {
        found.clear();
        for listed in 1..=count {
            let machine = self.descend(|left, right| right.cost < left.cost);
            found.push((machine, self.nodes[1].cost));
            if listed < count {
                self.set(machine, f32::INFINITY);
            }
        }
        found[..count - 1].iter().for_each(|&(machine, cost)| self.set(machine, cost));
    }
}

fn leaf(cost: f32) -> Node {
    Node { cost, roomy: u32::from(cost < f32::INFINITY) }
}
