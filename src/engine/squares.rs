//! Turning the bits of 512 lanes into the lanes of 64 bits, and back.

type Block = [u64; 8];

/// Up to 64 bits for each lane, or when transposed, the lanes of each of up to 64 bits.
pub(super) type Squares = [Block; 64];

/// In each word, turns bit `j` of row `i` into bit `i` of row `j`, by swapping ever larger squares.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn transpose(rows: &mut Squares) {
    for size in [1, 2, 4, 8, 16, 32] {
        let lower = u64::MAX / ((1 << size) + 1);
        for square in rows.chunks_exact_mut(2 * size) {
            let (low, high) = square.split_at_mut(size);
            for (low, high) in low.iter_mut().zip(high) {
                let (a, b) = (*low, *high);
                let change: Block = std::array::from_fn(|at| (a[at] >> size ^ b[at]) & lower);
                *low = std::array::from_fn(|at| a[at] ^ change[at] << size);
                *high = std::array::from_fn(|at| b[at] ^ change[at]);
            }
        }
    }
}
