//! Cuts lines and boxes down to what can be seen, so that the size of a file follows its pixels and not its data.

use std::collections::BTreeMap;

use crate::picture::space::{Area, Spot};

/// Up to so many points of a line are all drawn.
const FEW: usize = 1000;
/// A line with more points left than this is searched for stretches that go over its own ink.
const MANY: usize = 5000;
/// In pixels: the width of a column, and the shortest stretch that is worth breaking a line for.
const COLUMN: f64 = 0.5;
const WORTH_A_BREAK: f64 = 8.0;

/// The unbroken stretches of a line within an area. A point between two gaps is a stretch of its own.
pub fn stretches(points: &[Spot], area: Area, thickness: f64) -> Vec<Vec<Spot>> {
    let mut stretches = clipped(points, area);
    if points.len() > FEW {
        stretches.iter_mut().for_each(|stretch| *stretch = extremes_of_columns(stretch));
    }
    if stretches.iter().map(Vec::len).sum::<usize>() <= MANY {
        return stretches;
    }
    let mut ink = Ink::new(area, (0.75 * thickness).max(1.0));
    stretches.iter().flat_map(|stretch| ink.fresh_parts(stretch)).collect()
}

fn clipped(points: &[Spot], area: Area) -> Vec<Vec<Spot>> {
    let mut stretches: Vec<Vec<Spot>> = Vec::new();
    for run in points.split(|point| point.x.is_nan() || point.y.is_nan()) {
        let mut is_joined = false;
        if let &[point] = run {
            stretches.extend(area.contains(point).then(|| vec![point]));
        }
        for pair in run.windows(2) {
            match (segment_within(pair[0], pair[1], area), stretches.last_mut()) {
                (Some([_, end]), Some(stretch)) if is_joined => stretch.push(end),
                (ends, _) => stretches.extend(ends.map(Vec::from)),
            }
            is_joined = area.contains(pair[1]);
        }
    }
    stretches
}

fn segment_within(start: Spot, end: Spot, area: Area) -> Option<[Spot; 2]> {
    if area.contains(start) && area.contains(end) {
        return Some([start, end]);
    }
    let (step, near, far) = (end - start, area.least - start, area.most - start);
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for (step, near, far) in [(step.x, near.x, far.x), (step.y, near.y, far.y)] {
        if step != 0.0 {
            let (a, b) = (near / step, far / step);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        } else if near > 0.0 || far < 0.0 {
            return None;
        }
    }
    (enters <= leaves).then(|| [start + step * enters, start + step * leaves])
}

/// Of each run of points in one narrow column it keeps the first, the last, the highest and the lowest, so that no
/// spike is lost.
fn extremes_of_columns(points: &[Spot]) -> Vec<Spot> {
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| (a.x / COLUMN).floor() == (b.x / COLUMN).floor()) {
        let by_height = |a: &usize, b: &usize| run[*a].y.total_cmp(&run[*b].y);
        let (top, bottom) = ((0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height));
        let mut indexes = [Some(0), top, bottom, Some(run.len() - 1)];
        indexes.sort_unstable();
        kept.extend(indexes.into_iter().flatten().map(|index| run[index]));
    }
    kept.dedup_by(|a, b| (*a - *b).length() < COLUMN / 2.0);
    kept
}

/// Which cells of an area a line has passed through.
struct Ink {
    corner: Spot,
    cell: f64,
    columns: usize,
    is_inked: Vec<bool>,
}

impl Ink {
    fn new(area: Area, cell: f64) -> Self {
        let [columns, rows] = [area.size().x, area.size().y].map(|side| (side / cell) as usize + 2);
        Self { corner: area.least, cell, columns, is_inked: vec![false; columns * rows] }
    }

    /// Inks a segment, and says whether that made a difference.
    fn add(&mut self, start: Spot, end: Spot) -> bool {
        let [start, end] = [start, end].map(|spot| (spot - self.corner) * self.cell.recip());
        let count = (end.x - start.x).abs().max((end.y - start.y).abs()) as usize + 1;
        let (step, mut is_fresh) = ((end - start) * (count as f64).recip(), false);
        for index in 0..=count {
            let at = start + step * index as f64;
            is_fresh |= !std::mem::replace(&mut self.is_inked[at.y as usize * self.columns + at.x as usize], true);
        }
        is_fresh
    }

    fn fresh_parts(&mut self, stretch: &[Spot]) -> Vec<Vec<Spot>> {
        if let &[point] = stretch {
            return Vec::from_iter(self.add(point, point).then(|| vec![point]));
        }
        let (mut parts, mut last_kept, mut skipped) = (Vec::<Vec<Spot>>::new(), 0, 0.0);
        for (index, pair) in stretch.windows(2).enumerate() {
            if !self.add(pair[0], pair[1]) {
                skipped += (pair[1] - pair[0]).length();
                continue;
            }
            match parts.last_mut() {
                Some(part) if skipped < WORTH_A_BREAK => part.extend(&stretch[last_kept + 1..=index + 1]),
                _ => parts.push(pair.into()),
            }
            (last_kept, skipped) = (index + 1, 0.0);
        }
        parts
    }
}

/// How many points lie in each square cell that has any, by row and then column.
pub fn counts_in_cells(points: &[Spot], cell: f64) -> BTreeMap<(i32, i32), usize> {
    let mut counts = BTreeMap::new();
    for point in points {
        *counts.entry(((point.y / cell).floor() as i32, (point.x / cell).floor() as i32)).or_default() += 1;
    }
    counts
}

/// Boxes of whole pixels that cover these, with those that touch in a row or a column made one.
pub fn merged(boxes: impl Iterator<Item = Area>) -> Vec<Area> {
    let whole = |low: f64, high: f64| [low.floor() as i32, (high.ceil() as i32).max(low.floor() as i32 + 1)];
    let mut boxes: Vec<_> = boxes.map(|it| [whole(it.least.x, it.most.x), whole(it.least.y, it.most.y)]).collect();
    for (along, across) in [(1, 0), (0, 1)] {
        boxes.sort_unstable_by_key(|it| (it[across], it[along]));
        boxes.dedup_by(|next, kept| {
            let touches = next[across] == kept[across] && next[along][0] <= kept[along][1];
            if touches {
                kept[along][1] = kept[along][1].max(next[along][1]);
            }
            touches
        });
    }
    let corner = |[x, y]: [[i32; 2]; 2], end: usize| Spot::new(x[end].into(), y[end].into());
    boxes.into_iter().map(|it| Area { least: corner(it, 0), most: corner(it, 1) }).collect()
}
