//! Finds the objects of the standard library among what a script has shown.

use std::collections::HashSet;
use std::rc::Rc;

use holdfast_vm::{Span, ValueRef, Vm};

use super::fields::{Fallible, Fields};
use super::look::Look;

pub struct Found<'a> {
    pub fields: Fields<'a>,
    /// Its nearest class in the standard library.
    pub class: &'a str,
    /// That of the groups round it.
    pub outer: Rc<Look>,
    /// The call of `show`, and which of all the arguments of such calls led to it.
    pub span: Span,
    pub argument: usize,
}

/// Each visible one once, in the order shown.
pub fn walk(vm: &Vm) -> Fallible<Vec<Found<'_>>> {
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    for (argument, (shown, span)) in vm.shown().enumerate() {
        // In an object's field, a plain point is a position or a vector, and not something to draw.
        let mut waiting = vec![(shown, Rc::new(Look::default()), false)];
        while let Some((value, mut look, mut is_in_object)) = waiting.pop() {
            let fields = Fields(value);
            let (Some(identity), class) = (value.identity(), fields.standard_class()) else { continue };
            let is_object = value.classes().next().is_some();
            if (is_in_object && class == Some("Point")) || !seen.insert((identity, is_in_object && !is_object)) {
                continue;
            }
            if !fields.is_visible() {
                continue;
            }
            match class {
                Some("Group") => look = Rc::new(fields.look().map_err(|error| error.at(span))?.or(&look)),
                Some(class) => found.push(Found { fields, class, outer: look.clone(), span, argument }),
                None => {}
            }
            // Neither a plot's data nor its series are drawn on their own.
            if fields.is_series() {
                continue;
            }
            let series = fields.get("series").filter(|_| class == Some("Plot")).and_then(ValueRef::identity);
            if is_object {
                is_in_object = !matches!(class, Some("Group" | "Frame" | "Row" | "Column" | "Grid"));
            }
            let parts =
                value.parts().rev().map(|part| part.value()).filter(|it| ![None, series].contains(&it.identity()));
            waiting.extend(parts.map(|part| (part, look.clone(), is_in_object)));
        }
    }
    Ok(found)
}
