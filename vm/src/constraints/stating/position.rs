//! A part's position in its statement, as one number that sorts as the text does, and that later parts do not disturb.

/// A path of indexes. Each is written as a run of ones that gives its length, a zero, and its digits. A path that does
/// not fit is cut short, and then ties with its neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    bits: u64,
    used: u8,
}

impl Position {
    pub fn child(self, index: usize) -> Self {
        let number = index.min(u32::MAX as usize) as u128 + 1;
        let digits = number.ilog2();
        let length = 2 * digits + 1;
        let code = ((1 << digits) - 1) << (digits + 1) | (number - (1 << digits));
        let aligned = code << (u128::BITS - length) >> self.used >> u64::BITS;
        Self { bits: self.bits | aligned as u64, used: (u32::from(self.used) + length).min(u64::BITS) as u8 }
    }

    pub fn code(self) -> u64 {
        self.bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_as_the_paths_do() {
        let indexes = [0, 1, 2, 3, 6, 7, 1000, 30_000];
        let codes = indexes.iter().flat_map(|&a| indexes.map(|b| Position::default().child(a).child(b).code()));
        assert!(codes.is_sorted_by(|a, b| a < b));
    }
}
