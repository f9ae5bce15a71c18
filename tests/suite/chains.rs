//! The Markov engine against closed forms, and against other engines and arithmetics.

use std::path::Path;

use ptml::{ErrorKind, Interpreter};

const MACHINES: &str = r#"
use arith

circuit hold() -> (y) { reg r = 0; next r = r; y = r }

circuit triple(restore)() -> (y) {
  reg r[3] = 0
  y = MAJ(r)
  for i in 0..3 { next r[i] = if restore { y } else { r[i] } }
}

circuit shift(n)(x) -> (y) {
  reg r[n] = 0
  next r[0] = x
  for i in 1..n { next r[i] = r[i - 1] }
  y = r[n - 1]
}

circuit every(n)(a[n]) -> (y) {
  t[0] = a[0]
  for i in 1..n { t[i] = t[i - 1] and a[i] }
  y = t[n - 1]
}

# Counts up or down, and stays at either end.
circuit walk(n)(up) -> (top) {
  reg r[n] = 0
  carry[0] = 1
  for i in 0..n { carry[i + 1] = carry[i] and not (r[i] xor up) }
  for i in 0..n { next r[i] = r[i] xor (carry[i] and not carry[n]) }
  top = every(n)(r)
}

# A counter that can be cleared, with logic after its flip-flops.
circuit timer(n)(en, clear) -> (y) {
  reg r[n] = 0
  carry[0] = en
  for i in 0..n {
    next r[i] = (r[i] xor carry[i]) and not clear
    carry[i + 1] = r[i] and carry[i]
  }
  y = r[n - 1] or (r[1] and en)
}

fn near(a, b, within: 1e-9) = abs(a - b) <= within * b
"#;

fn run(script: &str) -> ptml::Result<()> {
    let script = script.replace('…', "engine: \"markov\"");
    Interpreter::default().eval(&format!("{MACHINES}{script}")).map(drop)
}

#[track_caller]
fn check(script: &str) {
    if let Err(error) = run(script) {
        panic!("{}", error.report(false));
    }
}

#[track_caller]
fn check_refusal(script: &str, kind: ErrorKind, text: &str) {
    let error = run(script).unwrap_err();
    let told = format!("{} {}", error.message(), error.hints().join(" "));
    assert!(error.kind() == kind && told.contains(text), "{}", error.report(false));
}

#[test]
fn a_flip_flop_that_keeps_its_errors() {
    check(
        "for p in [0.3, 1e-3, 1e-15] {
           let c = hold with tmsa(flops, p: p)
           assert near(mttf(c, …), 1 / p, within: 1e-14) and mttf(c, exact: true) == 1 / p
           assert near(error_rate(c, …), 1/2) and error_rate(c, exact: true) == 1/2
           assert error(c, cycles: 50, exact: true, …) == 1 - (1 - p)^50
           assert signals(c, cycle: 49, exact: true, …).p1 == [(1 - (1 - 2 * p)^50) / 2]
         }
         let c = hold with tmsa(flops, p: 1e-15)
         assert near(error(c, cycles: 1e12, …), 9.995001666250088e-4, within: 1e-12)
         assert near(fidelity(c, cycles: 1e17, …), exp(-100), within: 1e-11)
         assert near(signals(c, cycle: 1e12 - 1, …).p1[0], 9.990006663334676e-4, within: 1e-12)",
    );
}

#[test]
fn triplicated_flip_flops() {
    check(
        "for p in [0.1, 1e-15] {
           let q = 1 - p
           let two = 3 * p^2 * q + p^3
           let restored = triple(true) with tmsa(flops, p: p)
           assert near(mttf(restored, …), 1 / two) and mttf(restored, exact: true) == 1 / two
           # The chances to go from no wrong copy to none or one, and from one.
           let a = q^3; let b = 3 * p * q^2; let c = p * q^2; let d = q^3 + 2 * p^2 * q
           let expected = (1 - d + b) / ((1 - a) * (1 - d) - b * c)
           let left = triple(false) with tmsa(flops, p: p)
           assert near(mttf(left, …), expected) and mttf(left, exact: true) == expected
           assert near(error_rate(left, …), 1/2)
         }",
    );
}

#[test]
fn a_machine_that_may_never_fail() {
    check(
        "assert mttf(hold, …) == inf and mttf(hold, exact: true) == inf
         assert mttf(triple(true) with tsa(flops, p: 0.1), …) == inf
         circuit shutter(x) -> (y) { reg shut = 0; next shut = shut or x; y = flip(0.5)(0) and not shut }
         assert mttf(shutter, …) == inf and error_rate(shutter, …) == 0
         assert near(error(shutter, cycles: 1e12, …), 2/3)",
    );
}

#[test]
fn a_transition_too_rare_for_a_float_still_happens() {
    let trap = "circuit trap() -> (y) {
                  reg r = 0
                  next r = r or every(30)([flip(1e-15)(0) for _ in 0..30])
                  y = r
                }\n";
    check(&format!(
        "{trap}assert error_rate(trap, …) == 1 and mttf(trap, exact: true) == 10^450 + 1"
    ));
    check_refusal(&format!("{trap}mttf(trap, …)"), ErrorKind::Limit, "too long for a float");
}

#[test]
fn a_periodic_machine() {
    check(
        "for exact in [false, true] {
           assert steady(counter(3), inputs: \"1\", exact: exact, …).probability == repeat(1/8, 8)
           assert signals(counter(3), inputs: \"1\", cycle: 1e12 + 3, exact: exact, …).p1 == [1, 1, 0]
         }
         assert signals(counter(9), inputs: \"1\", cycle: 1e12 + 5, …).p1 == [1, 0, 1, 0, 0, 0, 0, 0, 0]",
    );
}

#[test]
fn a_transient_start_with_two_closed_classes() {
    check(
        "fsm ruin(win) -> (y) {
           states two, one, three, four, broke, rich, richer
           one -> two when win; one -> broke
           two -> three when win; two -> one
           three -> four when win; three -> two
           four -> rich when win; four -> three
           rich -> richer; richer -> rich
         }
         let rich = (1 - 2^2) / (1 - 2^5)
         let expected = [1 - rich, rich / 2, rich / 2]
         assert steady(ruin, inputs: 1/3, exact: true).probability == expected
         assert steady(ruin, inputs: 1/3, …).probability ≈ expected",
    );
}

#[test]
fn slow_mixing_and_shares_of_every_size() {
    check(
        "assert near(signals(walk(11), …).p1[0], 2^-11, within: 1e-12)
         let shares = steady(walk(11), inputs: 1/4, …).probability
         assert len(shares) == 2048 and near(shares[0], 2/3) and near(shares[1024], 2/9)
         assert near(signals(walk(9), inputs: 1/4, …).p1[0], 2 / (3^512 - 1))
         assert near(signals(walk(11), inputs: 3/4, …).p1[0], 2/3)
         assert near(signals(walk(6), cycle: 1e12, …).p1[0], 2^-6)",
    );
}

#[test]
fn a_large_closed_class_that_mixes_fast() {
    check(
        "let t = steady(shift(14), inputs: 0.3, …)
         assert len(t) == 2^14 and near(t[0].probability, 0.7^14)
         assert near(t[2^14 - 1].probability, 0.3^14) and near(t[5].probability, 0.3^2 * 0.7^12)
         assert near(signals(shift(14), inputs: 0.3, cycle: 1e12, …).p1[0], 0.3)",
    );
}

#[test]
fn a_large_chain_with_rare_exits() {
    check(
        "let c = shift(13) * flip(1e-15)
         assert near(mttf(c, …), 1e15, within: 1e-11)
         assert near(error(c, cycles: 1e12, …), 9.995001666250088e-4, within: 1e-11)
         # A run of 12 ones must come before the noise can show.
         circuit run(x) -> (y) {
           reg r[12] = 0
           next r[0] = x
           for i in 1..12 { next r[i] = r[i - 1] }
           y = every(12)(r) and flip(1)(0)
         }
         assert near(mttf(run, …), 2^13 - 1, within: 1e-11)",
    );
}

#[test]
fn upsets_that_seldom_show() {
    check(
        "circuit peek(n)(x, a[n]) -> (y) { reg r = 0; next r = x; y = r and every(n)(a) }
         assert near(susceptibility(peek(60), …)[0].susceptibility, 2^-60, within: 1e-14)
         assert susceptibility(peek(60), inputs: 0.1, exact: true)[0].susceptibility == 1e-60
         let joint = [0.1, 0.2, 0, 0.05, 0.15, 0.1, 0.1, 0.3]
         assert susceptibility(peek(2), inputs: joint, exact: true)[0].susceptibility == 0.35",
    );
}

#[test]
fn an_upset_that_wakes_an_input_up() {
    check(
        "circuit asleep(a[12]) -> (y) {
           reg r = 0; next r = r
           off = not r
           never = r and off
           y = never and every(12)(a)
         }
         assert susceptibility(asleep, sites: \"never\", exact: true)[0].susceptibility == 2^-12",
    );
}

#[test]
fn latencies_and_persistence() {
    check(
        "assert latency(shift(4), exact: true).cycles == [4, 3, 2, 1]
         assert persistence(shift(4), frames: 5, exact: true).shown == [1/4, 1/2, 3/4, 1, 1]
         # In each cycle the error shows with chance 1/10, or else is overwritten with chance 1/5.
         circuit cell(look, load) -> (y) { reg r = 0; next r = r and not load; y = r and look; reg idle = 0; next idle = idle }
         let inputs = {look: 0.1, load: 0.2}
         let stays = 0.9 * 0.8
         for exact in [false, true] {
           let t = latency(cell, inputs: inputs, exact: exact, …)
           assert t.susceptibility ≈ [0.1 / (1 - stays), 0]
           assert t.cycles[0] ≈ 1 / (1 - stays) and t.cycles[1] == inf
           let t = persistence(cell, inputs: inputs, frames: 6, exact: exact, …)
           assert t.latent ≈ [(stays^k + 1) / 2 for k in 1..=6]
           assert t.shown ≈ [0.1 * (1 - stays^k) / (1 - stays) / 2 for k in 1..=6]
           assert t.gone ≈ [0.18 * (1 - stays^k) / (1 - stays) / 2 for k in 1..=6]
         }",
    );
}

#[test]
fn every_kind_of_fault_agrees_with_unrolling() {
    check(
        "let c = timer(3)
         let faults = [tmsa(nodes, p: 0.02), tsa(nodes, p: 0.01), tmsa(gates, p: 0.1, stuck: 1),
                       tsa(gates, p: 0.01) + tmsa(flops, p: 0.1), glitch(gates, occur: 0.1, propagate: 0.5)]
         for fault in faults {
           let c = c with fault
           assert near(error(c, cycles: 3, …), error(c, cycles: 3, engine: \"dense\"))
           assert signals(c, cycle: 3, …).p1 ≈ signals(c, cycle: 3, engine: \"dense\").p1
         }
         let c = faulty(timer(2), 0.1)
         assert error(c, cycles: 3, exact: true, …) == error(c, cycles: 3, exact: true, engine: \"dense\")
         assert near(mttf(c, …), mttf(c, exact: true)) and near(error_rate(c, …), error_rate(c, exact: true))",
    );
}

#[test]
fn noise_too_tangled_for_diagrams() {
    check(
        "circuit tangle(n)(a[n]) -> (y) {
           reg r = 0
           b = [BUF(a[i]) for i in 0..n]
           c = [b[i] xor (b[(i + 1) % n] and r) for i in 0..n]
           next r = parity(n)([c[i] and c[(i + 3) % n] for i in 0..n])
           y = parity(n)([b[i] and c[(i + 5) % n] for i in 0..n])
         }
         let c = faulty(tangle(9), 0.01)
         assert near(error(c, cycles: 2, …), error(c, cycles: 2, engine: \"dense\"))",
    );
}

#[test]
fn rare_faults_need_only_part_of_the_chain() {
    check(
        "for p in [1e-6, 1e-15] {
           let c = shift(5) with tmsa(flops, p: p)
           # The bit that leaves in cycle k has been exposed k times, or 5 at most.
           let wrong = [(1 - (1 - 2 * p)^k) / 2 for k in 1..=5]
           let lasts = [product([1 - wrong[j] for j in 0..k]) for k in 0..5]
           assert near(mttf(c, …), sum(take(lasts, 4)) + lasts[4] / wrong[4])
           assert near(error_rate(c, …), wrong[4])
           assert near(error(c, cycles: 30, …), error(c, cycles: 30, engine: \"dense\"))
         }
         # In full, this chain would have 2^20 states.
         let c = shift(10) with tmsa(flops, p: 1e-15)
         assert near(mttf(c, …), 1e14) and near(error_rate(c, …), 1e-14)
         assert near(error(c, cycles: 1e12, …), 1 - exp(-0.01))
         assert error(c, cycles: 1e18, …) ≈ 1 and near(signals(c, cycle: 1e12, inputs: \"0\", …).p1[0], 1e-14)
         let c = faulty(timer(5), 1e-15)
         assert near(mttf(c, …), 1 / ser(ideal(c) with tsa(gates, p: 1e-15), frames: inf, …).total)",
    );
}

#[test]
fn rare_faults_in_a_machine_that_never_recovers() {
    check(
        "circuit late(en) -> (y) { y = BUF(counter(9)(en)[8]) }
         let c = faulty(late, 1e-15)
         let rate = ser(late with tsa(gates, p: 1e-15), frames: inf, …).total
         assert near(mttf(c, …), 1 / rate)
         assert near(error(c, cycles: 3, …), error(c, cycles: 3, engine: \"dense\"))",
    );
}

#[test]
fn limits_are_reported() {
    let noisy = "error(hold with tmsa(flops, p: 1e-15), cycles: 1e12, exact: true)";
    check_refusal(noisy, ErrorKind::Limit, "its fractions have over");
    check_refusal("steady(shift(40), operations: 1e8, …)", ErrorKind::Limit, "operations");
    check_refusal("susceptibility(shift(65), …)", ErrorKind::Limit, "130 bits");
}

/// The transitions of a saved chain, and the states of each label.
struct Saved {
    size: usize,
    transitions: Vec<(usize, usize, f64)>,
    labels: Vec<(String, usize)>,
}

impl Saved {
    fn of(circuit: &str, options: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("chain.tra");
        check(&format!("save({circuit}, '{}', {options})", path.display()));
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 4);
        let words = |extension| -> Vec<Vec<String>> {
            let text = std::fs::read_to_string(path.with_extension(extension)).unwrap();
            text.lines().map(|line| line.split([' ', ':']).map(String::from).collect()).collect()
        };
        let (rows, labelled) = (words("tra"), words("lab"));
        let number = |word: &String| word.parse::<usize>().unwrap();
        let name = |at: &String| labelled[0][number(at)].split('"').nth(1).unwrap().to_owned();
        let labels = |line: &Vec<String>| {
            Vec::from_iter(line[2..].iter().map(|at| (name(at), number(&line[0]))))
        };
        let entry = |row: &Vec<String>| (number(&row[0]), number(&row[1]), row[2].parse().unwrap());
        assert_eq!([words("sta").len(), rows.len()], [0, 1].map(|at| number(&rows[0][at]) + 1));
        Self {
            size: number(&rows[0][0]),
            transitions: rows[1..].iter().map(entry).collect(),
            labels: labelled[1..].iter().flat_map(labels).collect(),
        }
    }

    fn state(&self, label: &str) -> usize {
        self.labels.iter().find(|(own, _)| own == label).unwrap().1
    }

    /// The distribution in each cycle, from a labelled state.
    fn run(&self, start: &str) -> Vec<Vec<f64>> {
        let mut first = vec![0.0; self.size];
        first[self.state(start)] = 1.0;
        let advance = |shares: &Vec<f64>| {
            let mut later = vec![0.0; self.size];
            self.transitions.iter().for_each(|&(from, to, p)| later[to] += shares[from] * p);
            assert!((later.iter().sum::<f64>() - 1.0).abs() < 1e-10);
            Some(later)
        };
        std::iter::successors(Some(first), advance).take(2000).collect()
    }
}

#[test]
fn saved_chains_give_the_same_answers() {
    let steady = Saved::of("timer(3)", "inputs: 0.3").run("init").pop().unwrap();
    check(&format!("assert steady(timer(3), inputs: 0.3).probability ≈ {steady:?}"));

    let chain = Saved::of("faulty(timer(3), 0.02)", "exact: false");
    let mttf: f64 = chain.run("init").iter().map(|shares| 1.0 - shares[chain.state("wrong")]).sum();
    check(&format!("assert mttf(faulty(timer(3), 0.02), …) ≈ {mttf}"));

    let chain = Saved::of("timer(3)", "query: \"susceptibility\"");
    let seen = [0, 1, 2].map(|site| chain.run(&format!("site_{site}"))[1999][chain.state("seen")]);
    check(&format!("assert susceptibility(timer(3), …).susceptibility ≈ {seen:?}"));
}

#[test]
fn saving_fails_cleanly() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| format!("'{}'", folder.path().join(name).display());
    std::fs::create_dir(folder.path().join("taken.lab")).unwrap();
    for (arguments, text) in [
        (format!("hold, {}", at("chain.blif") + ", query: \"mttf\""), "is for saving the chain"),
        (format!("AND, {}", at("chain.tra")), "without flip-flops"),
        (format!("hold, {}, sites: flops", at("chain.tra")), "no option `sites`"),
        (format!("hold, {}", at("taken.tra")), "taken.lab"),
    ] {
        check_refusal(&format!("save({arguments})"), ErrorKind::Invalid, text);
    }
    assert!(!["chain.tra", "taken.tra"].iter().any(|name| folder.path().join(name).exists()));
    check(&format!("save(hold with tmsa(flops, p: 1/3), {}, exact: true)", at("chain.drn")));
    assert!(std::fs::read_to_string(folder.path().join("chain.drn")).unwrap().contains(": 2/3\n"));
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn benchmark_machines() {
    let folder = Path::new(&std::env::var_os("PTML_DATA").expect("set PTML_DATA")).join("circuits");
    check(&format!(
        "fn iscas(name) = load('{}/iscas89/' + name + '.bench')
         let c = iscas(\"s27\")
         assert susceptibility(c, exact: true)[1].susceptibility == 19/84
         assert susceptibility(c, frames: 1)[2].susceptibility ≈ 0.3086 ± 5e-5
         assert susceptibility(c, frames: 2)[2].susceptibility ≈ 0.1765 ± 5e-5
         assert near(mttf(faulty(c, 0.01), …), mttf(faulty(c, 0.01), exact: true))
         # These come from pushing the distribution forward until less than 1e-60 of it is left.
         let t = susceptibility(iscas(\"s382\"), …).susceptibility
         assert near(t[0], 2.05947417236e-13) and near(t[1], 4.09957304597e-18)
         # To first order in p, the errors that faults cause add up.
         for name in [\"s298\", \"s386\"] {{
           let c = iscas(name)
           let rate = ser(c with tsa(gates, p: 1e-15), frames: inf, …).total
           assert near(mttf(faulty(c, 1e-15), …), 1 / rate)
         }}",
        folder.display()
    ));
}
