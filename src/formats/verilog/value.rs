//! Verilog expressions over the nets of a module, and their values bit by bit.

use num_bigint::BigUint;
use smallvec::SmallVec;

use crate::{
    formats::design::Local,
    logic::{Lit, Logic},
};

/// The most bits of a vector.
pub(super) const WIDEST: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bit {
    Net(Local),
    Level(bool),
    Unknown,
    Floating,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    And,
    Or,
    Xor,
}

#[derive(Clone)]
pub(super) struct Value {
    pub form: Form,
    pub width: usize,
    pub signed: bool,
    pub depth: usize,
    /// The memory that it takes, with all its parts.
    pub bytes: usize,
}

/// Bits and parts are listed from the least significant up.
#[derive(Clone)]
pub(super) enum Form {
    Bits(SmallVec<[Bit; 1]>),
    Join(Vec<Value>),
    Not(Box<Value>),
    Bitwise(Operator, Vec<Value>),
    Reduce(Operator, Box<Value>),
    /// The condition, and the values if it holds and if not.
    Choice(Box<[Value; 3]>),
    /// The value and the distance; `true` for leftwards.
    Shift(bool, Box<[Value; 2]>),
}

impl Value {
    pub fn bits(bits: impl IntoIterator<Item = Bit>, signed: bool) -> Self {
        let bits: SmallVec<_> = bits.into_iter().collect();
        let bytes = size_of::<Self>() + size_of_val(&bits[..]);
        Self { width: bits.len(), form: Form::Bits(bits), signed, depth: 0, bytes }
    }

    pub fn integer(value: i64, width: usize, signed: bool) -> Self {
        Self::bits((0..width).map(|bit| Bit::Level(value >> bit.min(63) & 1 == 1)), signed)
    }

    pub fn new(form: Form) -> Self {
        let (parts, sizing): (&[Self], &[Self]) = match &form {
            Form::Bits(bits) => return Self::bits(bits.iter().copied(), false),
            Form::Not(value) => (std::slice::from_ref(value), std::slice::from_ref(value)),
            Form::Reduce(_, value) => (std::slice::from_ref(value), &[]),
            Form::Join(parts) => (parts, &[]),
            Form::Bitwise(_, parts) => (parts, parts),
            Form::Choice(parts) => (&parts[..], &parts[1..]),
            Form::Shift(_, parts) => (&parts[..], &parts[..1]),
        };
        let width = match form {
            Form::Join(_) => parts.iter().map(|part| part.width).sum(),
            _ => sizing.iter().map(|part| part.width).max().unwrap_or(1),
        };
        let signed = !sizing.is_empty() && sizing.iter().all(|part| part.signed);
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        let bytes = size_of::<Self>() + parts.iter().map(|part| part.bytes).sum::<usize>();
        Self { form, width, signed, depth, bytes }
    }

    /// Parts side by side, which are plain bits if all of them are.
    pub fn join(parts: Vec<Self>) -> Self {
        match parts.iter().map(Self::as_bits).collect::<Option<Vec<_>>>() {
            Some(bits) => Self::bits(bits.concat(), false),
            None => Self::new(Form::Join(parts)),
        }
    }

    pub fn not(self) -> Self {
        Self::new(Form::Not(Box::new(self)))
    }

    pub fn reduce(self, operator: Operator) -> Self {
        Self::new(Form::Reduce(operator, Box::new(self)))
    }

    /// A run of one operator stays flat, however long it is.
    pub fn bitwise(mut self, operator: Operator, other: Self) -> Self {
        match &mut self.form {
            Form::Bitwise(own, parts) if *own == operator => {
                (self.width, self.depth) =
                    (self.width.max(other.width), self.depth.max(other.depth + 1));
                self.signed &= other.signed;
                self.bytes += other.bytes;
                parts.push(other);
                self
            }
            _ => Self::new(Form::Bitwise(operator, vec![self, other])),
        }
    }

    pub fn as_bits(&self) -> Option<&[Bit]> {
        if let Form::Bits(bits) = &self.form { Some(bits) } else { None }
    }

    /// The value, if it is a constant that fits.
    pub fn as_integer(&self) -> Option<i64> {
        if let Form::Not(inverse) = &self.form {
            return inverse
                .as_integer()
                .filter(|&number| self.signed && number >= 0)
                .map(|number| !number);
        }
        let bits = self.as_bits()?;
        let sign = -i64::from(self.signed && bits.last() == Some(&Bit::Level(true)));
        bits.iter().rev().try_fold(sign, |value, bit| match bit {
            &Bit::Level(level) => value.checked_mul(2).map(|value| value + i64::from(level)),
            _ => None,
        })
    }

    /// For each of `width` bits, what it is if no operator makes it.
    pub fn plain_bits(&self, width: usize) -> Vec<Option<Bit>> {
        let mut bits: Vec<_> = match &self.form {
            Form::Bits(bits) => bits.iter().copied().map(Some).collect(),
            Form::Join(parts) => {
                parts.iter().flat_map(|part| part.plain_bits(part.width)).collect()
            }
            Form::Reduce(..) => vec![None],
            _ => vec![None; width],
        };
        let fill = bits.last().copied().filter(|_| self.signed);
        bits.resize(width, fill.unwrap_or(Some(Bit::Level(false))));
        bits
    }

    /// The bits in a context of `width`, to which operands are extended before they are combined.
    pub fn evaluate(
        &self,
        (width, signed): (usize, bool),
        logic: &mut Logic,
        leaf: &mut impl FnMut(&mut Logic, Bit) -> Lit,
    ) -> Vec<Lit> {
        let context = (width, signed);
        let own = |value: &Self| (value.width, value.signed);
        let mut bits = match &self.form {
            Form::Bits(bits) => bits.iter().map(|&bit| leaf(logic, bit)).collect(),
            Form::Join(parts) => {
                parts.iter().flat_map(|part| part.evaluate(own(part), logic, leaf)).collect()
            }
            Form::Not(value) => {
                value.evaluate(context, logic, leaf).into_iter().map(|bit| !bit).collect()
            }
            Form::Bitwise(operator, parts) => {
                let parts: Vec<_> =
                    parts.iter().map(|part| part.evaluate(context, logic, leaf)).collect();
                (0..width)
                    .map(|bit| operator.apply(logic, parts.iter().map(|part| part[bit])))
                    .collect()
            }
            Form::Reduce(operator, value) => {
                let bits = value.evaluate(own(value), logic, leaf);
                vec![operator.apply(logic, bits)]
            }
            Form::Choice(parts) => {
                let condition = parts[0].evaluate(own(&parts[0]), logic, leaf);
                let [high, low] = [1, 2].map(|part| parts[part].evaluate(context, logic, leaf));
                let holds = logic.any(condition);
                high.into_iter().zip(low).map(|(high, low)| logic.mux(holds, high, low)).collect()
            }
            Form::Shift(left, parts) => {
                let bits = parts[0].evaluate(context, logic, leaf);
                let distance = parts[1].evaluate(own(&parts[1]), logic, leaf);
                distance.into_iter().zip(0..).fold(bits, |bits, (moves, power)| {
                    let step = 1usize << u32::min(power, 30);
                    let from =
                        |at: usize| if *left { at.checked_sub(step) } else { Some(at + step) };
                    let moved = |at| {
                        from(at).and_then(|from| bits.get(from)).copied().unwrap_or(Lit::FALSE)
                    };
                    (0..width).map(|at| logic.mux(moves, moved(at), bits[at])).collect()
                })
            }
        };
        bits.resize(width, bits.last().copied().filter(|_| signed).unwrap_or(Lit::FALSE));
        bits
    }

    /// From `12`, `4'b10x1`, `'hF` or `'1`.
    pub fn literal(text: &str) -> Option<Self> {
        if let Some(level @ ("0" | "1")) = text.strip_prefix('\'') {
            let zeros = Self::integer(0, 1, false);
            return Some(if level == "1" { zeros.not() } else { zeros });
        }
        let text: String =
            text.chars().filter(|letter| !letter.is_whitespace() && *letter != '_').collect();
        let text = text.to_ascii_lowercase();
        let (size, based) = text.split_once('\'').unwrap_or(("", ""));
        let (signed, based) =
            based.strip_prefix('s').map_or((based.is_empty(), based), |rest| (true, rest));
        let (base, digits) =
            if based.is_empty() { ("d", &*text) } else { based.split_at_checked(1)? };
        let symbol = |digit: char| match digit {
            'x' => Some(Bit::Unknown),
            'z' | '?' => Some(Bit::Floating),
            _ => None,
        };
        let mut bits = Vec::new();
        match "bodh".find(base).map(|at| [1u32, 3, 0, 4][at]).filter(|_| !digits.is_empty())? {
            0 if digits.len() == 1 && digits.chars().any(|digit| symbol(digit).is_some()) => {
                bits.extend(digits.chars().filter_map(symbol))
            }
            0 => {
                let number: BigUint = digits.parse().ok().filter(|_| digits.len() < 10_000)?;
                bits.extend((0..=number.bits()).map(|bit| Bit::Level(number.bit(bit))));
            }
            each => {
                for digit in digits.chars().rev() {
                    let level = |bit: u32| {
                        digit.to_digit(1 << each).map(|value| Bit::Level(value >> bit & 1 == 1))
                    };
                    bits.extend(
                        (0..each)
                            .map(|bit| symbol(digit).or_else(|| level(bit)))
                            .collect::<Option<Vec<_>>>()?,
                    );
                }
            }
        }
        let width = if size.is_empty() { bits.len().max(32) } else { size.parse().ok()? };
        let fill = bits.last().copied().filter(|bit| !matches!(bit, Bit::Level(_)));
        (1..=WIDEST).contains(&width).then(|| {
            bits.resize(width, fill.unwrap_or(Bit::Level(false)));
            Self::bits(bits, signed)
        })
    }
}

impl Operator {
    fn apply(self, logic: &mut Logic, terms: impl IntoIterator<Item = Lit>) -> Lit {
        match self {
            Self::And => logic.all(terms),
            Self::Or => logic.any(terms),
            Self::Xor => logic.parity(terms),
        }
    }
}
