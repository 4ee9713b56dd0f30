//! The flow on any graph, from the last flow.

mod pseudoflow;
mod residual;
mod sweep;
#[cfg(test)]
mod tests;

use super::{Edge, Network, Router};
use crate::error::Result;
use crate::penalty::Rows;
use crate::pulse::Pulse;
use pseudoflow::Pseudoflow;
use residual::{Node, Residual};
use sweep::sweep;

pub struct Flow<'a> {
    pulse: &'a Pulse<'a>,
    graph: Residual,
    pseudoflow: Pseudoflow,
    children: Vec<u32>,
    /// The nodes of a breadth-first search, in order and as flags.
    found: Vec<u32>,
    is_found: Vec<bool>,
}

impl<'a> Flow<'a> {
    pub fn new(edges: &[Edge], adjacency: &Rows, pulse: &'a Pulse<'a>) -> Self {
        let (pseudoflow, children, found, is_found) = Default::default();
        Self {
            pulse,
            graph: Residual::new(edges, adjacency),
            pseudoflow,
            children,
            found,
            is_found,
        }
    }

    /// Finds the nodes that excess supply can reach, or stops at one with room and returns `false`.
    fn is_stuck(&mut self) -> bool {
        self.found.clear();
        self.is_found.clear();
        self.is_found.extend(self.graph.nodes.iter().map(Node::is_overfull));
        self.found.extend((0..).zip(&self.is_found).filter_map(|(j, is)| is.then_some(j)));
        let mut next = 0;
        while let Some(&node) = self.found.get(next) {
            next += 1;
            if self.graph.nodes[node as usize].has_room() {
                return false;
            }
            for arc in &self.graph.arcs[self.graph.arcs_of(node as usize)] {
                if arc.room > 0.0 && !std::mem::replace(&mut self.is_found[arc.head as usize], true)
                {
                    self.found.push(arc.head);
                }
            }
        }
        true
    }

    /// Sends excess supply to nodes with room, and labels the nodes that the rest can reach.
    fn drain(&mut self, labels: &mut [i8], label: i8) -> Result<()> {
        while !self.is_stuck() {
            self.pseudoflow.drain(&mut self.graph, self.pulse)?;
        }
        self.found.iter().for_each(|&node| labels[node as usize] = label);
        Ok(())
    }
}

impl Router for Flow<'_> {
    fn route(&mut self, edges: &[Edge], network: &mut Network, slack: &[f64]) -> Result<()> {
        self.graph.load(edges, network, slack);
        sweep(&mut self.graph, &mut self.children);
        self.drain(&mut network.label, 1)?;
        if self.graph.is_short() {
            self.graph.mirror();
            self.drain(&mut network.label, -1)?;
        }
        self.graph.unload(network);
        Ok(())
    }
}
