use super::super::{adjacency, Edge, Network, Router};
use super::Flow;
use crate::pulse::Pulse;
use crate::testing::{assert_close, Random};

const NODES: usize = 9;

/// The most by which a set's supply, of this sign, exceeds what can leave it.
fn worst_cut(edges: &[Edge], network: &Network, sign: f64) -> f64 {
    let excess = |set: u32| {
        let has = |node: u32| set >> node & 1 == 1;
        let members = (0..NODES).filter(|&j| has(j as u32));
        let leaving = edges.iter().zip(&network.capacity).filter(|(e, _)| has(e.from) != has(e.to));
        members.map(|j| sign * network.supply[j] - network.ground[j]).sum::<f64>()
            - leaving.map(|(_, capacity)| capacity).sum::<f64>()
    };
    (0..1 << NODES).map(excess).fold(0.0, f64::max)
}

#[test]
fn what_stays_unrouted_is_the_excess_of_the_worst_cut() {
    let (mut random, pulse) = (Random(5), Pulse::silent());
    for _ in 0..40 {
        let edge = |_| {
            let from = random.below(NODES);
            let to = (from + 1 + random.below(NODES - 1)) % NODES;
            Edge { from: from as u32, to: to as u32, weight: 1.0 }
        };
        let edges: Vec<Edge> = (0..16).map(edge).collect();
        // One router meets several networks, so it starts from forests that no longer fit.
        let mut flow = Flow::new(&edges, &adjacency(&edges, NODES), &pulse);
        for _ in 0..5 {
            let capacity: Vec<f64> = random.vector(16).iter().map(|c| c.max(0.0)).collect();
            let mut network = Network {
                supply: random.vector(NODES),
                ground: random.vector(NODES).iter().map(|g| (g - 0.5).max(0.0)).collect(),
                flow: capacity.iter().zip(random.vector(16)).map(|(c, share)| c * share).collect(),
                label: vec![0; NODES],
                capacity,
            };
            let expected = [1.0, -1.0].map(|sign| worst_cut(&edges, &network, sign));
            let mut left = network.supply.clone();
            flow.route(&edges, &mut network, &[1e-14; NODES]).unwrap();
            for ((edge, flow), capacity) in edges.iter().zip(&network.flow).zip(&network.capacity) {
                assert!(flow.abs() <= capacity + 1e-14);
                left[edge.from as usize] -= flow;
                left[edge.to as usize] += flow;
            }
            assert_close(&network.supply, &left, 1e-13);
            let unrouted = [1, -1].map(|label| {
                let cut = (0..NODES).filter(|&j| network.label[j] == label);
                cut.map(|j| f64::from(label) * left[j] - network.ground[j]).sum()
            });
            assert_close(&unrouted, &expected, 1e-12);
        }
    }
}
