//! A library's dependency graph, for Graphviz and as SVG.

use std::fmt::Write;

use html_escape::encode_text;
use petgraph::graph::DiGraph;
use petgraph::visit::{EdgeRef, Topo, Walker};

use super::{Speller, calls, counted};
use crate::error::abridge;
use crate::learn::{Abstraction, Comparison, Outcome};

/// An edge goes from an abstraction to each that it calls.
fn dependencies(outcome: &Outcome) -> DiGraph<&Abstraction, ()> {
    let mut graph = DiGraph::<&Abstraction, ()>::new();
    for abstraction in &outcome.abstractions {
        let earlier = graph.node_indices();
        let caller = graph.add_node(abstraction);
        for callee in earlier {
            if calls(&abstraction.body, &graph[callee].name) {
                graph.add_edge(caller, callee, ());
            }
        }
    }
    graph
}

/// `text` as a DOT string. Graphviz reads backslashes and HTML entities inside one.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
    )
}

fn write_statements(outcome: &Outcome, prefix: &str, dot: &mut String) {
    let (graph, mut speller) = (dependencies(outcome), Speller::default());
    let id = |vertex| quoted(&format!("{prefix}{}", graph[vertex as petgraph::graph::NodeIndex].name));
    for vertex in graph.node_indices() {
        let abstraction = graph[vertex];
        let (definition, uses) =
            (abridge(&speller.definition(abstraction), 80), counted(abstraction.num_uses, "use"));
        _ = writeln!(
            dot,
            "  {} [label={}];",
            id(vertex),
            quoted(&format!("{}\n{definition}\n{uses}", abstraction.name))
        );
    }
    for edge in graph.edge_references() {
        _ = writeln!(dot, "  {} -> {};", id(edge.source()), id(edge.target()));
    }
}

const PREAMBLE: &str = "digraph library {\n  node [shape=box, fontname=monospace];\n";

impl Outcome {
    /// The library's dependency graph in Graphviz's DOT language. Edges point from caller to callee.
    #[must_use]
    pub fn to_dot(&self) -> String {
        let mut dot = PREAMBLE.to_owned();
        write_statements(self, "", &mut dot);
        dot + "}\n"
    }
}

impl Comparison {
    /// The dependency graph of each run's library, in Graphviz's DOT language.
    #[must_use]
    pub fn to_dot(&self) -> String {
        let mut dot = PREAMBLE.to_owned();
        for (number, run) in self.runs.iter().enumerate() {
            _ = writeln!(dot, "subgraph cluster_{number} {{\n  label={};", quoted(run.label()));
            write_statements(&run.outcome, &format!("{}.", run.name), &mut dot);
            dot.push_str("}\n");
        }
        dot + "}\n"
    }
}

/// The graph in columns, each abstraction to the right of all that it calls. Boxes link to `#{anchor}-{position}`.
pub(super) fn svg(outcome: &Outcome, revealed: &[String], anchor: &str) -> String {
    const BOX: (usize, usize) = (132, 28);
    const PITCH: (usize, usize) = (184, 40);
    let graph = dependencies(outcome);
    let mut columns = vec![0; graph.node_count()];
    let callees_first = petgraph::visit::Reversed(&graph);
    for vertex in Topo::new(callees_first).iter(callees_first) {
        columns[vertex.index()] =
            graph.neighbors(vertex).map(|callee| columns[callee.index()] + 1).max().unwrap_or(0);
    }
    let mut heights = vec![0; columns.iter().max().map_or(0, |last| last + 1)];
    let place = |&column: &usize| {
        heights[column] += 1;
        (2 + column * PITCH.0, 2 + (heights[column] - 1) * PITCH.1)
    };
    let corners: Vec<_> = columns.iter().map(place).collect();
    let (width, height) = (heights.len() * PITCH.0, heights.iter().max().unwrap_or(&0) * PITCH.1);
    let mut svg = format!(
        r#"<svg class="graph" width="{width}" height="{height}" role="img" aria-label="Which abstraction calls which">"#
    );
    for edge in graph.edge_references() {
        let (from, to) = (corners[edge.source().index()], corners[edge.target().index()]);
        let (x1, y1, x2, y2) = (from.0, from.1 + BOX.1 / 2, to.0 + BOX.0 + 7, to.1 + BOX.1 / 2);
        _ = write!(svg, r#"<path class="edge" d="M{x1} {y1}C{} {y1} {} {y2} {x2} {y2}"/>"#, x1 - 25, x2 + 25);
        _ = write!(svg, r#"<path class="tip" d="M{x2} {}v8l-7 -4z"/>"#, y2 - 4);
    }
    for (position, (abstraction, (x, y))) in outcome.abstractions.iter().zip(corners).enumerate() {
        let class = if revealed.contains(&abstraction.name) { "revealed" } else { "plain" };
        let label = format!("{} ×{}", abridge(&abstraction.name, 9), abstraction.num_uses);
        _ = write!(
            svg,
            r##"<a href="#{anchor}-{position}"><title>{}</title><rect class="{class}" x="{x}" y="{y}" width="{}" height="{}" rx="5"/><text x="{}" y="{}">{}</text></a>"##,
            encode_text(&abridge(&abstraction.body, 400)),
            BOX.0,
            BOX.1,
            x + BOX.0 / 2,
            y + 19,
            encode_text(&label),
        );
    }
    svg + "</svg>"
}
