//! Finds values for finite unknowns by trying their combinations, the nearest first.

use holdfast_runtime::Relation;
use holdfast_runtime::expr::{Node, Variadic};

use super::reading::Reading;
use crate::constraints::transaction::Transactor;
use crate::error::{Fallible, error};
use crate::memory::{Place, Value};

const MOST_COMBINATIONS: usize = 1_000_000;

/// The values of a place's first domain, or both booleans. A range that is too long to try is cut short.
pub(super) fn domain(tx: &Transactor, place: Place) -> Option<Vec<Value>> {
    let constraints = tx.named(place).into_iter().flat_map(|variable| tx.solver().constraints_on(variable));
    let stated = constraints.filter_map(|id| tx.solver().constraint(id)).find_map(|constraint| {
        let Relation::Holds(expr) = &constraint.relation else { return None };
        let Node::Variadic(parts) = expr.node(expr.root()) else { return None };
        match (&parts.0, constraint.domain_of()?) {
            (Variadic::InRange(low, high), _) => {
                let numbers = (*low as i64..=*high as i64).take(MOST_COMBINATIONS + 1);
                Some(numbers.map(|number| Value::number(number as f64)).collect())
            }
            (Variadic::InTable(codes), _) => {
                Some(codes.iter().map(|&code| tx.structure().value_of_code(code)).collect())
            }
            _ => None,
        }
    });
    stated.or_else(|| place.get().as_bool().map(|_| vec![Value::bool(false), Value::TRUE]))
}

pub(super) fn search(
    present: &[Value],
    mut domains: Vec<Vec<Value>>,
    trial: &mut dyn FnMut(&[Value]) -> Fallible<Option<Reading>>,
) -> Fallible<Option<Vec<Value>>> {
    for (domain, &now) in domains.iter_mut().zip(present) {
        let distance = |value: &Value| match (value.raw() - now.raw()).abs() {
            gap if gap.is_nan() => f64::from(!crate::constraints::places::is_about(*value, now)),
            gap => gap,
        };
        domain.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    }
    let count = domains.iter().try_fold(1, |count: usize, domain| count.checked_mul(domain.len()));
    let Some(count) = count.filter(|&count| count <= MOST_COMBINATIONS) else {
        return Err(error!(
            Unsolved,
            "`solve for` would have to try over {MOST_COMBINATIONS} combinations, one by one"
        )
        .with_help("narrow the domains, or take the `?` and the live `if` from between these places and the goal"));
    };
    let (mut best, mut values): (Option<(Vec<Value>, Reading)>, _) = (None, present.to_vec());
    for mut number in 0..count {
        for (value, domain) in values.iter_mut().zip(&domains).rev() {
            (*value, number) = (domain[number % domain.len()], number / domain.len());
        }
        let Some(reading) = trial(&values)?.filter(Reading::holds) else { continue };
        if reading.levels.is_empty() {
            return Ok(Some(values));
        }
        if best.as_ref().is_none_or(|(_, best)| reading.compare(best, 1e-12).is_lt()) {
            best = Some((values.clone(), reading));
        }
    }
    Ok(best.map(|(values, _)| values))
}
