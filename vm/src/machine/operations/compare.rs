//! Equality, order and membership.

use std::cmp::Ordering;

use holdfast_compiler::bytecode::tree::CompareOp;

use crate::error::{Fallible, error};
use crate::machine::Vm;
use crate::memory::{Container, Value, View};

impl Vm {
    pub(crate) fn compare(&mut self, op: CompareOp, a: Value, b: Value) -> Fallible<bool> {
        Ok(match op {
            CompareOp::Eq => self.equal(a, b)?,
            CompareOp::Ne => !self.equal(a, b)?,
            CompareOp::Lt => self.world.order(a, b)?.is_some_and(Ordering::is_lt),
            CompareOp::Le => self.world.order(a, b)?.is_some_and(Ordering::is_le),
            CompareOp::Gt => self.world.order(a, b)?.is_some_and(Ordering::is_gt),
            CompareOp::Ge => self.world.order(a, b)?.is_some_and(Ordering::is_ge),
            CompareOp::In => self.contains(b, a)?,
        })
    }

    /// `a == b`
    #[inline]
    pub(crate) fn equal(&mut self, a: Value, b: Value) -> Fallible<bool> {
        self.equal_within(a, b, 0)
    }

    #[inline]
    fn equal_within(&mut self, a: Value, b: Value, depth: usize) -> Fallible<bool> {
        if a.is_number() {
            return Ok(a.raw() == b.raw());
        }
        if a.is_object() && !b.is_nil() { self.equal_objects(a, b, depth) } else { Ok(a == b) }
    }

    fn equal_objects(&mut self, a: Value, b: Value, depth: usize) -> Fallible<bool> {
        Ok(match (a.view(), b.view()) {
            (View::String(a), View::String(b)) => a.text == b.text,
            (View::List(left), View::List(right)) | (View::Map(left), View::Map(right)) => {
                self.world.check_nesting(depth, "compare")?;
                self.rooted(&[a, b], |vm| vm.equal_contents(left, right, depth + 1))?
            }
            (View::Instance(instance), _) if let Some(code) = instance.class().equality() => {
                let answer = self.call_code(code, a, &[b])?;
                answer.as_bool().ok_or_else(|| {
                    error!(
                        Type,
                        "`{}` must give true or false, but gave {}",
                        code.function.name,
                        self.world.a_type(answer)
                    )
                })?
            }
            (View::Range(a), View::Range(b)) => a.len() == b.len() && (a.start == b.start || a.len() == 0),
            (View::BoundMethod(a), View::BoundMethod(b)) => a.code.id == b.code.id && a.receiver == b.receiver,
            (View::Handle(a), View::Handle(b)) => a == b,
            _ => a == b,
        })
    }

    /// Of two lists or two maps. An operator may change either on the way, so the lengths are read afresh.
    fn equal_contents(&mut self, a: Container, b: Container, depth: usize) -> Fallible<bool> {
        let is_list = a.value().as_list().is_some();
        let mut index = 0;
        while self.world.read_len(a) == self.world.read_len(b) {
            if index as usize >= a.len() {
                return Ok(true);
            }
            let Some(other) = (if is_list { Some(index) } else { b.position(a.key(index)) }) else { break };
            self.world.poll()?;
            let (left, right) = (self.world.read(a.place(index)), self.world.read(b.place(other)));
            if !self.equal_within(left, right, depth)? {
                break;
            }
            index += 1;
        }
        Ok(false)
    }

    /// `item in collection`
    #[inline(never)]
    pub(crate) fn contains(&mut self, collection: Value, item: Value) -> Fallible<bool> {
        match collection.view() {
            View::Map(map) => Ok(self.world.has_key(map, item)?),
            View::Range(range) => Ok(range.contains(item.raw())),
            View::String(string) => match item.as_str() {
                Some(part) => Ok(string.text.contains(part)),
                None => Err(error!(Type, "cannot look for {} in a string", self.world.a_type(item))),
            },
            View::List(_) | View::Handle(_) => Ok(self.index_of(collection, item)?.is_some()),
            _ => Err(error!(
                Type,
                "`in` needs a list, map, range or string on its right, not {}",
                self.world.a_type(collection)
            )),
        }
    }

    /// How many items of a sequence come before the first that equals `item`.
    pub(crate) fn index_of(&mut self, sequence: Value, item: Value) -> Fallible<Option<usize>> {
        let (mut position, mut count) = (0, 0);
        while let Some(candidate) = self.next_item(sequence, &mut position)? {
            self.world.poll()?;
            if self.equal(item, candidate)? {
                return Ok(Some(count));
            }
            count += 1;
        }
        Ok(None)
    }
}
