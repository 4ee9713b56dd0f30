//! Merges groups whose order along an open edge a step would reverse.

use super::edge::Edge;
use super::groups::Groups;
use crate::kernels::reset;
use crate::penalty::sets::Sets;

/// An open row, which keeps the group `high` at or above the group `low`.
#[derive(Clone, Copy)]
struct Order {
    row: u32,
    high: usize,
    low: usize,
}

/// Vectors are by group, with the ground last.
#[derive(Default)]
pub struct Merger {
    orders: Vec<Order>,
    level: Vec<f64>,
    target: Vec<f64>,
    mass: Vec<f64>,
    sets: Sets,
    crossings: Vec<(f64, Order)>,
}

impl Merger {
    /// `open` gives rows with their edges and signs.
    pub fn load(
        &mut self,
        open: impl Iterator<Item = (u32, Edge, i8)>,
        groups: &Groups,
        x: &[f64],
    ) {
        reset(&mut self.level, groups.count + 1, 0.0);
        self.orders.clear();
        for (row, edge, sign) in open {
            let [from, to] = [edge.from, edge.to].map(|j| {
                let group = groups.count.min(groups.of_node[j as usize] as usize);
                self.level[group] = if group < groups.count { x[j as usize] } else { 0.0 };
                group
            });
            let (high, low) = if sign == edge.orientation() { (from, to) } else { (to, from) };
            self.orders.push(Order { row, high, low });
        }
    }

    /// Pools violators in the order in which they meet. On a chain this is the exact projection.
    pub fn confine(&mut self, curvature: &[f64], step: &mut [f64], closed: &mut Vec<u32>) {
        self.target.clear();
        self.target.extend(self.level.iter().zip(&*step).map(|(level, step)| level + step));
        self.target.push(0.0);
        self.mass.clear();
        self.mass.extend_from_slice(curvature);
        self.sets.reset(step.len() + 1);
        if !self.pool() {
            return;
        }
        while self.pool() {}
        for (group, step) in step.iter_mut().enumerate() {
            let root = self.sets.find(group);
            if root != group || self.mass[group] != curvature[group] {
                *step = self.target[root] - self.level[group];
            }
        }
        let met = self
            .orders
            .iter()
            .filter(|order| self.sets.find(order.high) == self.sets.find(order.low));
        closed.extend(met.map(|order| order.row));
    }

    /// One sweep; returns whether it merged anything.
    fn pool(&mut self) -> bool {
        self.crossings.clear();
        for &order in &self.orders {
            let end =
                self.target[self.sets.find(order.high)] - self.target[self.sets.find(order.low)];
            if end < 0.0 {
                let gap = (self.level[order.high] - self.level[order.low]).max(0.0);
                self.crossings.push((gap / (gap - end), order));
            }
        }
        self.crossings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.row.cmp(&b.1.row)));
        for &(_, Order { high, low, .. }) in &self.crossings {
            if self.target[self.sets.find(high)] >= self.target[self.sets.find(low)] {
                continue;
            }
            // The ground has no entry in `mass`, and does not move.
            if let Some((gone, root)) =
                self.sets.join(high, low).filter(|pair| pair.1 < self.mass.len())
            {
                let (a, b) = (self.mass[gone], self.mass[root]);
                self.target[root] = (a * self.target[gone] + b * self.target[root]) / (a + b);
                self.mass[root] = a + b;
            }
        }
        !self.crossings.is_empty()
    }

    /// New levels for some `loose` groups, each that of its nearest neighbour. No two neighbours
    /// move at once, so no order is reversed.
    pub fn settle(&self, loose: &[bool]) -> Vec<Option<f64>> {
        let is_loose = |group: usize| loose.get(group) == Some(&true);
        let mut levels: Vec<Option<f64>> = vec![None; loose.len()];
        let mut waits = vec![false; loose.len()];
        for (own, other) in self.orders.iter().flat_map(|o| [(o.high, o.low), (o.low, o.high)]) {
            if is_loose(own) {
                waits[own] |= is_loose(other) && other < own;
                let distance = |level: f64| (level - self.level[own]).abs();
                if levels[own].is_none_or(|level| distance(self.level[other]) < distance(level)) {
                    levels[own] = Some(self.level[other]);
                }
            }
        }
        levels.iter().zip(waits).map(|(level, waits)| level.filter(|_| !waits)).collect()
    }
}
