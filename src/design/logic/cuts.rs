//! Other ways to build a node from at most four nodes before it.

use std::sync::LazyLock;

use itertools::Itertools;
use smallvec::SmallVec;

use super::{
    form::{Form, Sketch},
    network::Network,
};
use crate::logic::{Lit, Random};

/// The truth tables of the four inputs.
const INPUTS: [u16; 4] = [0xaaaa, 0xcccc, 0xf0f0, 0xff00];
const MOST_ANDS: usize = 8;
const MOST_WAYS: usize = 12;
/// For one node: the random walks that look for cuts, and the formulas that are drawn for each cut.
const WALKS: usize = 3;
const DRAWS: usize = 4;

/// The last step of a formula, on the truth tables of its operands.
#[derive(Clone, Copy)]
enum Way {
    And(u16, u16),
    Xor(u16, u16),
}

/// For each function, the last steps of its smallest formulas. Where an OR comes last, its inverse has them.
static WAYS: LazyLock<Vec<Vec<Way>>> = LazyLock::new(|| {
    let (mut ways, mut sizes) = (vec![Vec::new(); 1 << 16], vec![u8::MAX; 1 << 16]);
    let mut by_size = vec![Vec::from_iter(INPUTS.into_iter().flat_map(|table| [table, !table]))];
    by_size[0].iter().chain(&[0, !0]).for_each(|&table| sizes[usize::from(table)] = 0);
    for size in 1..=MOST_ANDS {
        let mut found = Vec::new();
        for (cost, is_xor) in [(1, false), (3, true)].into_iter().filter(|step| step.0 <= size) {
            let splits =
                (0..=(size - cost) / 2).map(|left| (&by_size[left], &by_size[size - cost - left]));
            for (&a, &b) in splits.flat_map(|(left, right)| left.iter().cartesian_product(right)) {
                let (table, way) =
                    if is_xor { (a ^ b, Way::Xor(a, b)) } else { (a & b, Way::And(a, b)) };
                let at = usize::from(table);
                if sizes[at] == u8::MAX {
                    (sizes[at], sizes[usize::from(!table)]) = (size as u8, size as u8);
                    found.extend([table, !table]);
                }
                if usize::from(sizes[at]) == size && ways[at].len() < MOST_WAYS {
                    ways[at].push(way);
                }
            }
        }
        by_size.push(found);
    }
    ways
});

pub(super) fn propose(network: &Network, target: usize, random: &mut Random) -> Vec<Form> {
    let (mut forms, mut known) = (Vec::new(), Vec::new());
    for _ in 0..WALKS {
        let mut inner: SmallVec<[usize; 12]> = [target].into_iter().collect();
        while inner.len() < 10 {
            let pins =
                inner.iter().flat_map(|&node| &network.nodes[node].pins).map(|pin| pin.node());
            let leaves: SmallVec<[usize; 8]> = pins
                .filter(|node| *node != 0 && !inner.contains(node))
                .sorted_unstable()
                .dedup()
                .collect();
            if leaves.len() <= INPUTS.len() && !known.contains(&leaves) {
                let table = truth_table(network, &inner, &leaves);
                forms.extend((0..DRAWS).filter_map(|_| {
                    let mut sketch = Sketch::new(network);
                    draw(table, &leaves, &mut sketch, random).map(|root| sketch.finish(root))
                }));
                known.push(leaves.clone());
            }
            // The walk leans to the leaves that bring the fewest new ones.
            let is_new = |pin: &&Lit| !leaves.contains(&pin.node()) && !inner.contains(&pin.node());
            let growth = |node: usize| network.nodes[node].pins.iter().filter(is_new).count();
            let open = leaves.iter().filter(|&&node| {
                network.nodes[node].site.is_gate && leaves.len() + growth(node) <= 7
            });
            let Some((_, next)) =
                open.map(|&node| (4 * growth(node) + random.below(7), node)).min()
            else {
                break;
            };
            inner.push(next);
        }
    }
    forms
}

fn truth_table(network: &Network, inner: &[usize], leaves: &[usize]) -> u16 {
    let mut tables: SmallVec<[(usize, u64); 16]> =
        leaves.iter().copied().zip(INPUTS.map(u64::from)).collect();
    for &node in inner.iter().sorted_by_key(|&&node| network.after[node]) {
        let known = |pin: Lit| {
            tables.iter().find(|own| own.0 == pin.node()).map_or(0, |own| own.1) ^ pin.mask()
        };
        tables.push((node, network.nodes[node].word(known)));
    }
    tables[tables.len() - 1].1 as u16
}

/// Builds one of the smallest formulas for `table`, if it has a small one.
fn draw(table: u16, leaves: &[usize], sketch: &mut Sketch, random: &mut Random) -> Option<Lit> {
    let simple = leaves.iter().map(|&leaf| Lit::of(leaf)).zip(INPUTS).chain([(Lit::FALSE, 0)]);
    if let Some((lit, own)) = simple.into_iter().find(|own| own.1 == table || own.1 == !table) {
        return Some(lit.invert_if(own != table));
    }
    let (plain, inverse) = (&WAYS[usize::from(table)], &WAYS[usize::from(!table)]);
    let pick = random.below(plain.len() + inverse.len());
    let way = *plain.iter().chain(inverse).nth(pick)?;
    let (Way::And(a, b) | Way::Xor(a, b)) = way;
    let (a, b) = (draw(a, leaves, sketch, random)?, draw(b, leaves, sketch, random)?);
    let value = match way {
        Way::And(..) => sketch.and(a, b),
        Way::Xor(..) => {
            let turned = random.coin();
            let (both, neither) =
                (sketch.and(a, b.invert_if(turned)), sketch.and(!a, !b.invert_if(turned)));
            sketch.and(!both, !neither).invert_if(turned)
        }
    };
    Some(value.invert_if(pick >= plain.len()))
}
