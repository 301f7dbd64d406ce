//! Values that the host owns, and their conversion to and from a script's.

use crate::error::{Fallible, error};
use crate::machine::Vm;
use crate::memory::{Container, Value, View};
use crate::world::World;

/// A copy of a script's value, or a value for a script.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Data {
    #[default]
    Nil,
    Bool(bool),
    Number(f64),
    String(String),
    List(Vec<Data>),
    /// Keys and values, in order.
    Map(Vec<(Data, Data)>),
    /// Given to a script, it becomes a new object of the top-level class of that name, with the fields as arguments.
    Object {
        class: String,
        fields: Vec<(String, Data)>,
    },
    /// The text of something that cannot be copied, and cannot be given back: a function, class, range, handle or
    /// error, or an object that the copy is already inside.
    Opaque(String),
}

macro_rules! conversions {
    ($($type:ty => $variant:ident),*) => {$(
        impl From<$type> for Data {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
conversions!(bool => Bool, f64 => Number, i32 => Number, &str => String, String => String);

impl<T: Into<Data>> From<Vec<T>> for Data {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl Data {
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(truth) = self { Some(*truth) } else { None }
    }

    pub fn as_number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    pub fn as_list(&self) -> Option<&[Data]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    /// A field of an object, or the entry of a map under a string.
    pub fn get(&self, name: &str) -> Option<&Data> {
        match self {
            Self::Object { fields, .. } => fields.iter().find(|field| field.0 == name).map(|field| &field.1),
            Self::Map(entries) => entries.iter().find(|entry| entry.0.as_str() == Some(name)).map(|entry| &entry.1),
            _ => None,
        }
    }
}

/// A value that is shared is copied each time it is met, so a copy can be far larger than its original.
const MAX_COPY_BYTES: usize = 1 << 30;

struct Copier<'a> {
    world: &'a mut World,
    /// The containers that it is inside, the outermost first.
    open: Vec<Container>,
    bytes: usize,
}

impl Copier<'_> {
    fn copy(&mut self, value: Value) -> Fallible<Data> {
        self.charge(value.as_str().map_or(0, str::len))?;
        Ok(match value.view() {
            View::Nil => Data::Nil,
            View::Bool(truth) => Data::Bool(truth),
            View::Number(number) => Data::Number(number),
            View::String(string) => Data::String(string.text.into()),
            View::List(list) => Data::List(self.slots(list, |_, _, item| Ok(item))?),
            View::Map(map) => Data::Map(self.slots(map, |this, slot, item| Ok((this.copy(map.key(slot))?, item)))?),
            View::Instance(instance) if self.open.contains(&instance) => {
                Data::Opaque(format!("{}(...)", self.world.type_name(value)))
            }
            View::Instance(instance) => {
                let fields = self.slots(instance, |this, slot, item| {
                    let name =
                        this.world.program().name(instance.class().declaration.fields[slot as usize].name).to_owned();
                    this.charge(name.len()).map(|()| (name, item))
                })?;
                Data::Object { class: self.world.type_name(value).into(), fields }
            }
            _ => Data::Opaque(self.world.display(value)?),
        })
    }

    fn slots<T>(
        &mut self,
        container: Container,
        label: impl Fn(&mut Self, u32, Data) -> Fallible<T>,
    ) -> Fallible<Vec<T>> {
        self.world.check_nesting(self.open.len(), "copy")?;
        self.open.push(container);
        let mut copies = Vec::with_capacity(container.len());
        for (item, slot) in self.world.read_all(container).values().zip(0..) {
            let item = self.copy(item)?;
            copies.push(label(self, slot, item)?);
        }
        self.open.pop();
        Ok(copies)
    }

    fn charge(&mut self, text_bytes: usize) -> Fallible<()> {
        self.bytes += size_of::<Data>() + text_bytes;
        if self.bytes > MAX_COPY_BYTES {
            return Err(error!(Limit, "a copy of this value would take over {} MB", MAX_COPY_BYTES >> 20));
        }
        self.world.check_room(self.bytes)
    }
}

/// A copy for the host. Its reads are logged in pure mode.
pub(super) fn copy(world: &mut World, value: Value) -> Fallible<Data> {
    Copier { world, open: Vec::new(), bytes: 0 }.copy(value)
}

impl Vm {
    /// A new value, not rooted. Making an object runs script code.
    #[allow(clippy::wrong_self_convention, reason = "it converts its argument")]
    pub(crate) fn to_value(&mut self, data: &Data) -> Fallible<Value> {
        self.rooted(&[], |vm| vm.build(data, 0))
    }

    /// Converts each in turn, and leaves them on `temporaries`.
    pub(crate) fn build_all<'a>(
        &mut self,
        all: impl IntoIterator<Item = &'a Data>,
        depth: usize,
    ) -> Fallible<Vec<Value>> {
        self.world.check_nesting(depth, "take in")?;
        let mut values = Vec::new();
        for data in all {
            let value = self.rooted(&[], |vm| vm.build(data, depth + 1))?;
            self.world.temporaries.push(value);
            values.push(value);
        }
        Ok(values)
    }

    fn build(&mut self, data: &Data, depth: usize) -> Fallible<Value> {
        match data {
            Data::Nil => Ok(Value::NIL),
            Data::Bool(truth) => Ok(Value::bool(*truth)),
            Data::Number(number) => Ok(Value::number(*number)),
            Data::String(text) => self.world.new_string(text),
            Data::List(items) => self.build_all(items, depth).and_then(|items| self.world.new_list(items)),
            Data::Map(entries) => {
                let flat = self.build_all(entries.iter().flat_map(|(key, value)| [key, value]), depth)?;
                self.new_map(flat.chunks(2).map(|entry| (entry[0], entry[1])))
            }
            Data::Object { class, fields } => {
                let callee = self.global_box(class)?.place(0).get();
                if !matches!(callee.view(), View::Class(_)) {
                    return Err(error!(Type, "`{class}` is {}, not a class", self.world.a_type(callee)));
                }
                let symbol =
                    |name| self.program().symbol(name).ok_or_else(|| error!(Type, "`{class}` has no field `{name}`"));
                let names = fields.iter().map(|(name, _)| symbol(name.as_str())).collect::<Fallible<Vec<_>>>()?;
                let values = self.build_all(fields.iter().map(|field| &field.1), depth)?;
                self.call_named(callee, &values, &names)
            }
            Data::Opaque(text) => Err(error!(Type, "{text} cannot be given to a script")),
        }
    }
}
