//! Writes the method graph in Graphviz's DOT language.

use std::collections::BTreeMap;

use holdfast_vm::{Edge, Graph, GraphConstraint};

const STYLE: &str = r##"  rankdir=LR
  graph [fontname="Helvetica", fontsize=10, nodesep=0.25, pad=0.2]
  node [fontname="Helvetica", fontsize=11, style=filled, color="#3b6ea5", fillcolor="#e8f0fa"]
  edge [color="#555555", arrowsize=0.7]
"##;
const CELL: &str = r##"label="solved together"; style="rounded,filled"; color="#d9a441"; fillcolor="#fff8e6""##;
const UNMET: &str = r##"color="#c0392b", fontcolor="#c0392b""##;

pub fn dot(graph: &Graph) -> String {
    // A place is drawn in the cell that solves for it.
    let mut homes = vec![None; graph.places.len()];
    let mut groups: BTreeMap<Option<usize>, Vec<String>> = BTreeMap::new();
    let mut edges = String::new();
    for (index, constraint) in graph.constraints.iter().enumerate() {
        groups.entry(constraint.cell).or_default().push(format!("c{index} [{}]", look_of(constraint)));
        let sets_any = constraint.edges.iter().any(|(_, edge)| *edge != Edge::Reads);
        for &(place, edge) in &constraint.edges {
            if edge == Edge::SolvesFor {
                homes[place] = constraint.cell;
            }
            edges += &match edge {
                Edge::Sets => format!("  c{index} -> p{place}\n"),
                Edge::SolvesFor => format!("  c{index} -> p{place} [dir=both]\n"),
                Edge::Reads if sets_any => format!("  p{place} -> c{index}\n"),
                Edge::Reads => format!("  p{place} -> c{index} [style=dashed, arrowhead=none]\n"),
            };
        }
    }
    for (index, (place, home)) in graph.places.iter().zip(homes).enumerate() {
        let label = format!("{}\\n{}", escaped(&place.name), escaped(&place.value));
        groups.entry(home).or_default().push(format!("p{index} [label=\"{label}\"]"));
    }
    let nodes = groups.into_iter().map(|(cell, nodes)| match cell {
        Some(cell) => format!("  subgraph cluster_{cell} {{\n    {CELL}\n    {}\n  }}\n", nodes.join("\n    ")),
        None => format!("  {}\n", nodes.join("\n  ")),
    });
    format!("digraph holdfast {{\n{STYLE}{}{edges}}}", nodes.collect::<String>())
}

fn look_of(GraphConstraint { info, .. }: &GraphConstraint) -> String {
    let text = escaped(&info.text);
    // The text of a comparator's block starts with its strength, which has a line of its own here.
    let text = info.strength().and_then(|strength| text.strip_prefix(&format!("{strength} "))).unwrap_or(&text);
    let (label, look) = match info.strength() {
        None => (text.to_owned(), r##"color="#555555""##.to_owned()),
        Some(strength) if info.is_satisfied => {
            (format!("{text}\\n{strength}"), r##"style="filled,rounded", color="#555555""##.to_owned())
        }
        Some(strength) => {
            (format!("{text}\\n{strength}, not met"), format!(r#"style="filled,rounded,dashed", {UNMET}"#))
        }
    };
    format!("label=\"{label}\", shape=box, fillcolor=white, {look}")
}

/// Graphviz reads both backslashes and HTML entities in a label.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
}
