//! Runs the code of forward-only formulas and of `constraint` definitions, for the solver.

use holdfast_compiler::bytecode::DefinitionId;
use holdfast_runtime::Operand;

use super::{Job, Structure};
use crate::constraints::Machine;
use crate::constraints::places::{Maker, NodeId, Places};
use crate::constraints::symbols::Evaluator;
use crate::error::Fallible;
use crate::memory::Value;

impl Structure {
    /// Whether a cycle through a node's code may be solved numerically.
    pub fn may_iterate(&self, node: NodeId) -> bool {
        match &self.nodes[node].content.job {
            Job::Forward { sym, is_check } => !is_check && !sym.has_read_only_mark(),
            job => matches!(job, Job::Definition(..)),
        }
    }

    /// Gives the outputs of one line of a node. It must run in pure mode.
    pub fn run(
        &self,
        machine: &mut dyn Machine,
        places: &mut Places,
        node: NodeId,
        line: usize,
    ) -> Fallible<Vec<Value>> {
        let content = &self.nodes[node].content;
        let outcome = match &content.job {
            Job::Forward { sym, is_check: true } => {
                let value = Evaluator::new(machine).value_of(sym);
                value.and_then(|value| machine.truth(value)).map(|holds| vec![Value::count(holds.into())])
            }
            Job::Forward { sym, is_check: false } => Evaluator::new(machine).value_of(sym).map(|value| {
                // A place that takes an object with its own `==` is then tied to it field by field, in any direction.
                if value.as_instance().and_then(|it| it.class().equality()?.expression()).is_none() {
                    places.note_result(value, Maker::Formula(node), machine);
                }
                vec![value]
            }),
            Job::Definition(id, parameters) => run_line(machine, places, *id, line, parameters),
            _ => Ok(Vec::new()),
        };
        outcome.map_err(|error| error.at(content.scope.span))
    }
}

fn run_line(
    machine: &mut dyn Machine,
    places: &mut Places,
    id: DefinitionId,
    line: usize,
    parameters: &[Operand],
) -> Fallible<Vec<Value>> {
    let definition = machine.program().definitions[id.index()].clone();
    let (line, arguments) = (&definition.lines[line], parameters.iter().map(|it| places.place(it.variable).value()));
    let code = machine.linked.codes[line.function.index()];
    let results = machine.call_code(code, Value::NIL, &arguments.collect::<Vec<_>>())?;
    let results = results.as_list().map(|list| list.to_vec()).unwrap_or_default();
    for (&output, &result) in line.outputs.iter().zip(&results) {
        places.note_result(result, Maker::Line(parameters[output as usize].variable), machine);
    }
    Ok(results)
}
