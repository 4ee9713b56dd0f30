//! A D whose rows have one entry or two opposite ones: the lasso, fusion on any graph, and trees.
//!
//! Such a row is an edge between two coordinates, or between one and the *ground*, a node fixed at
//! zero. A face is a set of *groups* joined by closed edges, and the dual problem is a flow.

mod clique;
mod edge;
mod groups;
mod merge;
mod network;
mod signed;
mod wiring;

use super::{DualProblem, Rows, Signs, Structure};
use crate::error::Result;
use crate::pulse::Pulse;
use clique::Clique;
use edge::Edge;
use groups::Groups;
use merge::Merger;
use network::Routing;
pub use signed::Signed;
use wiring::Wiring;

pub struct Graph<W> {
    edges: Vec<Edge>,
    wiring: W,
    groups: Groups,
    merger: Merger,
    diagonal: Vec<f64>,
    curvature: Vec<f64>,
}

/// The structure of rows that are all edges.
pub fn graph<'a>(rows: &Rows, size: usize, pulse: &'a Pulse<'a>) -> Box<dyn Structure + 'a> {
    let edges = Edge::all(rows, size);
    Box::new(Graph::new(Routing::new(&edges, size, pulse), edges, size))
}

/// The same, for as many edges as their nodes have pairs.
pub fn complete<'a>(rows: &Rows, size: usize, pulse: &'a Pulse<'a>) -> Box<dyn Structure + 'a> {
    let edges = Edge::all(rows, size);
    match Clique::recognize(&edges, size) {
        Some(clique) => Box::new(Graph::new(clique, edges, size)),
        None => graph(rows, size, pulse),
    }
}

impl<W: Wiring> Graph<W> {
    fn new(wiring: W, edges: Vec<Edge>, size: usize) -> Self {
        Self {
            edges,
            wiring,
            groups: Groups::new(size),
            merger: Merger::default(),
            diagonal: vec![1.0; size],
            curvature: Vec::new(),
        }
    }

    fn load_merger(&mut self, signs: &Signs, x: &[f64]) {
        let guards = self.wiring.guards(signs).iter();
        let open = guards.map(|&i| (i, self.edges[i as usize], signs.by_row[i as usize]));
        self.merger.load(open, &self.groups, x);
    }
}

impl<W: Wiring> Structure for Graph<W> {
    fn set_curvature(&mut self, diagonal: &[f64]) {
        self.diagonal.copy_from_slice(diagonal);
    }

    fn set_face(&mut self, signs: &Signs) -> Result<()> {
        self.groups.join(&self.edges, &signs.by_row);
        self.curvature.resize(self.groups.count, 0.0);
        self.groups.sum(&self.diagonal, &mut self.curvature);
        self.wiring.follow(&self.edges, signs, &self.groups);
        Ok(())
    }

    fn curvature(&self) -> &[f64] {
        &self.curvature
    }

    fn support(&self) -> &[u32] {
        &self.groups.support
    }

    fn expand(&mut self, reduced: &[f64], full: &mut [f64]) {
        self.groups.spread(reduced, full);
    }

    fn reduce(&mut self, full: &[f64], reduced: &mut [f64]) {
        self.groups.sum(full, reduced);
    }

    fn export_basis(&mut self, out: &mut Rows) -> Result<()> {
        out.fill(self.groups.count, self.groups.members().map(|(j, group)| (group, j, 1.0)));
        Ok(())
    }

    fn resolution(&self) -> f64 {
        0.0
    }

    fn slope(&self, out: &mut [f64]) -> bool {
        self.wiring.slope(out)
    }

    fn guards<'s>(&'s self, signs: &'s Signs) -> &'s [u32] {
        self.wiring.guards(signs)
    }

    fn confine(
        &mut self,
        signs: &Signs,
        x: &[f64],
        step: &mut [f64],
        closed: &mut Vec<u32>,
    ) -> Result<()> {
        self.load_merger(signs, x);
        self.merger.confine(&self.curvature, step, closed);
        Ok(())
    }

    fn dual_step(
        &mut self,
        problem: &DualProblem,
        u: &mut [f64],
        opened: &mut Vec<(u32, i8)>,
    ) -> Result<()> {
        self.wiring.dual_step(&self.edges, problem, u, opened)
    }

    fn settle(&mut self, signs: &Signs, inert: &[bool], x: &mut [f64]) -> bool {
        let mut loose = vec![true; self.groups.count];
        self.groups.members().for_each(|(j, group)| loose[group] &= inert[j]);
        if !loose.contains(&true) {
            return false;
        }
        self.load_merger(signs, x);
        let levels = self.merger.settle(&loose);
        let moves = self.groups.members().filter_map(|(j, group)| Some((j, levels[group]?)));
        moves.map(|(j, level)| x[j] = level).count() > 0
    }
}
