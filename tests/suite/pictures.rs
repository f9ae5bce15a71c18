//! `plot` and `draw`.

use std::fs;

use ptml::{ErrorKind, Interpreter};

fn shown(code: &str) -> String {
    Interpreter::new()
        .eval(code)
        .unwrap_or_else(|error| panic!("{}", error.report(false)))
        .to_string()
}

/// The SVG of the picture that `code` ends with.
fn svg(code: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.svg");
    let (before, picture) = code.rsplit_once('\n').unwrap_or(("", code));
    shown(&format!("{before}\nsave({picture}, '{}')", path.display()));
    let svg = fs::read_to_string(path).unwrap();
    assert!(svg.starts_with("<svg ") && svg.ends_with("</svg>\n"));
    assert!(!svg.contains("NaN") && !svg.contains("\"inf") && !svg.contains("=\"-inf"), "{svg}");
    svg
}

/// The shares in a drawing's ranking, worst first.
fn shares(code: &str) -> Vec<f64> {
    shown(code)
        .lines()
        .filter(|line| line.contains('█'))
        .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
        .collect()
}

#[test]
fn a_curve_runs_through_its_points() {
    let picture = svg("plot([0, 1, 4], x: [0, 1, 2])");
    let curve = picture.lines().find(|line| line.contains("stroke-linejoin")).unwrap();
    let numbers = curve.split('"').nth(1).unwrap().split(['M', 'L', ' ']).skip(1);
    let at: Vec<f64> = numbers.map(|number| number.parse().unwrap()).collect();
    assert!((at[2] - at[0].midpoint(at[4])).abs() < 0.2, "{curve}");
    assert!(((at[1] - at[3]) / (at[1] - at[5]) - 0.25).abs() < 0.001, "{curve}");
}

#[test]
fn functions_polynomials_and_tables_agree() {
    let table = svg("plot([{p: k / 10, y: (k / 10)^2 / 3 - 1/7} for k in 0..=10], y_label: \"\")");
    assert_eq!(svg("symbol p\nplot(p^2 / 3 - 1/7, points: 11)"), table);
    assert_eq!(svg("plot(fn(x) = x^2 / 3 - 1/7, points: 11, x_label: \"p\")"), table);
}

#[test]
fn terms_that_cancel_leave_no_noise() {
    let expanded = svg("symbol p\nplot((1 - 2 * p)^200, points: 21)");
    assert_eq!(expanded, svg("plot(fn(x) = (1 - 2 * x)^200, points: 21, x_label: \"p\")"));
}

#[test]
fn a_plot_says_what_is_sampled_and_what_is_left_out() {
    let code = "plot({noisy: fn(p) = error(flip(p)^3, samples: 64), none: 0}, from: 0.01, to: 0.3, points: 4, log: \"xy\")";
    for picture in [shown(code), svg(code)] {
        for words in ["noisy (sampled)", "95% intervals", "Left out: 4 points"] {
            assert!(picture.contains(words), "{picture}");
        }
    }
    assert!(svg(code).contains("fill-opacity"));
}

#[test]
fn odd_data_still_gives_a_picture() {
    let plots = [
        "[1]",
        "0",
        "[1e299, -1e299]",
        "[1e-320, 0]",
        "[1, inf, 2]",
        "[0, 0; 0, 0]",
        "[-1, 2, 3;]",
        "[{a: \"x\", b: 0}]",
        "[{a: \"x\", b: -1}, {a: \"y\", b: inf}]",
    ];
    let drawings = [
        "I",
        "SWAP",
        "[1;]",
        "AND, view: \"depth\"",
        "I, view: \"depth\"",
        "F3 * tensor(flip(0.1), 3) * MAJ",
        "AND with tsa(inputs, p: 0)",
    ];
    let plots = plots.map(|data| format!("plot({data})"));
    for code in plots.into_iter().chain(drawings.map(|value| format!("draw({value})"))) {
        assert!(svg(&code).contains("<text"), "{code}");
    }
}

#[test]
fn a_heat_map_keeps_the_largest_entry_of_a_block() {
    assert_eq!(shown("plot([1, 0; 0.4, 0.6])"), "  0 1\n0 ██··\n1 ▒▒▓▓\n0 ·░▒▓█ 1");
    let large = shown("plot(matrix(tensor(I, 6)))");
    assert_eq!(large.matches("██").count(), 32);
    assert!(large.contains("largest of 2 by 2"));
}

#[test]
fn shares_are_those_of_each_fault_alone() {
    // The first flip is seen half the time, and the second always.
    let masked = |first: &str| format!("draw(({first} ⊗ I) * AND * flip(0.15))");
    assert_eq!(shares(&masked("flip(0.1)")), [0.75, 0.25]);
    assert_eq!(shares(&masked("faulty(BUF, 0.1)")), [0.75, 0.25]);
    assert_eq!(
        shares(&format!("gate leak = [1, 0; 0.2, 0.8] ideal I\n{}", masked("leak"))),
        [0.75, 0.25]
    );
    assert_eq!(shares("draw((NOT ⊗ I) * AND)"), [0.6667, 0.3333]);
    assert_eq!(shares("draw(BUF^2 with tmcsa(gates, p: 0.1, stuck: 0))"), [0.5, 0.5]);
}

#[test]
fn a_machine_shows_its_transitions() {
    let code = "fsm m(a, b) -> (y) { states idle, busy; idle -> busy when a and not b emit y; busy -> idle when b }\ndraw(m)";
    let expected = "m\nidle: 0.6667 of the long run\n  → idle on 0-/0, 11/0\n  → busy on 10/1\n\
                    busy: 0.3333 of the long run\n  → busy on -0/0\n  → idle on -1/0\n";
    assert!(shown(code).starts_with(expected), "{}", shown(code));
    assert!(svg(code).contains("idle → busy on 10/1"));
}

#[test]
fn a_decision_diagram_is_reduced_and_gives_back_its_matrix() {
    assert_eq!(shown("draw([1, 2; 1, 2])"), "#1 = if c0 then 2 else 1");
    let text = shown("draw([0, 1; 2, 3; 4, 5; 6, 7])");
    for entry in 0..8 {
        let mut node = "#1";
        while let Some(line) = text.lines().find(|line| line.starts_with(&format!("{node} ="))) {
            let words: Vec<_> = line.split(' ').collect();
            let bit = ["c0", "r1", "r0"].iter().position(|name| *name == words[3]).unwrap();
            node = words[if entry >> bit & 1 == 1 { 5 } else { 7 }];
        }
        assert_eq!(node, entry.to_string());
    }
    assert!(svg("draw(tensor(flip(0.1), 2), view: \"add\")").contains("of 12 nodes"));
}

#[test]
fn a_layout_has_each_cell_in_its_place() {
    let text = shown("draw(load(\"examples/majority.qca\"))");
    assert!(text.contains("│     []\n│     ▒▒\n│ []▒▒██████\n│     ▒▒\n│     []\n"), "{text}");
}

#[test]
fn a_large_circuit_is_mapped_by_depth_or_refused() {
    assert!(svg("draw(NOT^5000)").contains("depth, in gates"));
    for code in ["draw(NOT^5000, view: \"schematic\")", "draw(tensor(NOT, 30), view: \"add\")"] {
        assert_eq!(Interpreter::new().eval(code).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn names_stay_text() {
    let picture = svg("plot([{n: '<b>&\"', v: 1}], title: '<script>')");
    assert!(picture.contains("&lt;b&gt;&amp;&quot;") && !picture.contains("<script"));
}

#[test]
fn mistakes_are_explained() {
    let cases = [
        ("plot(AND)", "`draw` shows a circuit"),
        ("plot([])", "no point"),
        ("plot([0], log: \"y\")", "above 0"),
        ("plot([1, 2], x: [1])", "2 values, for 1 point"),
        ("plot([1, 2], to: 3)", "`to` means nothing"),
        ("plot([1, 0; 0, 1], x_label: \"a\")", "means nothing for a heat map"),
        ("plot(fn(x) = x, from: 0, log: \"x\")", "above 0"),
        ("plot(fn(x) = x, from: 2)", "below `to`"),
        ("plot([{a: 1, size: 2}], y: \"sise\")", "did you mean `size`"),
        ("symbol p, q; plot([p, q])", "another in `q`"),
        ("symbol p; draw(flip(p))", "symbols"),
        ("draw(AND, frames: 3)", "without flip-flops"),
        ("draw(AND, view: \"states\")", "no states"),
        ("draw(AND, view: \"layout\")", "no places"),
        ("draw([1, 2, 3;])", "powers of 2"),
        ("save(draw(AND), \"a.png\")", "saved as .svg"),
        ("save(AND, \"a.svg\")", "`plot` and `draw` make one"),
    ];
    for (code, words) in cases {
        let report = Interpreter::new().eval(code).unwrap_err().report(false);
        assert!(report.contains(words), "{code}: {report}");
    }
}
