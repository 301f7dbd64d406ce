//! A solver with its host, which runs the statements of a program.

use holdfast_runtime::expr::{Binary, Expr};
use holdfast_runtime::{
    Age, Constraint, ConstraintId, Failure, Host, Numbers, Operand, Rank, Relation, Run, Solver, Stop, Strength,
    VariableId,
};

use crate::program::{Line, Shape, Statement, run_line};

#[derive(Default)]
pub struct Values {
    numbers: Numbers,
    procedures: Vec<(Vec<VariableId>, Vec<Vec<u32>>, f64)>,
}

impl Host for Values {
    fn get(&self, variable: VariableId) -> f64 {
        self.numbers.get(variable)
    }

    fn set(&mut self, variable: VariableId, value: f64) {
        self.numbers.set(variable, value);
    }

    fn run(&mut self, procedure: u64, line: usize, run: &mut Run) -> Result<(), Stop> {
        let (variables, lines, offset) = &self.procedures[procedure as usize];
        let values: Vec<_> = variables.iter().map(|&variable| self.get(variable)).collect();
        run.outputs = run_line(&values, &lines[line], *offset);
        Ok(())
    }
}

#[derive(Default)]
pub struct World {
    pub solver: Solver,
    pub host: Values,
    pub variables: Vec<VariableId>,
    /// In the order stated.
    pub live: Vec<(ConstraintId, Line)>,
    /// The constraints of the last statement, which a conflict may name.
    pub attempted: Vec<(ConstraintId, Line)>,
    /// Assignments never use a cached plan.
    pub general: bool,
    stated: u64,
}

impl World {
    pub fn new(start: &[f64]) -> Self {
        let mut world = Self::default();
        for (age, &value) in (0..).zip(start) {
            let variable = world.solver.add_variable(Age(age, 0));
            world.host.set(variable, value);
            world.variables.push(variable);
        }
        world
    }

    pub fn values(&self) -> Vec<f64> {
        self.variables.iter().map(|&variable| self.host.get(variable)).collect()
    }

    /// All that can be seen from outside, with values as bits.
    pub fn state(&self) -> impl PartialEq + std::fmt::Debug + use<> {
        let describe = |&variable: &VariableId| {
            let uses = self.solver.constraints_on(variable);
            let mut uses: Vec<_> = uses.map(|id| (id, self.solver.outputs(id).collect::<Vec<_>>())).collect();
            uses.sort();
            let standing = self.solver.rank(variable).map(|rank| (rank, self.solver.keeping(variable)));
            (self.host.get(variable).to_bits(), standing, uses)
        };
        (self.variables.iter().map(describe).collect::<Vec<_>>(), self.solver.constraint_count())
    }

    pub fn required(&self) -> impl Iterator<Item = &Shape> {
        self.live.iter().filter(|(_, line)| line.priority.is_none()).map(|(_, line)| &line.shape)
    }

    pub fn always(&mut self, shape: Shape) -> Result<(), Failure> {
        self.run(&Statement::Always(vec![Line { shape, priority: None, defines: false }]))
    }

    pub fn run(&mut self, statement: &Statement) -> Result<(), Failure> {
        self.attempted.clear();
        match statement {
            Statement::Always(lines) => {
                self.add(lines, false)?;
                self.live.append(&mut self.attempted);
            }
            Statement::Once(line) => self.add(std::slice::from_ref(line), true)?,
            Statement::Remove(count) => {
                let position = count % self.live.len();
                self.solver.retract(self.live[position].0, &mut self.host)?;
                self.live.remove(position);
            }
            Statement::Assign(values) => self.assign(values)?,
        }
        Ok(())
    }

    fn assign(&mut self, values: &[(usize, f64)]) -> Result<(), Failure> {
        let values: Vec<_> = values.iter().map(|&(at, value)| (self.variables[at], value)).collect();
        if !self.general {
            return self.solver.assign(&values, &mut self.host);
        }
        self.solver.atomically(&mut self.host, |solver, host| {
            values.iter().for_each(|&(variable, value)| solver.edit(variable, value, host));
            solver.solve(host)?;
            solver.end_edits(host);
            Ok(())
        })
    }

    fn add(&mut self, lines: &[Line], once: bool) -> Result<(), Failure> {
        let constraints: Vec<_> = lines.iter().map(|line| self.constraint(line)).collect();
        self.solver.atomically(&mut self.host, |solver, host| {
            for (constraint, line) in constraints.into_iter().zip(lines) {
                let left = Some(constraint.operands[0].variable).filter(|_| line.defines);
                let id = solver.add(constraint);
                self.attempted.push((id, line.clone()));
                left.into_iter().for_each(|left| solver.set_rank(left, Rank::Defined));
                if once {
                    solver.solve(host)?;
                    solver.settle(host);
                    solver.remove(id);
                    let rank = Rank::Assigned(solver.next_stamp());
                    left.into_iter().for_each(|left| solver.set_rank(left, rank));
                }
            }
            Ok(())
        })
    }

    fn constraint(&mut self, line: &Line) -> Constraint {
        let variables: Vec<_> = line.shape.variables().into_iter().map(|at| self.variables[at]).collect();
        let relation = match &line.shape {
            Shape::Linear { terms, read, constant, at_most } => {
                let mut expr = Expr::default();
                let mut sum = expr.constant(*constant);
                for (slot, &(_, factor)) in (0..).zip(terms.iter().chain(read)) {
                    let (factor, slot) = (expr.constant(factor), expr.slot(slot));
                    let term = expr.binary(Binary::Mul, factor, slot);
                    sum = expr.binary(Binary::Add, sum, term);
                }
                let zero = expr.constant(0.0);
                expr.binary(if *at_most { Binary::Le } else { Binary::Eq }, sum, zero);
                Relation::Holds(expr)
            }
            Shape::Same(..) => Relation::Same,
            Shape::Stay(_) => Relation::Stay,
            Shape::Procedure { lines, offset, .. } => {
                self.host.procedures.push((variables.clone(), lines.clone(), *offset));
                Relation::Procedure { id: self.host.procedures.len() as u64 - 1, lines: lines.clone() }
            }
        };
        self.stated += 1;
        let movable = line.shape.movable().len();
        let operands = variables.into_iter().enumerate();
        Constraint {
            relation,
            operands: operands.map(|(slot, variable)| Operand { variable, read_only: slot >= movable }).collect(),
            strength: line.priority.map_or(Strength::REQUIRED, |it| Strength::preferred(it, self.stated, 0)),
        }
    }
}
