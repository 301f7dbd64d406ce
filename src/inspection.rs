//! How a model is put together, as `holdfast inspect` reports it.

use std::fmt;

use holdfast_vm::{ConstraintInfo, GraphPlace, Source, format_number};
use serde_json::{Value as Json, json};

use crate::{Data, Result, Script, json};

/// A line names at most so many places.
const MOST_NAMED: usize = 12;

/// A model's inputs and unknowns, the blocks in which it is solved, and what in it is loose, spare, tight or unmet.
///
/// It displays as `holdfast inspect` prints it.
#[derive(Clone, Debug)]
pub struct Inspection {
    parts: holdfast_vm::Inspection,
    /// The value of each input and then of each unknown, at full precision.
    values: Vec<Json>,
    sources: Vec<Source>,
}

impl Script {
    /// Looks at how the model is solved in its present state.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("sale.hf", "input price = 2; var total; always total == price * 3")?;
    /// assert!(script.inspect()?.to_string().starts_with("Inputs\n  price = 2\n"));
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn inspect(&mut self) -> Result<Inspection> {
        let parts = self.with_vm(|vm| vm.inspect())?;
        let value = |place: &GraphPlace| match self.get(&place.name) {
            Ok(Data::Number(number)) if !number.is_finite() => place.value.as_str().into(),
            Ok(plain @ (Data::Nil | Data::Bool(_) | Data::Number(_) | Data::String(_))) => {
                json::from_data(&plain, &mut Vec::new())
            }
            // No path leads to it, or it holds more than is worth copying.
            _ => place
                .value
                .parse()
                .ok()
                .and_then(json::number)
                .map_or_else(|| place.value.as_str().into(), Json::Number),
        };
        let values = parts.inputs.iter().chain(&parts.unknowns).map(value).collect();
        Ok(Inspection { parts, values, sources: self.vm.sources().to_vec() })
    }
}

/// Finds the lines of constraints, of which there may be too many to count the source's lines for each.
struct Lines<'a> {
    sources: &'a [Source],
    ends: Vec<Vec<usize>>,
}

impl<'a> Lines<'a> {
    fn of(sources: &'a [Source]) -> Self {
        let ends = |source: &Source| source.text.match_indices('\n').map(|(at, _)| at).collect();
        Self { sources, ends: sources.iter().map(ends).collect() }
    }

    fn find(&self, ConstraintInfo { span, .. }: &ConstraintInfo) -> (&'a str, usize) {
        let file = span.file.index();
        (&self.sources[file].name, self.ends[file].partition_point(|&end| end < span.start as usize) + 1)
    }

    fn cite(&self, constraint: &ConstraintInfo) -> String {
        let (file, line) = self.find(constraint);
        let file = if constraint.span.file.index() == 0 { String::new() } else { format!("{file}, ") };
        let strength = constraint.strength().filter(|it| !constraint.text.starts_with(&format!("{it} ")));
        format!("{}{}  ({file}line {line})", strength.map(|it| it + " ").unwrap_or_default(), constraint.text)
    }

    /// Each once, with how often it comes, since a line in a loop or a class stands for many.
    fn cite_all(&self, constraints: &[ConstraintInfo]) -> Vec<String> {
        let mut sorted: Vec<_> = constraints.iter().collect();
        sorted.sort_by_key(|it| (it.span.file.index(), it.span.start, it.span.end));
        let cite = |same: &[&ConstraintInfo]| match same.len() {
            1 => self.cite(same[0]),
            count => format!("{}, {count} times", self.cite(same[0])),
        };
        sorted.chunk_by(|a, b| a.span == b.span).map(cite).collect()
    }

    fn json(&self, constraint: &ConstraintInfo) -> Json {
        let (file, line) = self.find(constraint);
        json!({"text": constraint.text, "file": file, "line": line, "strength": constraint.strength()})
    }
}

impl Inspection {
    /// As `holdfast inspect --json` prints it.
    pub fn to_json(&self) -> String {
        let (parts, lines) = (&self.parts, Lines::of(&self.sources));
        let (of_inputs, of_unknowns) = self.values.split_at(parts.inputs.len());
        let places = |places: &[GraphPlace], values: &[Json]| -> Json {
            places.iter().zip(values).map(|(place, value)| json!({"name": place.name, "value": value})).collect()
        };
        let constraints = |all: &[ConstraintInfo]| -> Json { all.iter().map(|it| lines.json(it)).collect() };
        let blocks = parts.blocks.iter().map(|block| {
            let (equations, residual) = (constraints(&block.equations), json::number(block.residual));
            json!({"unknowns": block.unknowns, "equations": equations, "method": block.method, "residual": residual})
        });
        let undetermined = parts.undetermined.iter().map(|it| json!({"places": it.places, "missing": it.missing}));
        let unmet = parts.unmet.iter().map(|(preference, error)| {
            let mut preference = lines.json(preference);
            preference["error"] = json!(json::number(*error));
            preference
        });
        let whole = json!({
            "inputs": places(&parts.inputs, of_inputs),
            "unknowns": places(&parts.unknowns, of_unknowns),
            "blocks": blocks.collect::<Json>(),
            "undetermined": undetermined.collect::<Json>(),
            "redundant": constraints(&parts.redundant),
            "tight": constraints(&parts.tight),
            "unmet": unmet.collect::<Json>(),
        });
        format!("{whole:#}")
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (parts, lines) = (&self.parts, Lines::of(&self.sources));
        let places = |places: &[GraphPlace]| places.iter().map(|it| format!("{} = {}", it.name, it.value)).collect();
        let blocks = parts.blocks.iter().zip(1..).map(|(block, number)| {
            let residual = if block.residual == 0.0 { "0".into() } else { format!("{:.0e}", block.residual) };
            let heading = format!("{number}. {}: {}, residual {residual}", named(&block.unknowns), block.method);
            lines.cite_all(&block.equations).iter().fold(heading, |text, equation| text + "\n       " + equation)
        });
        let undetermined = parts.undetermined.iter().map(|group| {
            let missing =
                if group.missing == 1 { "1 equation is".into() } else { format!("{} equations are", group.missing) };
            format!("{}: {missing} missing", named(&group.places))
        });
        let unmet =
            parts.unmet.iter().map(|(it, error)| format!("{}, off by {}", lines.cite(it), format_number(*error)));
        let sections: [(&str, Vec<String>); 7] = [
            ("Inputs", places(&parts.inputs)),
            ("Unknowns", places(&parts.unknowns)),
            ("Blocks, in the order solved", blocks.collect()),
            ("Not determined", undetermined.collect()),
            ("Redundant equations", lines.cite_all(&parts.redundant)),
            ("Tight bounds", lines.cite_all(&parts.tight)),
            ("Unmet preferences", unmet.collect()),
        ];
        let section = |(title, entries): (&str, Vec<String>)| match entries.is_empty() {
            true => format!("{title}: none"),
            false => format!("{title}\n  {}", entries.join("\n  ")),
        };
        f.write_str(&sections.map(section).join("\n"))
    }
}

fn named(places: &[String]) -> String {
    match places.split_at_checked(MOST_NAMED) {
        Some((first, rest)) if !rest.is_empty() => format!("{} and {} more", first.join(", "), rest.len()),
        _ => places.join(", "),
    }
}
