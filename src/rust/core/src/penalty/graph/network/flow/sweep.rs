//! A new lambda leaves a little supply at every node. Sweeping it up the forest cancels most of it
//! in linear time.

use super::residual::{Arc, Node, Residual, NONE};
use crate::kernels::reset;

/// Cuts the edges that have opened out of the forest, and sweeps it, children first. `children` is
/// workspace.
pub fn sweep(graph: &mut Residual, children: &mut Vec<u32>) {
    reset(children, graph.nodes.len(), 0);
    for node in &mut graph.nodes {
        let Some(arc) = graph.arcs.get(node.up as usize) else { continue };
        if arc.room + graph.arcs[arc.twin as usize].room > 0.0 {
            children[arc.head as usize] += 1;
        } else {
            node.up = NONE;
        }
    }
    for leaf in 0..children.len() {
        let mut node = leaf;
        while node <= leaf && children[node] == 0 {
            let Node { supply, ground, up, .. } = graph.nodes[node];
            let Some(&Arc { head, twin, room }) = graph.arcs.get(up as usize) else { break };
            let beyond = supply - supply.min(ground).max(-graph.feed(node));
            graph.send(node, up as usize, beyond.min(room).max(-graph.arcs[twin as usize].room));
            node = head as usize;
            children[node] -= 1;
        }
    }
}
