//! Turns the new part of a program into what the interpreter runs: values, boxes, member tables and inline caches.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{Body, ExprKind};
use holdfast_compiler::bytecode::{ClassId, Field, FunctionId, GlobalId, GlobalKind, Op, Program, Symbol, U24};
use rustc_hash::FxHashMap;

use super::Method;
use crate::memory::{ClassInfo, Code, Constructor, Container, Heap, Marker, Member, Value};

/// One instruction's memory of the class that it last met, and of what its name meant there.
pub(crate) struct Site {
    pub class: *const ClassInfo,
    pub code: &'static Code,
    pub slot: u32,
    pub name: Symbol,
    /// What the name means on a list, map or string.
    pub method: Option<Method>,
}

impl Site {
    /// Remembers a field of `class`, if the name is one that may be used so.
    #[inline(never)]
    pub fn learn_field(&mut self, class: &'static ClassInfo, to_write: bool) -> bool {
        match class.member(self.name) {
            Some(Member::Field(slot)) if !to_write || class.declaration.fields[slot as usize].is_var => {
                (self.class, self.slot) = (class, slot);
                true
            }
            _ => false,
        }
    }

    /// Remembers a method of `class`, if the name is one that takes `count` arguments.
    #[inline(never)]
    pub fn learn_method(&mut self, class: &'static ClassInfo, count: u16) -> bool {
        match class.member(self.name) {
            Some(Member::Method(code)) if code.arity == count as usize => {
                (self.class, self.code) = (class, code);
                true
            }
            _ => false,
        }
    }
}

/// The tables of the program, each under the same indexes, as the interpreter wants them.
pub(crate) struct Linked {
    pub codes: Vec<&'static Code>,
    pub classes: Vec<&'static ClassInfo>,
    /// A box for every global, of whatever kind.
    pub globals: Vec<Container>,
    pub strings: Vec<Value>,
    /// Each ASCII character as a string, or nil until it is first wanted.
    pub characters: Box<[Value; 128]>,
    pub sites: Vec<Site>,
    pub constructors: Vec<&'static Constructor>,
    /// What a call from Rust returns into.
    pub halt: &'static Code,
    owner: Owner,
}

/// Owns what the rest of the VM refers to as `'static`. No such reference leaves the VM, so none outlives this.
#[derive(Default)]
struct Owner(Vec<Rc<dyn Any>>);

impl Owner {
    #[allow(unsafe_code)]
    fn keep<T: Any>(&mut self, value: T) -> &'static T {
        let shared = Rc::new(value);
        self.0.push(shared.clone());
        // SAFETY: it stays where it is until the VM is dropped. A plain reference spares each call and each instance a
        // reference count.
        unsafe { &*Rc::as_ptr(&shared) }
    }
}

impl Linked {
    pub fn new() -> Self {
        let mut owner = Owner::default();
        Self {
            codes: Vec::new(),
            classes: Vec::new(),
            globals: Vec::new(),
            strings: Vec::new(),
            characters: Box::new([Value::NIL; _]),
            sites: Vec::new(),
            constructors: Vec::new(),
            halt: owner.keep(Code::synthetic(vec![Op::Halt], 0)),
            owner,
        }
    }

    pub(super) fn keep<T: Any>(&mut self, value: T) -> &'static T {
        self.owner.keep(value)
    }

    pub fn mark(&self, marker: &mut Marker) {
        self.globals.iter().for_each(|global| marker.mark(global.value()));
        marker.mark_all(&self.strings);
        marker.mark_all(&*self.characters);
    }

    /// Links whatever `program` has gained since the last call.
    pub fn catch_up(&mut self, program: &Program, heap: &mut Heap) {
        for text in &program.strings[self.strings.len()..] {
            self.strings.push(heap.new_string(text));
        }
        for id in self.codes.len()..program.functions.len() {
            let code = self.link_function(program, FunctionId(id as u32));
            self.codes.push(self.owner.keep(code));
        }
        for id in self.classes.len()..program.classes.len() {
            let class = self.link_class(program, ClassId(id as u32));
            self.classes.push(self.owner.keep(class));
        }
        for (global, id) in program.globals.iter().zip(0..).skip(self.globals.len()) {
            let value = match global.kind {
                _ if let Some(intrinsic) = program.intrinsic(GlobalId(id)) => Value::intrinsic(intrinsic),
                GlobalKind::Var | GlobalKind::Let | GlobalKind::Host => Value::NIL,
                GlobalKind::Function(id) => heap.new_closure(self.codes[id.index()], &[]),
                GlobalKind::Class(id) => Value::class(id),
                GlobalKind::Definition(id) => Value::definition(id),
            };
            self.globals.push(heap.new_box(global.name, global.kind == GlobalKind::Var, value));
        }
    }

    fn link_function(&mut self, program: &Program, id: FunctionId) -> Code {
        let function = program.function(id).clone();
        let mut ops: Box<[Op]> = function.code.as_slice().into();
        for op in &mut ops {
            if let Op::GetField { name, .. } | Op::SetField { name, .. } | Op::Invoke { name, .. } = op {
                let symbol = Symbol(name.get());
                let method = Method::from_name(program.name(symbol));
                *name = U24::new(self.sites.len() as u32);
                self.sites.push(Site { class: std::ptr::null(), code: self.halt, slot: 0, name: symbol, method });
            }
        }
        Code { ops, registers: function.registers as usize, arity: function.parameters.len(), id, function }
    }

    fn link_class(&self, program: &Program, id: ClassId) -> ClassInfo {
        let declaration = program.class(id).clone();
        let mut lineage: Vec<_> = program.ancestry(id).collect();
        lineage.reverse();
        let fields = &declaration.fields;

        let methods = lineage.iter().flat_map(|class| &class.methods);
        let members: FxHashMap<_, _> = methods
            .map(|&(name, function)| (name, Member::Method(self.codes[function.index()])))
            .chain(fields.iter().zip(0..).map(|(field, slot)| (field.name, Member::Field(slot))))
            .collect();
        let operators = ["+", "-", "*", "/", "=="].map(|sign| match members.get(&program.symbol(sign)?) {
            Some(Member::Method(code)) => Some(*code),
            _ => None,
        });
        let constraints: Vec<_> = lineage.iter().flat_map(|class| &class.constraints).copied().collect();
        let inits: Vec<_> = lineage.iter().filter_map(|class| class.init).collect();

        let literals: Vec<_> = fields.iter().map(|field| self.literal_default(program, field)).collect();
        let computed = fields.iter().zip(0..).filter(|&(_, slot)| literals[slot as usize].is_none());
        let computed_defaults: Vec<_> = computed.filter_map(|(field, slot)| Some((slot, field.default?))).collect();
        let inputs: Box<[_]> = (0..fields.len()).map(|slot| program.is_input_field(id, slot as _)).collect();
        let is_constrained = !constraints.is_empty() || inputs.contains(&true);
        let extra_words = if is_constrained { fields.len() + 1 } else { 0 };
        let blank = literals.iter().map(|literal| literal.unwrap_or_default());
        let blank = blank.chain(std::iter::repeat_n(Value::count(0), extra_words)).collect();
        let enough_arguments = match computed_defaults.last() {
            _ if !inits.is_empty() => usize::MAX,
            Some(&(slot, _)) => slot as usize + 1,
            None => 0,
        };
        ClassInfo {
            id,
            field_count: fields.len(),
            blank,
            constraints,
            inputs,
            is_constrained,
            operators,
            inits,
            computed_defaults,
            enough_arguments,
            constructors: RefCell::default(),
            members,
            declaration,
        }
    }

    fn literal_default(&self, program: &Program, field: &Field) -> Option<Value> {
        let Body::Expr(default) = &program.function(field.default?).tree.as_ref()?.body else { return None };
        match default.kind {
            ExprKind::Nil => Some(Value::NIL),
            ExprKind::Bool(truth) => Some(Value::bool(truth)),
            ExprKind::Number(number) => Some(Value::number(number)),
            ExprKind::String(id) => Some(self.strings[id.index()]),
            _ => None,
        }
    }
}
