//! A record of some stretches of a dense table, to test or restore at the speed of a memory copy.

use smallvec::SmallVec;

pub(super) struct Footprint<T> {
    /// Start and length of each stretch.
    spans: SmallVec<[(u32, u32); 2]>,
    contents: SmallVec<[T; 2]>,
}

impl<T: Copy + Eq> Footprint<T> {
    /// Records `table` at `indexes`, which rise.
    pub fn of(table: &[T], indexes: &[u32]) -> Self {
        let spans = indexes.chunk_by(|a, b| a + 1 == *b).map(|run| (run[0], run.len() as u32)).collect();
        Self { spans, contents: indexes.iter().map(|&index| table[index as usize]).collect() }
    }

    #[inline]
    pub fn matches(&self, table: &[T]) -> bool {
        let mut rest = self.contents.as_slice();
        self.spans.iter().all(|&(start, length)| {
            let (expected, later) = rest.split_at(length as usize);
            rest = later;
            match expected {
                [only] => table[start as usize] == *only,
                _ => table[start as usize..][..length as usize] == *expected,
            }
        })
    }

    #[inline]
    pub fn write(&self, table: &mut [T]) {
        let mut rest = self.contents.as_slice();
        for &(start, length) in &self.spans {
            let (contents, later) = rest.split_at(length as usize);
            rest = later;
            match contents {
                [only] => table[start as usize] = *only,
                _ => table[start as usize..][..length as usize].copy_from_slice(contents),
            }
        }
    }

    pub fn indexes(&self) -> impl Iterator<Item = usize> + '_ {
        self.spans.iter().flat_map(|&(start, length)| start as usize..(start + length) as usize)
    }
}
