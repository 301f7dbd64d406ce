//! Expands the intrinsics that can run backwards, and those whose parts stand for the places that they came from.

use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{BinaryOp, Expr};
use holdfast_compiler::bytecode::{Builtin, Intrinsic};
use smallvec::{SmallVec, smallvec};

use super::Expander;
use super::calls::LONGEST_PLAIN_SUM;
use crate::constraints::symbols::{Access, Env, Kind, Operation, Sequence, Source, Sym, function_of};
use crate::error::Fallible;
use crate::memory::Value;

impl Expander<'_> {
    /// `None` for a call that is forward only. So is one with the wrong arguments, whose run will say what is wrong.
    pub(super) fn expand_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        arguments: &'static [Expr],
        env: &Env,
    ) -> Fallible<Option<Sym>> {
        use Intrinsic::*;
        let operation = Operation::Intrinsic(intrinsic);
        match (intrinsic, self.expand_all(arguments, env)?.as_slice()) {
            (_, [x]) if function_of(intrinsic).is_some() => self.arithmetic(operation, smallvec![x.clone()]),
            (Product, [list]) => match self.items_of(list)? {
                Some(items) if !items.is_empty() => self.arithmetic(operation, items.into()),
                _ => Ok(None),
            },
            (Mean, [list]) => self.expand_mean(list),
            (Clamp, [x, low, high]) => self.expand_clamp(x, low, high),
            (Interpolate, [x, xs, ys]) => self.expand_table(x, xs, ys),
            (Unpack, [list, count]) => self.expand_unpack(list, count),
            (Enumerate, [sequence]) => {
                let sequence = self.sequence_of(sequence)?;
                let positions = Sequence::new(Source::Numbers, 0, sequence.len() as i64, Access::Movable);
                Ok(Some(rows(vec![positions, sequence])))
            }
            (Zip, all @ [_, ..]) => Ok(Some(rows(all.iter().map(|it| self.sequence_of(it)).collect::<Fallible<_>>()?))),
            _ => Ok(None),
        }
    }

    /// `map.items()`
    pub(super) fn expand_entries(&mut self, receiver: &Sym) -> Fallible<Option<Sym>> {
        let Some(map) =
            self.follow(receiver)?.and_then(Value::as_map).filter(|&map| self.machine.is_older_than_run(map))
        else {
            return Ok(None);
        };
        let (removed, length, access) =
            (self.places.removed_keys(map), self.machine.read_len(map) as i64, receiver.access.within());
        let keys = Sequence::new(Source::Keys(map, removed), 0, length, access);
        Ok(Some(rows(vec![
            keys,
            Sequence::new(Source::Entries(map, removed), 0, length, self.access_within(map, access)),
        ])))
    }

    fn expand_mean(&mut self, list: &Sym) -> Fallible<Option<Sym>> {
        let Some(terms) = self.terms_of(list)? else { return Ok(None) };
        let (count, total) = if terms.is_one_for_each() && terms.len() > LONGEST_PLAIN_SUM {
            (terms.len(), Some(Kind::LongSum(Rc::new(terms)).into()))
        } else {
            match self.expand_terms(&terms)? {
                items if items.is_empty() || items.iter().any(Sym::is_filtered) => return Ok(None),
                items => (items.len(), self.arithmetic(Operation::Builtin(Builtin::Sum), items.into())?),
            }
        };
        let Some(total) = total else { return Ok(None) };
        self.arithmetic(Operation::Binary(BinaryOp::Div), smallvec![total, Value::count(count).into()])
    }

    fn expand_clamp(&mut self, x: &Sym, low: &Sym, high: &Sym) -> Fallible<Option<Sym>> {
        if matches!((&low.kind, &high.kind), (Kind::Value(low), Kind::Value(high)) if low.raw() > high.raw()) {
            return Ok(None);
        }
        let Some(raised) = self.arithmetic(Operation::Builtin(Builtin::Max), smallvec![x.clone(), low.clone()])? else {
            return Ok(None);
        };
        self.arithmetic(Operation::Builtin(Builtin::Min), smallvec![raised, high.clone()])
    }

    fn expand_table(&mut self, x: &Sym, xs: &Sym, ys: &Sym) -> Fallible<Option<Sym>> {
        let (Some(xs), Some(ys)) = (self.entries_of(xs)?, self.entries_of(ys)?) else { return Ok(None) };
        if xs.len() != ys.len() || xs.len() < 2 {
            return Ok(None);
        }
        let entries = xs.into_iter().chain(ys).map(|entry| entry.restricted(Access::ReadOnly));
        let operands: SmallVec<_> = std::iter::once(x.clone()).chain(entries).collect();
        self.arithmetic(Operation::Intrinsic(Intrinsic::Interpolate), operands)
    }

    /// The items of a read-only list. One that code computes, and a range, are read now, as structure.
    pub(super) fn entries_of(&mut self, list: &Sym) -> Fallible<Option<Vec<Sym>>> {
        if let Some(items) = self.items_of(list)? {
            return Ok(Some(items));
        }
        let sequence = self.sequence_of(list)?;
        self.machine.check_items(sequence.len())?;
        (0..sequence.len()).map(|offset| self.item(&sequence, offset)).collect::<Fallible<_>>().map(Some)
    }

    /// Gives the list back, if it has so many items.
    fn expand_unpack(&mut self, list: &Sym, count: &Sym) -> Fallible<Option<Sym>> {
        let length = match &list.kind {
            Kind::List(items) => Some(items.len()),
            Kind::Rows(rows) => Some(rows.len()),
            _ => self.follow(list)?.and_then(Value::as_list).map(|list| self.machine.read_len(list)),
        };
        Ok(length.filter(|&length| count.kind == Kind::Value(Value::count(length))).map(|_| list.clone()))
    }
}

fn rows(columns: Vec<Sequence>) -> Sym {
    Kind::Rows(Rc::new(Sequence::zip(columns))).into()
}
