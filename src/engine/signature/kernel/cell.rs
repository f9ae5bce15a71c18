//! Gates of three inputs, given by their truth tables.

/// Its value is bit `4a + 2b + c` of `table`, where `a`, `b` and `c` are the values on its pins.
/// A pin that the table ignores is 0, the index of the constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cell {
    pub pins: [u32; 3],
    pub table: u8,
}

/// The table of each pin alone.
pub(super) const PINS: [u8; 3] = [0xf0, 0xcc, 0xaa];

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// For each table, the least that reordering its pins gives, and where each pin then goes.
const LEAST: [(u8, [usize; 3]); 256] = {
    let mut least = [(u8::MAX, ORDERS[0]); 256];
    let mut index = 0;
    while index < 256 * ORDERS.len() {
        let (table, [a, b, c]) = (index % 256, ORDERS[index / 256]);
        let reordered = compose(table as u8, [PINS[a], PINS[b], PINS[c]]);
        if reordered < least[table].0 {
            least[table] = (reordered, [a, b, c]);
        }
        index += 1;
    }
    least
};

/// The table of a cell whose pins carry the functions with these tables.
pub(super) const fn compose(table: u8, [a, b, c]: [u8; 3]) -> u8 {
    const fn select(condition: u8, high: u8, low: u8) -> u8 {
        condition & high | !condition & low
    }
    const fn unary(table: u8, x: u8) -> u8 {
        select(x, (table >> 1 & 1).wrapping_neg(), (table & 1).wrapping_neg())
    }
    let low = select(b, unary(table >> 2, c), unary(table, c));
    select(a, select(b, unary(table >> 6, c), unary(table >> 4, c)), low)
}

pub(super) const fn depends(table: u8, pin: usize) -> bool {
    (table ^ table >> (4 >> pin)) & !PINS[pin] != 0
}

/// The pins of all the cells, if there are at most three.
pub(super) fn union(cells: impl IntoIterator<Item = Cell>) -> Option<[u32; 3]> {
    let (mut pins, mut count) = ([0; 3], 0);
    for cell in cells {
        for pin in cell.pins {
            if pin != 0 && !pins.contains(&pin) {
                *pins.get_mut(count)? = pin;
                count += 1;
            }
        }
    }
    Some(pins)
}

impl Cell {
    pub(super) fn buffer(of: u32) -> Self {
        Self { pins: [of, 0, 0], table: PINS[0] }
    }

    /// The same function with `inner` in place of the cell `operand`, if three pins are enough.
    pub fn absorbing(self, operand: usize, inner: Self) -> Option<Self> {
        let parts =
            self.pins.map(|pin| if pin as usize == operand { inner } else { Self::buffer(pin) });
        let pins = union(parts)?;
        Some(Self { pins, table: compose(self.table, parts.map(|part| part.table_on(pins))) })
    }

    /// Its table in terms of `pins`, which include its own.
    pub(super) fn table_on(self, pins: [u32; 3]) -> u8 {
        let table_of = |own: u32| match pins.iter().position(|&pin| pin == own) {
            Some(place) if own != 0 => PINS[place],
            _ => 0,
        };
        compose(self.table, self.pins.map(table_of))
    }

    /// The table of the patterns on which a flip of one pin flips the cell.
    pub fn sensitivity(self, pin: usize) -> u8 {
        let low = (self.table ^ self.table >> (4 >> pin)) & !PINS[pin];
        low | low << (4 >> pin)
    }

    pub fn operands(self) -> impl Iterator<Item = usize> + Clone {
        self.pins.into_iter().filter(|&pin| pin != 0).map(|pin| pin as usize)
    }

    /// One of the 40 cells that give 0 on all zeros and have their pins in the order of the least
    /// table, and whether it computes the inverse of this one.
    pub(super) fn normalised(self) -> (Self, bool) {
        let inverted = self.table & 1 == 1;
        let (table, places) = LEAST[usize::from(if inverted { !self.table } else { self.table })];
        let mut pins = [0; 3];
        places.into_iter().zip(self.pins).for_each(|(place, pin)| pins[place] = pin);
        (Self { pins, table }, inverted)
    }
}
