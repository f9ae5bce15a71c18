//! Each site's share of the error, as colours and as words.

use super::{bars::bar, brief, caveat, clipped, colour, percent, svg::Svg};
use crate::{
    analysis::Shares,
    circuit::{Netlist, Types, Wire},
    num::Number,
};

pub(super) struct Shading<'a> {
    pub netlist: &'a Netlist,
    pub types: Types<'a>,
    shares: &'a Shares,
    /// The largest share, which gets the darkest colour.
    most: f64,
}

impl<'a> Shading<'a> {
    pub fn new(netlist: &'a Netlist, shares: &'a Shares) -> Self {
        let most = shares.by_wire.iter().flatten().map(Number::value).fold(0.0, f64::max);
        Self { netlist, types: Types::of(netlist), shares, most }
    }

    pub fn share(&self, wire: Wire) -> Option<&'a Number> {
        self.shares.by_wire[wire.index()].as_ref()
    }

    /// From 0 to 1; `None` where nothing strikes.
    pub fn level(&self, wire: Wire) -> Option<f64> {
        self.share(wire).map(|share| if self.most > 0.0 { share.value() / self.most } else { 0.0 })
    }

    pub fn fill(&self, wire: Wire) -> String {
        self.level(wire).map_or(colour::BLANK.into(), colour::heat)
    }

    pub fn tip(&self, wire: Wire) -> String {
        let kind = self.types.name(wire).map(|name| format!(" ({name})")).unwrap_or_default();
        let share = self.share(wire).map(|share| format!(": share {}", brief(share)));
        format!("{}{kind}{}", self.netlist.name_of(wire), share.unwrap_or_default())
    }

    pub fn captions(&self) -> Vec<String> {
        let shares = self.shares.by_wire.iter().flatten();
        let reach =
            |share: &Number| (share.high() - share.value()).max(share.value() - share.low());
        let widest = shares.clone().map(reach).fold(0.0, f64::max);
        let trust = match caveat(shares) {
            _ if self.most == 0.0 => {
                Some("No fault was seen to reach an output on its own.".into())
            }
            Some(caveat) => Some(format!(
                "Shares are {caveat}; no 95% interval is wider than ±{}.",
                percent(widest)
            )),
            None => None,
        };
        [format!("Share of the error, {}.", self.shares.basis)].into_iter().chain(trust).collect()
    }

    pub fn add_key(&self, svg: &mut Svg) {
        svg.heat_key("0", &percent(self.most));
        self.captions().iter().for_each(|caption| svg.caption(caption));
    }

    pub fn shade_key(&self) -> String {
        colour::shade_key("0", &percent(self.most))
    }

    /// The worst sites as bars in characters, and the captions.
    pub fn ranking(&self) -> Vec<String> {
        const SHOWN: usize = 12;
        let struck = |wire| Some((wire, self.level(wire)?, self.share(wire)?));
        let mut sites: Vec<_> = self.netlist.wires().filter_map(struck).collect();
        sites.sort_by(|a, b| b.1.total_cmp(&a.1));
        let name = |wire| {
            let kind = self.types.name(wire).unwrap_or_default();
            format!("{} {}", clipped(self.netlist.name_of(wire), 28), clipped(&kind, 12))
        };
        let worst = sites.iter().take(SHOWN);
        let width = worst.clone().map(|site| name(site.0).chars().count()).max().unwrap_or(0);
        let row = |&(wire, level, share): &(Wire, f64, &Number)| {
            format!("{:width$}  {} {}", name(wire), bar(0.0, level), brief(share))
        };
        let rest = (sites.len() > SHOWN).then(|| format!("… and {} more", sites.len() - SHOWN));
        worst.map(row).chain(rest).chain(self.captions()).collect()
    }
}
