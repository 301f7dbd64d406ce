//! Walks one node: reads its structure, and finds its children and the drafts of its pieces.

use std::mem::{discriminant, replace, take};
use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{Body, Clause, ClauseKind, Expr, ExprKind, Generator, Local, Strength};
use holdfast_runtime::{MEDIUM, Solver, VariableId};
use smallvec::SmallVec;

use super::expand::Expander;
use super::statements::Undo;
use super::{
    Content, Job, LoopBody, Notes, Origin, Predicate, Priority, STRONG, Scope, StatementId, Stating, Structure,
};
use crate::constraints::Machine;
use crate::constraints::places::{LAYOUT, NodeId, Observer, Places};
use crate::constraints::symbols::{Access, Comprehension, Env, Fixed, Kind, Reference, Sequence, Sym, Type};
use crate::error::{Fallible, error};
use crate::memory::{Code, Place};

const WEAK: f64 = 100.0;

/// The walk of one node.
pub struct Walk<'a> {
    pub machine: &'a mut dyn Machine,
    pub solver: &'a mut Solver,
    pub places: &'a mut Places,
    pub structure: &'a mut Structure,
    pub node: NodeId,
    pub statement: StatementId,
    /// So many children from the last walk stay as they are, and `children` follow them.
    kept: usize,
    pub children: Vec<NodeId>,
    /// What the last walk left, if that was of the same job.
    pub former: Option<Box<Notes>>,
    pub notes: Option<Box<Notes>>,
}

/// Whether a node can be walked again for another job. The solver knows code only by its node, so that must not change.
fn is_alike(content: &Content, job: &Job) -> bool {
    match job {
        Job::Forward { .. } | Job::Definition(..) => content.job == *job,
        _ => discriminant(&content.job) == discriminant(job),
    }
}

pub(super) fn clause_of(code: &'static Code) -> &'static [Clause] {
    match code.function.tree.as_ref().map(|tree| &tree.body) {
        Some(Body::Clause(clause)) => std::slice::from_ref(clause),
        _ => &[],
    }
}

impl Stating<'_> {
    /// Walks a node, with a new job and scope if given. Only an error that ends the script is returned: any other is
    /// kept in the node, as a solve may yet change what caused it.
    pub(super) fn walk(&mut self, id: NodeId, change: Option<(Job, Scope)>) -> Fallible<()> {
        let structure = &mut *self.structure;
        let node = &mut structure.nodes[id];
        node.is_dirty = false;
        let is_same_job = change.is_none();
        let (job, scope) = change.unwrap_or_else(|| (node.content.job.clone(), node.content.scope.clone()));
        let former = node.content.notes.as_ref().filter(|_| is_same_job).map(|notes| {
            Box::new(Notes { sequence: notes.sequence.clone(), predicates: notes.predicates.clone(), ..<_>::default() })
        });
        structure.retired.extend_from_slice(&node.content.pieces);
        let (statement, logged) = (node.statement, self.machine.reads.len());
        structure.survey.statement = statement;

        let (machine, solver, places, structure) =
            (&mut *self.machine, &mut *self.solver, &mut *self.places, &mut *self.structure);
        let mut walk = Walk {
            machine,
            solver,
            places,
            structure,
            node: id,
            statement,
            kept: 0,
            children: Vec::new(),
            former,
            notes: None,
        };
        let outer_copy = walk.structure.survey.copied_list.take();
        let outcome = walk.machine.check_native_stack().and_then(|()| walk.job(&job, &scope));
        let Walk { kept, children, mut notes, .. } = walk;
        if let Some(span) = replace(&mut self.structure.survey.copied_list, outer_copy) {
            notes.get_or_insert_default().copied_list = Some(span);
        }
        let stop = match outcome.map_err(|error| error.at(scope.span)) {
            Err(error) if !error.kind.is_stop() => {
                notes.get_or_insert_default().error = Some(error);
                self.structure.failed.push(id);
                Ok(())
            }
            other => other,
        };

        // Only a child or a note can keep a place by its position. A piece has its variable, which follows it.
        if kept + children.len() == 0 && notes.is_none() {
            let is_layout_of_a_map =
                |read: &mut Place| read.index == LAYOUT && read.container.value().as_map().is_some();
            self.machine.reads.extract_if(logged.., is_layout_of_a_map).for_each(drop);
        }
        let places = &mut *self.places;
        let observation = (self.machine.reads.len() > logged).then(|| places.begin_observation(Observer::Node(id)));
        for (place, observation) in self.machine.reads.drain(logged..).zip(observation.into_iter().cycle()) {
            places.observe(place, observation);
        }
        let node = &mut self.structure.nodes[id];
        let content = replace(&mut node.content, Content { job, scope, pieces: SmallVec::new(), observation, notes });
        let replaced = node.children.split_off(kept);
        node.children.extend_from_slice(&children);
        for (index, &child) in replaced.iter().enumerate() {
            if children.get(index) != Some(&child) && self.structure.nodes[child].is_alive {
                self.structure.end_node(child);
            }
        }
        if !matches!(self.structure.journal.last(), Some(Undo::NodeMade(made)) if *made == id && replaced.is_empty()) {
            self.structure.journal.push(Undo::NodeWalked(id, Box::new((content, kept, replaced))));
        }
        stop
    }
}

impl Walk<'_> {
    #[inline]
    pub fn expander(&mut self) -> Expander<'_> {
        Expander::new(self.machine, self.places, self.solver, &mut self.structure.survey)
    }

    pub fn variable_for(&mut self, place: Place) -> VariableId {
        self.places.variable_for(place, self.solver)
    }

    /// Takes the next child. One from the last walk stays if its job is the same, and is walked again if it is alike.
    pub fn child(&mut self, job: Job, scope: Scope) -> Fallible<NodeId> {
        let nodes = &self.structure.nodes;
        let former = nodes[self.node].children.get(self.kept + self.children.len()).map(|&id| (id, &nodes[id]));
        let (id, change) = match former.filter(|(_, node)| node.is_alive) {
            Some((id, node)) if node.content.job == job && node.content.scope == scope => {
                self.children.push(id);
                return Ok(id);
            }
            Some((id, node)) if is_alike(&node.content, &job) => (id, Some((job, scope))),
            _ => (self.structure.new_node(self.statement, Some(self.node), job, scope, &mut self.machine.heap), None),
        };
        self.children.push(id);
        Stating::new(self.machine, self.solver, self.places, self.structure).walk(id, change).map(|()| id)
    }

    /// Takes back the children and drafts that have been found since there were so many.
    pub fn take_back(&mut self, children: usize, drafts: usize) {
        self.structure.drafts.truncate(drafts);
        self.children.split_off(children).into_iter().for_each(|child| self.structure.end_node(child));
    }

    pub fn keep_predicate(&mut self, predicate: Rc<Predicate>) {
        self.notes.get_or_insert_default().predicates.push(predicate);
    }

    fn job(&mut self, job: &Job, scope: &Scope) -> Fallible<()> {
        match job {
            Job::Root => self.root(scope),
            Job::Lines(lines) => self.lines(lines.0, scope),
            Job::Branch { condition, then, otherwise } => {
                let holds = self.expander().decide(condition.0, &scope.env)?;
                self.notes.get_or_insert_default().branch = Some(holds);
                self.child(Job::Lines(if holds { *then } else { *otherwise }), scope.clone()).map(drop)
            }
            Job::Loop { local, sequence, body } => self.repeat(*local, sequence.0, *body, scope),
            Job::Pass { local, item, body } => match self.expander().remaining_item(item, 0)? {
                Some(item) => self.body(*body, &Scope { env: scope.env.with(*local, item), ..*scope }),
                None => Ok(()),
            },
            Job::Each(comprehension) => self.each(*comprehension, scope),
            Job::PartialSum(terms) => self.partial_sum(terms, scope),
            Job::Argument(term) => self.argument(term, scope),
            Job::Forward { .. } => {
                self.procedure(scope);
                Ok(())
            }
            Job::Definition(id, parameters) => {
                self.methods(*id, parameters, scope);
                Ok(())
            }
        }
    }

    fn root(&mut self, scope: &Scope) -> Fallible<()> {
        let part = |index| Scope { position: scope.position.child(index), ..scope.clone() };
        match self.structure.statements[self.statement].origin.clone() {
            Origin::Written(closure) => {
                closure.as_closure().map_or(Ok(()), |closure| self.lines(clause_of(closure.code), scope))
            }
            Origin::Instance(instance) => {
                instance.class().constraints.iter().enumerate().try_for_each(|(index, id)| {
                    self.lines(clause_of(self.machine.linked.codes[id.index()]), &part(index))
                })
            }
            Origin::Pull(pull) => self.pull(&pull, &Scope { priority: Some(STRONG), ..scope.clone() }),
        }
    }

    fn lines(&mut self, lines: &'static [Clause], outer: &Scope) -> Fallible<()> {
        let mut env = outer.env.clone();
        for (index, line) in lines.iter().enumerate() {
            if let ClauseKind::Let { local, value } = &line.kind {
                env = self.name(*local, value, &env)?;
                continue;
            }
            let priority = line.strength.as_ref().map_or(Ok(outer.priority), |it| self.priority(it, &env))?;
            let position = if lines.len() == 1 { outer.position } else { outer.position.child(index) };
            let scope = Scope { env: env.clone(), priority, position, access: outer.access, span: line.span };
            self.line(line, scope).map_err(|error| error.at(line.span))?;
        }
        Ok(())
    }

    fn line(&mut self, line: &'static Clause, scope: Scope) -> Fallible<()> {
        let job = match &line.kind {
            ClauseKind::Relation(relation) | ClauseKind::Weighted { relation, .. } => {
                return self.written_relation(relation, scope);
            }
            ClauseKind::Stay(places) => return self.stays(places, &scope),
            ClauseKind::Minimize(amount) => return self.objective(amount, false, &scope),
            ClauseKind::Maximize(amount) => return self.objective(amount, true, &scope),
            ClauseKind::Comparator(comparator, lines) => return self.comparator(*comparator, lines, &scope),
            ClauseKind::Block(lines) => return self.lines(lines, &scope),
            ClauseKind::Let { .. } => return Ok(()),
            ClauseKind::If { condition, then, otherwise } => {
                Job::Branch { condition: Fixed(condition), then: Fixed(then), otherwise: Fixed(otherwise) }
            }
            ClauseKind::For { local, sequence, body } => {
                return self.begin_loop(*local, sequence, LoopBody::Lines(Fixed(body)), scope);
            }
        };
        self.child(job, scope).map(drop)
    }

    fn written_relation(&mut self, relation: &'static Expr, scope: Scope) -> Fallible<()> {
        let scope = Scope { span: relation.span, ..scope };
        match Comprehension::under_all(relation) {
            Some(comprehension) => self.each(comprehension, &scope),
            None => self.relation(&Sym::forward(relation, &scope.env), &scope),
        }
    }

    fn each(&mut self, comprehension: Comprehension, scope: &Scope) -> Fallible<()> {
        match comprehension.split_first() {
            None => self.written_relation(comprehension.item.0, scope.clone()),
            Some((Generator::If(condition), rest)) => {
                if self.expander().decide(condition, &scope.env)? {
                    self.each(rest, scope)
                } else {
                    Ok(())
                }
            }
            Some((Generator::For { local, sequence }, rest)) => {
                self.begin_loop(*local, sequence, LoopBody::Each(rest), scope.clone())
            }
        }
    }

    /// A loop over one written item, as each name of `for a, b in pairs` is, needs no node.
    fn begin_loop(&mut self, local: Local, sequence: &'static Expr, body: LoopBody, scope: Scope) -> Fallible<()> {
        if let ExprKind::List(items) = &sequence.kind
            && let [only] = &items[..]
        {
            let env = scope.env.with(local, self.expander().expand(only, &scope.env)?);
            return self.body(body, &Scope { env, position: scope.position.child(0), ..scope });
        }
        self.child(Job::Loop { local, sequence: Fixed(sequence), body }, scope).map(drop)
    }

    fn body(&mut self, body: LoopBody, scope: &Scope) -> Fallible<()> {
        self.machine.check_native_stack()?;
        match body {
            LoopBody::Lines(lines) => self.lines(lines.0, scope),
            LoopBody::Each(rest) => self.each(rest, scope),
        }
    }

    fn loop_sequence(&mut self, local: Local, expr: &'static Expr, body: LoopBody, env: &Env) -> Fallible<Sequence> {
        let sequence = self.expander().sequence(expr, env)?;
        let by_serial = self.expander().by_serial(&sequence, |world| match body {
            LoopBody::Lines(lines) => Reference::new(world, local).is_only_followed_in_lines(lines.0),
            LoopBody::Each(rest) => Reference::new(world, local).is_only_followed_in(rest),
        });
        Ok(by_serial.unwrap_or(sequence))
    }

    /// Only the passes that are new are looked at, so that filling a list under a `for` takes linear time.
    fn repeat(&mut self, local: Local, sequence: &'static Expr, body: LoopBody, scope: &Scope) -> Fallible<()> {
        let sequence = self.loop_sequence(local, sequence, body, &scope.env)?;
        let former = take(&mut self.former).and_then(|notes| notes.sequence);
        self.kept = former.map_or(0, |former| sequence.shared_start(&former));
        for offset in self.kept..sequence.len() {
            let (job, env) = if sequence.serial(offset).is_some() {
                (Job::Pass { local, item: Box::new(sequence.slice(offset, 1)), body }, scope.env.clone())
            } else {
                let job = match body {
                    LoopBody::Lines(lines) => Job::Lines(lines),
                    LoopBody::Each(rest) => Job::Each(rest),
                };
                (job, scope.env.with(local, self.expander().item(&sequence, offset)?))
            };
            self.child(job, Scope { env, position: scope.position.child(offset), ..*scope })?;
        }
        self.notes.get_or_insert_default().sequence = Some(sequence);
        Ok(())
    }

    /// `let` in a constraint. A reference is read now, as paths go on from it, and a number stays a read-only term.
    pub fn name(&mut self, local: Local, value: &'static Expr, env: &Env) -> Fallible<Env> {
        let mut sym = self.expander().expand(value, env)?;
        if matches!(sym.kind, Kind::Place(_)) && self.expander().type_of(&sym)? != Type::Number {
            sym = Sym::from(self.expander().resolve(&sym)?).restricted(sym.access.within());
        }
        Ok(env.with(local, sym.restricted(Access::Named)))
    }

    fn priority(&mut self, strength: &'static Strength, env: &Env) -> Fallible<Priority> {
        Ok(Some(match strength {
            Strength::Strong => STRONG,
            Strength::Medium => MEDIUM,
            Strength::Weak => WEAK,
            Strength::Priority(level) => self.finite_number(level, "a priority", env)?,
        }))
    }

    pub fn finite_number(&mut self, expr: &'static Expr, role: &str, env: &Env) -> Fallible<f64> {
        let sym = self.expander().expand(expr, env)?;
        let value = self.expander().resolve(&sym)?;
        let number = value.as_number().filter(|number| number.is_finite());
        number.ok_or_else(|| {
            error!(Type, "{role} must be a finite number, not {}", self.machine.describe(value)).at(expr.span)
        })
    }
}
