//! A function with one output as a sum of products.

use crate::logic::{Function, Lit, Node};

/// Up to so many inputs, the cover comes from the truth table, and has nothing to spare.
const WIDEST_TABLE: usize = 10;
const MOST_CUBES: usize = 2048;

/// A `0`, `1` or `-` for each pin.
type Cube = Vec<u8>;

pub(super) struct Cover {
    pub cubes: Vec<Cube>,
    /// The function's value on the cubes.
    pub value: bool,
}

/// The shorter of the covers of its 1s and of its 0s, unless both are very long.
pub(super) fn of(function: &Function) -> Option<Cover> {
    let both = match function.arity() {
        arity @ ..=WIDEST_TABLE => [0, 1].map(|value| {
            let table: Vec<bool> = (0..1 << arity).map(|row| function.row(row) == value).collect();
            Some(irredundant(&table, &table).0)
        }),
        _ => expanded(function),
    };
    let covers = both
        .into_iter()
        .zip([false, true])
        .rev()
        .filter_map(|(cubes, value)| Some(Cover { cubes: cubes?, value }));
    covers.filter(|cover| !cover.cubes.is_empty()).min_by_key(|cover| cover.cubes.len())
}

/// Cubes that cover all of `least` and nothing outside `most`, and what they cover (Minato 1993).
fn irredundant(least: &[bool], most: &[bool]) -> (Vec<Cube>, Vec<bool>) {
    if !least.contains(&true) {
        return (Vec::new(), least.to_vec());
    } else if !most.contains(&false) {
        return (vec![vec![b'-'; most.len().ilog2() as usize]], most.to_vec());
    }
    let both = |a: &[bool], b: &[bool], f: fn(bool, bool) -> bool| -> Vec<bool> {
        a.iter().zip(b).map(|(&a, &b)| f(a, b)).collect()
    };
    let without = |a: &[bool], b: &[bool]| both(a, b, |a, b| a && !b);
    let ((least0, least1), (most0, most1)) =
        (least.split_at(least.len() / 2), most.split_at(most.len() / 2));
    let (low, covered0) = irredundant(&without(least0, most1), most0);
    let (high, covered1) = irredundant(&without(least1, most0), most1);
    let rest = both(&without(least0, &covered0), &without(least1, &covered1), |a, b| a || b);
    let (either, shared) = irredundant(&rest, &both(most0, most1, |a, b| a && b));
    let cubes = [(b'0', low), (b'1', high), (b'-', either)].into_iter();
    let cubes = cubes.flat_map(|(symbol, cubes)| {
        cubes.into_iter().map(move |cube| [&[symbol][..], &cube].concat())
    });
    (cubes.collect(), [covered0, covered1].map(|half| both(&half, &shared, |a, b| a || b)).concat())
}

/// The covers of its 0s and of its 1s, from multiplying out its structure.
fn expanded(function: &Function) -> [Option<Vec<Cube>>; 2] {
    let free = vec![b'-'; function.arity()];
    let literal =
        |pin: usize, symbol: u8| Some(vec![[&free[..pin], &[symbol], &free[pin + 1..]].concat()]);
    let mut nodes = vec![[Some(vec![free.clone()]), Some(Vec::new())]];
    nodes.extend((0..function.arity()).map(|pin| [literal(pin, b'0'), literal(pin, b'1')]));
    let sum = |a: Option<Vec<Cube>>, b: Option<Vec<Cube>>| {
        Some([a?, b?].concat()).filter(|sum| sum.len() <= MOST_CUBES)
    };
    for &step in function.steps() {
        let cover = |lit: Lit| nodes[lit.node()][usize::from(!lit.is_inverted())].as_deref();
        let both = |a: Lit, b: Lit| product(cover(a)?, cover(b)?);
        let choice = |select: Lit, high: Lit, low: Lit| {
            [
                sum(both(select, !high), both(!select, !low)),
                sum(both(select, high), both(!select, low)),
            ]
        };
        nodes.push(match step {
            Node::And(a, b) => {
                [sum(cover(!a).map(Vec::from), cover(!b).map(Vec::from)), both(a, b)]
            }
            Node::Xor(a, b) => choice(a, !b, b),
            Node::Mux(select, high, low) => choice(select, high, low),
            _ => [None, None],
        });
    }
    let output = function.outputs()[0];
    [!output, output].map(|lit| nodes[lit.node()][usize::from(!lit.is_inverted())].take())
}

fn product(left: &[Cube], right: &[Cube]) -> Option<Vec<Cube>> {
    let symbol =
        |(&a, &b): (&u8, &u8)| if a == b'-' { Some(b) } else { (b == b'-' || a == b).then_some(a) };
    let pairs = left
        .iter()
        .flat_map(|a| right.iter().filter_map(move |b| a.iter().zip(b).map(symbol).collect()));
    (left.len() * right.len() <= MOST_CUBES).then(|| pairs.collect())
}
