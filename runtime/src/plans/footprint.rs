//! A record of some entries of a dense table, whose long stretches are tested and restored as by a memory copy.

use smallvec::SmallVec;

/// Anything shorter is quicker an entry at a time.
const SHORTEST_STRETCH: usize = 8;
/// A longer copy uses an instruction that some processors run far slower between certain addresses.
const LONGEST_COPY: usize = 256;

pub(super) struct Footprint<T> {
    singles: SmallVec<[(u32, T); 2]>,
    /// The start and the contents of each.
    stretches: Box<[(usize, Box<[T]>)]>,
}

impl<T: Copy + Eq> Footprint<T> {
    /// Records `table` at `indexes`, which rise.
    pub fn of(table: &[T], indexes: &[u32]) -> Self {
        let (mut singles, mut stretches) = (SmallVec::new(), Vec::new());
        for run in indexes.chunk_by(|a, b| a + 1 == *b) {
            if run.len() < SHORTEST_STRETCH {
                singles.extend(run.iter().map(|&index| (index, table[index as usize])));
            } else {
                stretches.push((run[0] as usize, table[run[0] as usize..][..run.len()].into()));
            }
        }
        Self { singles, stretches: stretches.into() }
    }

    #[inline(always)]
    pub fn matches(&self, table: &[T]) -> bool {
        self.singles.iter().all(|&(index, expected)| table[index as usize] == expected)
            && self.stretches.iter().all(|(start, expected)| table[*start..].starts_with(expected))
    }

    #[inline(always)]
    pub fn write(&self, table: &mut [T]) {
        for &(index, entry) in &self.singles {
            table[index as usize] = entry;
        }
        for (start, entries) in &self.stretches {
            let pieces = table[*start..][..entries.len()].chunks_mut(LONGEST_COPY).zip(entries.chunks(LONGEST_COPY));
            pieces.for_each(|(to, from)| to.copy_from_slice(from));
        }
    }

    pub fn indexes(&self) -> impl Iterator<Item = usize> + '_ {
        let stretches = self.stretches.iter().flat_map(|(start, entries)| *start..start + entries.len());
        self.singles.iter().map(|&(index, _)| index as usize).chain(stretches)
    }
}
