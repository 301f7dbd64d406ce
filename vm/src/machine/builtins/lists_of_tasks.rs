//! `circuit`, `no_overlap` and `cumulative` as plain tests of values.

use holdfast_compiler::bytecode::Intrinsic;
use holdfast_runtime::expr::Function;

use crate::constraints::unequal_lists;
use crate::error::Fallible;
use crate::machine::Vm;
use crate::memory::Value;

impl Vm {
    pub(super) fn test_lists(
        &mut self,
        intrinsic: Intrinsic,
        function: Function,
        arguments: &[Value],
    ) -> Fallible<Value> {
        let (name, (lists, capacity)) = (intrinsic.name(), arguments.split_at(arguments.len().min(3)));
        let mut lists = lists.iter().map(|&list| self.numbers(name, list)).collect::<Fallible<Vec<_>>>()?;
        if let Some(other) = lists.iter().map(Vec::len).find(|&length| length != lists[0].len()) {
            return Err(unequal_lists(name, lists[0].len(), other));
        }
        lists.push(capacity.iter().map(|&it| self.world.number_argument(name, it)).collect::<Fallible<_>>()?);
        Ok(Value::bool(function.apply(&lists.concat()) == 1.0))
    }
}
