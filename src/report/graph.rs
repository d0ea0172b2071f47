//! A library's dependency graph, for Graphviz and as SVG.

use std::fmt::Write;

use html_escape::encode_text;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::columns::Columns;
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

/// The definition of `abstraction` on one line, if `outcome` was learned from source.
fn source(outcome: &Outcome, abstraction: &Abstraction) -> Option<String> {
    Some(outcome.source_definition(abstraction)?.lines().map(str::trim).collect::<Vec<_>>().join(" "))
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
    let id = |vertex| quoted(&format!("{prefix}{}", graph[vertex as NodeIndex].name));
    for vertex in graph.node_indices() {
        let abstraction = graph[vertex];
        let definition = source(outcome, abstraction).unwrap_or_else(|| speller.definition(abstraction));
        let (definition, uses) = (abridge(&definition, 80), counted(abstraction.num_uses, "use"));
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
    const PITCH: usize = 196;
    let graph = dependencies(outcome);
    let callees: Vec<Vec<_>> =
        graph.node_indices().map(|caller| graph.neighbors(caller).map(NodeIndex::index).collect()).collect();
    let columns = Columns::new(&callees);
    let (width, height, left) = (columns.count * PITCH, columns.height, |column: usize| 2 + column * PITCH);
    let corners =
        (0..callees.len()).map(|entry| (left(columns.of[entry]), columns.heights[entry][0] - BOX.1 / 2));
    let mut svg = format!(
        r#"<svg class="graph" width="{width}" height="{height}" role="img" aria-label="Which abstraction calls which">"#
    );
    for (caller, callee) in graph.edge_references().map(|edge| (edge.source().index(), edge.target().index()))
    {
        // An edge bends only between two columns, and runs level through the callee's lanes.
        let (mut x, mut y) = (left(columns.of[caller]), columns.heights[caller][0]);
        _ = write!(svg, r#"<path class="edge" d="M{x} {y}"#);
        for column in (columns.of[callee]..columns.of[caller]).rev() {
            let (end, level) = (left(column) + BOX.0 + 7, columns.height_in(callee, column));
            _ = write!(svg, "C{} {y} {} {level} {end} {level}", x - 28, end + 28);
            (x, y) = (end, level);
            if column > columns.of[callee] {
                x = left(column);
                _ = write!(svg, "L{x} {y}");
            }
        }
        _ = write!(svg, r#""/><path class="tip" d="M{x} {}v8l-7 -4z"/>"#, y - 4);
    }
    for (position, (abstraction, (x, y))) in outcome.abstractions.iter().zip(corners).enumerate() {
        let class = if revealed.contains(&abstraction.name) { "revealed" } else { "plain" };
        let label = format!("{} ×{}", abridge(&abstraction.name, 9), abstraction.num_uses);
        _ = write!(
            svg,
            r##"<a href="#{anchor}-{position}"><title>{}</title><rect class="{class}" x="{x}" y="{y}" width="{}" height="{}" rx="5"/><text x="{}" y="{}">{}</text></a>"##,
            encode_text(&abridge(
                &source(outcome, abstraction).unwrap_or_else(|| abstraction.body.clone()),
                400
            )),
            BOX.0,
            BOX.1,
            x + BOX.0 / 2,
            y + 19,
            encode_text(&label),
        );
    }
    svg + "</svg>"
}
