//! The dual step on a graph, as a flow.

mod flow;
mod forest;

use super::edge::Edge;
use super::wiring::Wiring;
use crate::error::Result;
use crate::kernels::{reset, sum_of};
use crate::penalty::{DualProblem, Rows};
use crate::pulse::Pulse;

/// The dual problem as a flow: each node must be rid of its supply, of either sign.
#[derive(Default)]
struct Network {
    /// By node. Routing leaves here what remains for the ground to take.
    supply: Vec<f64>,
    /// By node: the most that the ground can take.
    ground: Vec<f64>,
    /// By row; zero for an open one.
    capacity: Vec<f64>,
    /// By row, from `from` to `to`. It holds a warm start on entry.
    flow: Vec<f64>,
    /// By node, the ground last: 1 or -1 in a minimal cut with too much or too little supply.
    label: Vec<i8>,
}

/// Finds the flows between nodes, and the labels.
trait Router {
    fn route(&mut self, edges: &[Edge], network: &mut Network, slack: &[f64]) -> Result<()>;
}

pub struct Routing<'a> {
    router: Box<dyn Router + 'a>,
    network: Network,
}

impl<'a> Routing<'a> {
    pub fn new(edges: &[Edge], size: usize, pulse: &'a Pulse<'a>) -> Self {
        let adjacency = adjacency(edges, size);
        let router: Box<dyn Router> = match forest::Forest::recognize(edges, &adjacency) {
            Some(forest) => Box::new(forest),
            None => Box::new(flow::Flow::new(edges, &adjacency, pulse)),
        };
        Self { router, network: Network::default() }
    }

    /// By node, the ground last: which way the last dual step would have it move.
    pub fn labels(&self) -> &[i8] {
        &self.network.label
    }

    fn load(&mut self, edges: &[Edge], problem: &DualProblem, u: &[f64]) {
        let ground = problem.pull.len();
        let network = &mut self.network;
        network.supply.clear();
        network.supply.extend(problem.pull.iter().map(|pull| -pull));
        reset(&mut network.ground, ground + 1, 0.0);
        reset(&mut network.label, ground + 1, 0);
        network.capacity.resize(u.len(), 0.0);
        network.flow.resize(u.len(), 0.0);
        // No flow needs more than the whole supply, and larger capacities would swamp its digits.
        let ample = 2.0 * sum_of(problem.pull, problem.pull, |pull, _| pull.abs());
        for (i, (edge, &sign)) in edges.iter().zip(&problem.signs.by_row).enumerate() {
            let capacity =
                if sign == 0 { (problem.bound * edge.weight.abs()).min(ample) } else { 0.0 };
            network.capacity[i] = capacity;
            if edge.to as usize == ground {
                network.ground[edge.from as usize] += capacity;
            } else {
                network.flow[i] = (u[i] * edge.weight).min(capacity).max(-capacity);
            }
        }
    }
}

/// One row a node, whose entries are the edges to other nodes: 1 where it is `from`, else -1.
fn adjacency(edges: &[Edge], size: usize) -> Rows {
    let links = edges.iter().enumerate().filter(|(_, edge)| (edge.to as usize) < size);
    let mut adjacency = Rows::new(edges.len());
    adjacency
        .fill(size, links.flat_map(|(i, e)| [(e.from as usize, i, 1.0), (e.to as usize, i, -1.0)]));
    adjacency
}

impl Wiring for Routing<'_> {
    fn dual_step(
        &mut self,
        edges: &[Edge],
        problem: &DualProblem,
        u: &mut [f64],
        opened: &mut Vec<(u32, i8)>,
    ) -> Result<()> {
        self.load(edges, problem, u);
        self.router.route(edges, &mut self.network, problem.slack)?;
        let Network { supply, ground, capacity, flow, label } = &self.network;
        for (i, (edge, &sign)) in edges.iter().zip(&problem.signs.by_row).enumerate() {
            if sign != 0 || edge.weight == 0.0 {
                continue;
            }
            let (from, to) = edge.ends();
            // A node's edges to the ground share its remainder in proportion to their capacities.
            let flow = if to < supply.len() {
                flow[i]
            } else if capacity[i] > 0.0 {
                supply[from] * (capacity[i] / ground[from])
            } else {
                0.0
            };
            u[i] = (flow / edge.weight).min(problem.bound).max(-problem.bound);
            if label[from] != label[to] {
                opened.push((i as u32, (label[from] - label[to]).signum() * edge.orientation()));
            }
        }
        Ok(())
    }
}
