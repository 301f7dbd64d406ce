//! Finds a place by a path such as `loan.rate`, `row[2].left` or `prices["tea"]`.

use crate::error::{Error, Fallible, error};
use crate::machine::{PlaceId, Vm};
use crate::memory::{Member, Place, Value, View};
use crate::world::parse_number;

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(['.', '[']).unwrap_or(text.len()))
}

impl Vm {
    /// The place or constant at a path that starts with a top-level name.
    pub fn place(&mut self, path: &str) -> Result<PlaceId, Box<Error>> {
        let (name, rest) = split_name(path.trim());
        let start = self.global_box(name)?.place(0);
        self.hold(start, rest)
    }

    /// The shortest path to it from a top-level name.
    pub fn path_of(&self, id: PlaceId) -> Result<String, Box<Error>> {
        self.held.get(id).map(|place| self.name_of(place))
    }

    pub(super) fn name_of(&self, place: Place) -> String {
        self.constraints().name_of(&self.world, place)
    }

    fn hold(&mut self, mut place: Place, mut rest: &str) -> Fallible<PlaceId> {
        while !rest.is_empty() {
            let holder = place.get();
            (place, rest) = match rest.strip_prefix('.').map(split_name) {
                Some((name, rest)) => (self.named_member(holder, name.trim())?, rest),
                None => self.indexed_member(holder, rest)?,
            };
        }
        Ok(self.held.hold(place))
    }

    /// A map's entry can be named as a field is, which spares quotes on a command line.
    fn named_member(&mut self, holder: Value, name: &str) -> Fallible<Place> {
        match holder.view() {
            View::Instance(instance) => match self.program().symbol(name).and_then(|it| instance.class().member(it)) {
                Some(Member::Field(slot)) => Ok(instance.place(slot)),
                _ => {
                    let fields =
                        instance.class().declaration.fields.iter().map(|field| self.program().name(field.name));
                    Err(error!(Type, "{} has no field `{name}`", self.world.a_type(holder)).suggesting(name, fields))
                }
            },
            View::Map(map) => self.world.new_string(name).and_then(|key| self.world.index_place(map, key)),
            _ => Err(error!(Type, "{} has no field `{name}`", self.world.a_type(holder))),
        }
    }

    fn indexed_member<'a>(&mut self, holder: Value, steps: &'a str) -> Fallible<(Place, &'a str)> {
        let unreadable =
            || error!(Type, "`{steps}` is not a step of a path").with_help("write `.field`, `[2]` or `[\"key\"]`");
        let (key, rest) = match steps.strip_prefix("[\"") {
            Some(quoted) => {
                let (text, rest) = quoted.split_once("\"]").ok_or_else(unreadable)?;
                (self.world.new_string(text)?, rest)
            }
            None => {
                let (digits, rest) =
                    steps.strip_prefix('[').and_then(|it| it.split_once(']')).ok_or_else(unreadable)?;
                (Value::number(parse_number(digits).ok_or_else(unreadable)?), rest)
            }
        };
        match holder.view() {
            View::List(container) | View::Map(container) => Ok((self.world.index_place(container, key)?, rest)),
            _ => Err(error!(Type, "{} has no items", self.world.a_type(holder))),
        }
    }
}
