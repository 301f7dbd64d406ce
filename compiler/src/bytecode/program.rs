//! A compiled program: its tables, functions and classes.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tree::Tree;
use super::{Intrinsic, Op, Reg};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(transparent)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// An index into [`Program::sources`].
    FileId
    /// An interned name; see [`Program::intern`].
    Symbol
    /// An index into [`Program::strings`].
    StringId
    /// An index into [`Program::globals`].
    GlobalId
    /// An index into [`Program::functions`].
    FunctionId
    /// An index into [`Program::classes`].
    ClassId
    /// An index into [`Program::definitions`].
    DefinitionId
}

/// A stretch of source text, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn contains(self, other: Self) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}

/// A file's name and text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub name: Arc<str>,
    pub text: Arc<str>,
}

impl Source {
    /// The line and the column, in characters, of a byte offset. Both count from 1.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(offset as usize)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (before.bytes().filter(|&byte| byte == b'\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}

/// Everything compiled so far. Entries are added, and never changed once a compilation has succeeded.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub sources: Vec<Source>,
    /// Number literals, added by [`Program::add_number`].
    pub numbers: Vec<f64>,
    /// String literals, added by [`Program::add_string`].
    pub strings: Vec<Rc<str>>,
    /// The names of the named arguments of each [`Op::CallNamed`].
    pub argument_names: Vec<Rc<[Symbol]>>,
    pub globals: Vec<Global>,
    pub functions: Vec<Rc<Function>>,
    pub classes: Vec<Rc<Class>>,
    pub definitions: Vec<Rc<ConstraintDefinition>>,
    names: Vec<Rc<str>>,
    symbols: FxHashMap<Rc<str>, Symbol>,
    number_ids: FxHashMap<u64, u32>,
    string_ids: FxHashMap<Rc<str>, StringId>,
    intrinsics: FxHashMap<GlobalId, Intrinsic>,
    pub(crate) inputs: FxHashSet<GlobalId>,
    /// Each class with the slots of its input fields, inherited ones included.
    pub(crate) input_fields: FxHashSet<(ClassId, u16)>,
}

/// The lengths of the tables that a failed compilation cuts back.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    globals: usize,
    functions: usize,
    classes: usize,
    definitions: usize,
}

impl Program {
    pub fn intern(&mut self, name: &str) -> Symbol {
        self.symbol(name).unwrap_or_else(|| {
            let symbol = Symbol(self.names.len() as u32);
            self.names.push(name.into());
            self.symbols.insert(self.names[symbol.index()].clone(), symbol);
            symbol
        })
    }

    /// The symbol of a name, if the program uses that name anywhere.
    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.names[symbol.index()]
    }

    /// The name of every symbol, in order.
    pub fn names(&self) -> &[Rc<str>] {
        &self.names
    }

    /// The index of a number in [`Program::numbers`], where each stands once.
    pub fn add_number(&mut self, number: f64) -> u32 {
        *self.number_ids.entry(number.to_bits()).or_insert_with(|| {
            self.numbers.push(number);
            self.numbers.len() as u32 - 1
        })
    }

    /// The index of a string in [`Program::strings`], where each stands once.
    pub fn add_string(&mut self, text: &str) -> StringId {
        *self.string_ids.entry(text.into()).or_insert_with_key(|text| {
            self.strings.push(text.clone());
            StringId(self.strings.len() as u32 - 1)
        })
    }

    pub fn function(&self, id: FunctionId) -> &Rc<Function> {
        &self.functions[id.index()]
    }

    pub fn class(&self, id: ClassId) -> &Rc<Class> {
        &self.classes[id.index()]
    }

    /// A class, then its parent, and so on up.
    pub fn ancestry(&self, id: ClassId) -> impl Iterator<Item = &Rc<Class>> {
        std::iter::successors(Some(self.class(id)), |class| class.parent.map(|parent| self.class(parent)))
    }

    /// The intrinsic that a global stands for, if any.
    pub fn intrinsic(&self, global: GlobalId) -> Option<Intrinsic> {
        self.intrinsics.get(&global).copied()
    }

    /// The global that stands for an intrinsic, which is made on first use.
    pub(crate) fn intrinsic_global(&mut self, intrinsic: Intrinsic) -> GlobalId {
        if let Some((&global, _)) = self.intrinsics.iter().find(|&(_, &made)| made == intrinsic) {
            return global;
        }
        let global = self.add_host_global(intrinsic.name());
        self.intrinsics.insert(global, intrinsic);
        global
    }

    pub(crate) fn add_host_global(&mut self, name: &str) -> GlobalId {
        let name = self.intern(name);
        self.globals.push(Global { name, kind: GlobalKind::Host, span: Span::default() });
        GlobalId(self.globals.len() as u32 - 1)
    }

    /// Whether a global is declared with `input`. Its kind is then [`GlobalKind::Var`].
    pub fn is_input(&self, global: GlobalId) -> bool {
        self.inputs.contains(&global)
    }

    /// Whether a class or an ancestor declares the field in this slot with `input`. Such a field is also a `var`.
    pub fn is_input_field(&self, class: ClassId, slot: u16) -> bool {
        self.input_fields.contains(&(class, slot))
    }

    pub(crate) fn extent(&self) -> Extent {
        let Self { globals, functions, classes, definitions, .. } = self;
        Extent {
            globals: globals.len(),
            functions: functions.len(),
            classes: classes.len(),
            definitions: definitions.len(),
        }
    }

    /// Forgets what has been declared since `extent` was taken.
    pub(crate) fn cut_back(&mut self, extent: Extent) {
        self.globals.truncate(extent.globals);
        self.functions.truncate(extent.functions);
        self.classes.truncate(extent.classes);
        self.definitions.truncate(extent.definitions);
        self.intrinsics.retain(|global, _| global.index() < extent.globals);
        self.inputs.retain(|global| global.index() < extent.globals);
        self.input_fields.retain(|(class, _)| class.index() < extent.classes);
    }

    /// The source text of a span.
    pub fn text(&self, span: Span) -> &str {
        let source = self.sources.get(span.file.index());
        source.and_then(|source| source.text.get(span.start as usize..span.end as usize)).unwrap_or("")
    }
}

/// A name declared at the top level of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Global {
    pub name: Symbol,
    pub kind: GlobalKind,
    /// The name in its declaration.
    pub span: Span,
}

/// What a [`Global`] is. Only a `Var` or `Let` needs [`Op::DefineGlobal`]: the others have their values from the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GlobalKind {
    Var,
    Let,
    Function(FunctionId),
    Class(ClassId),
    Definition(DefinitionId),
    /// A constant that the host supplies. Every file sees it, as it does a built-in.
    Host,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FunctionKind {
    /// The top level of a file.
    Module,
    /// A function, a lambda, a line of a constraint definition, or either half of a handler.
    #[default]
    Function,
    /// A method, operator, field default or `init` block.
    Method,
    /// A constraint statement or the arguments of a query: a tree and no code.
    Constraint,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Function {
    /// As a stack trace shows it, such as `fib` or `Shape.centre`. Empty for a lambda.
    pub name: String,
    pub kind: FunctionKind,
    /// The whole definition. For a constraint, the statement from its keyword on, without the body of a `during`.
    pub span: Span,
    /// Not counting `self`.
    pub parameters: Vec<Symbol>,
    /// One more than the highest register used, so at least `1 + parameters.len()`.
    pub registers: u32,
    pub captures: Vec<Capture>,
    pub code: Vec<Op>,
    /// One for each instruction: the whole statement for a store, the whole call for a call, the whole operation for
    /// an operator, the condition for a test, the sequence for a loop.
    pub spans: Vec<Span>,
    /// For each [`Op::AssignAll`], its targets from left to right, each with the register that holds its value.
    pub assignments: Vec<Vec<(Target, Reg)>>,
    /// Present for a constraint, a query's arguments, and any function written `= expression`, which includes a field
    /// default and a handler's subject. It shares `captures` with the code. An expression that holds statements has
    /// none, and is forward only like a block.
    pub tree: Option<Tree>,
}

/// Something that a closure copies from the function that makes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capture {
    pub name: Symbol,
    pub source: CaptureSource,
    /// Whether it is the box of a `var`, rather than the value of a constant.
    pub is_var: bool,
}

/// Where [`Op::Closure`] finds a capture. A closure that a tree makes takes its captures from that tree instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaptureSource {
    Register(Reg),
    Capture(u16),
}

/// One place on the left of a multiple assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Global(GlobalId),
    /// The register holds the box. [`Op::GetCapture`] fetches a captured one.
    Box(Reg),
    Field {
        object: Reg,
        name: Symbol,
    },
    Index {
        object: Reg,
        index: Reg,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Class {
    pub name: Symbol,
    pub span: Span,
    /// It may stand later in [`Program::classes`]. Parents never form a cycle.
    pub parent: Option<ClassId>,
    /// Every field, inherited ones first, so a field has the same slot in all subclasses. At most 65,535. A subclass
    /// may give an inherited field a new default, but may not change whether it is a `var`.
    pub fields: Vec<Field>,
    /// Its own methods only. An operator has its sign as its name: `+`, `-`, `*`, `/` or `==`.
    pub methods: Vec<(Symbol, FunctionId)>,
    /// Its own `always` statements only, in order, each with `self` as local 0 and no captures.
    pub constraints: Vec<FunctionId>,
    /// Its own `init` block, as a method without parameters.
    pub init: Option<FunctionId>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: Symbol,
    pub span: Span,
    pub is_var: bool,
    /// An expression method without parameters. A field that has none starts as nil.
    pub default: Option<FunctionId>,
}

/// `constraint name(parameters) { lines }`
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ConstraintDefinition {
    pub name: Symbol,
    pub span: Span,
    pub parameters: Vec<Symbol>,
    pub lines: Vec<ConstraintLine>,
}

/// One way to satisfy a [`ConstraintDefinition`].
#[derive(Clone, Debug, PartialEq)]
pub struct ConstraintLine {
    pub span: Span,
    /// The parameters that it assigns, counting from 0.
    pub outputs: Vec<u32>,
    /// Takes all the parameters, captures nothing, and returns a list with a value for each output.
    pub function: FunctionId,
}
