//! The function of each cell: it takes the value that its earlier neighbours, weighted by their
//! kink energies, favour.

use std::sync::Arc;

use super::{
    bistable::{Bits, Signature},
    coupling::{Couplings, Link},
    flow, group,
    layout::{Layout, Role},
};
use crate::{
    budget::Budget,
    circuit::Gate,
    diag::{Error, Result, listed},
    logic::Function,
};

/// The most neighbours that are weighed.
const MOST_READS: usize = 8;
/// A neighbour with less than this share of the strongest one's weight only breaks ties.
const FAINT: f64 = 0.1;
const MOST_TRIED_TOGETHER: usize = 32;

pub(super) struct Rule {
    /// The neighbours that can change the value, the strongest first.
    pub reads: Vec<usize>,
    energies: Vec<f64>,
    /// The first neighbour is the most significant bit of a row.
    rows: Vec<usize>,
}

impl Rule {
    /// `links` has the strongest first, which also wins a tie.
    fn of(links: &[Link]) -> Self {
        // Of equal links, either all count or none.
        let cut = links.get(MOST_READS).map_or(0.0, |link| link.energy.abs());
        let stronger = links.iter().take_while(|link| link.energy.abs() > cut).count();
        let links = &links[..if stronger > 0 { stronger } else { links.len().min(MOST_READS) }];
        let bit = |at: usize| 1 << (links.len() - 1 - at);
        let value = |row: usize| {
            let pull = |at: usize| links[at].energy * if row & bit(at) == 0 { -1.0 } else { 1.0 };
            let field: f64 = (0..links.len()).map(pull).sum();
            !links.is_empty() && field + 1e-9 * pull(0) > 0.0
        };
        let all: Vec<bool> = (0..1 << links.len()).map(value).collect();
        let matters = |&at: &usize| (0..all.len()).any(|row| all[row] != all[row ^ bit(at)]);
        let kept: Vec<usize> = (0..links.len()).filter(matters).collect();
        let dropped = !kept.iter().map(|&at| bit(at)).sum::<usize>();
        Self {
            reads: kept.iter().map(|&at| links[at].cell).collect(),
            energies: kept.iter().map(|&at| links[at].energy).collect(),
            rows: (0..all.len())
                .filter(|row| row & dropped == 0)
                .map(|row| all[row].into())
                .collect(),
        }
    }

    pub fn gate(&self) -> Arc<Gate> {
        let name = if self.rows == Function::MAJORITY { "MAJ" } else { "THRESHOLD" };
        match self.reads.len() {
            0 => Gate::constant(false),
            _ => Gate::recognized(name, Function::from_table(&self.rows, 1)),
        }
    }

    fn strong_reads(&self) -> &[usize] {
        let is_strong = |energy: &&f64| energy.abs() >= FAINT * self.energies[0].abs();
        &self.reads[..self.energies.iter().take_while(is_strong).count()]
    }

    /// Its value on each vector, given those of the cells.
    fn apply(&self, values: &[Option<Bits>]) -> Option<Bits> {
        let mut rows: Vec<Bits> = self.rows.iter().map(|&row| Bits::MAX * row as Bits).collect();
        for &read in self.reads.iter().rev() {
            let high = values[read]?;
            rows = rows.chunks(2).map(|pair| pair[0] & !high | pair[1] & high).collect();
        }
        Some(rows[0])
    }
}

/// The rule of each cell by the geometry alone. A layout with feedback is refused.
pub(super) fn expect(layout: &Layout, earlier: &[Vec<Link>]) -> Result<Vec<Rule>> {
    let rules: Vec<Rule> = earlier.iter().map(|links| Rule::of(links)).collect();
    match cell_on_a_loop(&rules) {
        None => Ok(rules),
        Some(cell) => Err(layout
            .error(cell, "is on a feedback loop")
            .hint("only combinational layouts can be read")),
    }
}

fn cell_on_a_loop(rules: &[Rule]) -> Option<usize> {
    let (mut entered, mut left) = (vec![false; rules.len()], vec![false; rules.len()]);
    for root in 0..rules.len() {
        let mut path = vec![root];
        while let Some(&cell) = path.last() {
            entered[cell] = true;
            match rules[cell].strong_reads().iter().find(|&&read| !left[read]) {
                Some(&read) if entered[read] => return Some(read),
                Some(&read) => path.push(read),
                None => {
                    left[cell] = true;
                    path.pop();
                }
            }
        }
    }
    None
}

/// Rules that agree with the simulation, and that read only cells placed before their own.
///
/// A cell keeps its expected rule if that agrees. When no cell can, the order was misjudged
/// somewhere: the cell that the placed ones drive hardest, and rightly, goes next. Failing that,
/// some cells decide together, as in a majority gate of five inputs.
pub(super) fn confirm(
    layout: &Layout,
    couplings: &Couplings,
    rules: Vec<Rule>,
    simulated: &[Signature],
    budget: &Budget,
) -> Result<Vec<Rule>> {
    let cells = layout.cells.len();
    let is_driven = |cell: usize| !layout.cells[cell].is_clocked();
    let values = (0..cells).map(|cell| is_driven(cell).then_some(simulated[cell].ones)).collect();
    let mut order = Order { layout, couplings, simulated, rules, values };
    order.check_outputs()?;
    let (mut pending, mut groups) = (Vec::from_iter(0..cells), Vec::new());
    loop {
        budget.poll()?;
        while let Some(cell) = pending.pop() {
            if let Some(value) = order.agreeing(cell, &order.rules[cell]) {
                order.place(cell, value, &mut pending);
            }
        }
        let unplaced = (0..cells).filter(|&cell| order.values[cell].is_none());
        let mut offers: Vec<_> = unplaced.map(|cell| (cell, order.placed_drivers(cell))).collect();
        let strength = |links: &[Link]| links.first().map_or(0.0, |link| link.energy.abs());
        offers.sort_by_key(|offer| layout.cells[offer.0].rank());
        offers.sort_by(|a, b| strength(&b.1).total_cmp(&strength(&a.1)));
        let Some(&(first, _)) = offers.first() else { break };
        let agree = |cell: usize, links: &[Link]| {
            let rule = Rule::of(links);
            Some((cell, order.agreeing(cell, &rule)?, rule))
        };
        let (cell, value, rule) = match offers.iter().find_map(|(cell, links)| agree(*cell, links))
        {
            Some(alone) => alone,
            None => {
                let together = offers.iter().take(MOST_TRIED_TOGETHER).find_map(|&(cell, _)| {
                    let is_placed = |other: usize| order.values[other].is_some();
                    group::drivers(layout, couplings, cell, &is_placed)
                        .find_map(|links| agree(cell, &links))
                });
                let found = together.ok_or_else(|| order.disagreement(first))?;
                groups.push(layout.cells[found.0].place());
                found
            }
        };
        order.rules[cell] = rule;
        order.place(cell, value, &mut pending);
    }
    if !groups.is_empty() {
        let (file, cells) = (layout.source.name(), listed(&groups, 4));
        budget.note(&format!("in {file}, some cells switch as a group: each of {cells} reads what drives its group, so a fault in another member may not show"));
    }
    Ok(order.rules)
}

struct Order<'a> {
    layout: &'a Layout<'a>,
    couplings: &'a Couplings,
    simulated: &'a [Signature],
    rules: Vec<Rule>,
    /// Those of the cells that are placed.
    values: Vec<Option<Bits>>,
}

impl Order<'_> {
    /// The value of an unplaced cell by `rule`, if it is the simulated one wherever that is clear.
    fn agreeing(&self, cell: usize, rule: &Rule) -> Option<Bits> {
        let Signature { ones, zeros } = self.simulated[cell];
        let value = self.values[cell].is_none().then(|| rule.apply(&self.values))??;
        (value & zeros == 0 && !value & ones == 0).then_some(value)
    }

    fn place(&mut self, cell: usize, value: Bits, pending: &mut Vec<usize>) {
        self.values[cell] = Some(value);
        pending.extend(self.couplings.0[cell].iter().map(|link| link.cell));
    }

    fn placed_drivers(&self, cell: usize) -> Vec<Link> {
        let mut links = flow::possible_drivers(self.layout, self.couplings, cell);
        links.retain(|link| self.values[link.cell].is_some());
        links
    }

    fn check_outputs(&self) -> Result<()> {
        let clear = |signature: &Signature| signature.ones | signature.zeros;
        let all = self.simulated.iter().fold(1, |all, signature| all | clear(signature));
        let is_vague = |&cell: &usize| {
            self.layout.cells[cell].role == Role::Output && clear(&self.simulated[cell]) != all
        };
        match (0..self.simulated.len()).find(is_vague) {
            None => Ok(()),
            Some(cell) => Err(self
                .layout
                .error(cell, "is an output, but is not polarized on every input vector")
                .hint("nothing drives it, or its neighbours cancel each other")),
        }
    }

    fn disagreement(&self, cell: usize) -> Error {
        self.layout
            .error(cell, "does not follow the neighbours that switch before it, in simulation")
            .hint("a signal may win a race in its clock zone, or run against the clocks")
    }
}
