//! `--record` and `ptml merge`.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::cli::{Outcome, json_lines, output, ptml};

const C17: &str = "let c = load('examples/c17.bench')";

struct Jobs(TempDir);

impl Jobs {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    /// Runs a job, and gives the path of its record.
    fn run(&self, code: &str, seed: u64, flags: &[&str]) -> String {
        let path = self.path(&format!("{}.json", fs::read_dir(&self.0).unwrap().count()));
        let arguments = ["eval", code, "--record", &path, "--seed", &seed.to_string()];
        let Outcome { status, err, .. } = ptml(&[&arguments, flags].concat());
        assert_eq!(status, 0, "{err}");
        path
    }

    fn seeds(&self, code: &str, count: u64) -> Vec<String> {
        (1..=count).map(|seed| self.run(code, seed, &[])).collect()
    }
}

fn merge(flags: &[&str], records: &[String]) -> Outcome {
    ptml(
        &["merge"]
            .iter()
            .chain(flags)
            .copied()
            .chain(records.iter().map(|r| &**r))
            .collect::<Vec<_>>(),
    )
}

fn merged(records: &[String]) -> Vec<Value> {
    let Outcome { status, out, err } = merge(&["--json"], records);
    assert_eq!(status, 0, "{err}");
    json_lines(&out)
}

fn assert_refused(records: &[String], reason: &str) {
    let Outcome { status, out, err } = merge(&[], records);
    assert!(status == 1 && out.is_empty() && err.contains(reason), "{reason}: {err}");
}

/// The interval of the number at a JSON pointer.
fn ends(value: &Value, pointer: &str) -> [f64; 2] {
    ["low", "high"].map(|end| value[end].pointer(pointer).unwrap().as_f64().unwrap())
}

fn width(value: &Value) -> f64 {
    ends(value, "")[1] - ends(value, "")[0]
}

#[test]
fn eight_jobs_narrow_the_interval_by_root_eight() {
    let jobs = Jobs::new();
    let records = jobs.seeds(&format!("{C17}; error(faulty(c, 0.05), samples: 1e5)"), 8);
    let (one, all) = (&merged(&records[..1])[0], &merged(&records)[0]);
    assert!((width(one) / width(all) / 8f64.sqrt() - 1.0).abs() < 0.02, "{one} {all}");
    let ([low, high], exact) = (ends(all, ""), 1.0 - 100341923.0 / 128000000.0);
    assert!(low < exact && exact < high && all["samples"] == 800_000, "{all}");
}

/// Each item of a list is a trial of its own. Small counts, and bent functions of them, are where
/// a plain mean of the runs would fail.
#[test]
fn pooled_intervals_cover_the_truth() {
    let code = "param job = 0
        fn coin(p, k) = signals(flip(p), inputs: '0', samples: 256, seed: 4000 * job + k).p1[0]
        let trials = 0..400
        print [coin(0.3, k) for k in trials], [coin(0.002, k) for k in trials]
        print [1 / coin(0.1, k) for k in trials], [coin(0.01, k)^2 for k in trials]
        print [max(coin(0.3, k), coin(0.3, k + 400)) for k in trials]";
    let jobs = Jobs::new();
    let record = |job: u64| {
        // The parameter only picks the streams, so these are runs of one point.
        let path = jobs.run(code, job, &["--set", &format!("job={job}")]);
        let text = fs::read_to_string(&path).unwrap().replace(&format!("\"job\":\"{job}\""), "");
        fs::write(&path, text).map(|()| path).unwrap()
    };
    let lists = merged(&(0..32).map(record).collect::<Vec<_>>());
    for (list, truth) in lists.iter().zip([0.3, 0.002, 10.0, 1e-4, 0.3]) {
        let intervals = (0..400).map(|trial| ends(list, &format!("/{trial}")));
        let covered = intervals.filter(|[low, high]| (low..=high).contains(&&truth)).count();
        assert!(covered >= 368, "{covered} of 400 intervals hold {truth}");
    }
}

#[test]
fn rows_are_matched_by_name_and_ranked_again() {
    let query = |options| format!("{C17}; ser(c with tsa(nodes, p: 1e-3){options}).sites");
    let pooled = &merged(&Jobs::new().seeds(&query(", samples: 2000"), 8))[0];
    let exact = &json_lines(&output(&["--json", "eval", &query("")]))[0]["value"];
    let rows = pooled["value"].as_array().unwrap();
    assert!(rows.len() == 11 && rows.is_sorted_by_key(|row| -row["ser"].as_f64().unwrap()));
    for (at, row) in rows.iter().enumerate() {
        let truth = exact.as_array().unwrap().iter().find(|it| it["site"] == row["site"]).unwrap();
        let [low, high] = ends(pooled, &format!("/{at}/ser"));
        let miss = (row["ser"].as_f64().unwrap() - truth["ser"].as_f64().unwrap()).abs();
        assert!(miss <= high - low && high - low < 2e-5, "{row} {truth}");
    }
}

#[test]
fn bounds_and_ranks_are_not_narrowed() {
    let code = "circuit voted(x) -> (y) { reg r[3] = 0; next r = r xor [x, x, x]; y = MAJ(r) }
        print susceptibility(voted, samples: 4096)[0].susceptibility
        print sort(signals(tensor(I, 4), samples: 1000).p1)";
    let jobs = Jobs::new();
    let records = jobs.seeds(code, 4);
    let all = merged(&records);
    assert!(width(&all[0]) > 0.99, "{}", all[0]);
    let [low, high] = ends(&all[1], "/3");
    assert!(high - low > 0.06 && merge(&[], &records).err.contains("cannot narrow"));
}

#[test]
fn one_record_gives_back_what_was_printed() {
    let code = "symbol p, q; print 'a', 1/3, 2^80, -inf, 1 - p * q^2 / 3; print
        print {m: [1, p; 0, 1], c: AND, t: testability(AND, engine: 'epp')}, [true]
        print error(flip(0.1), samples: 100)";
    let jobs = Jobs::new();
    for flags in [&[][..], &["--json"]] {
        let printed = output(&[&["eval", code], flags].concat());
        assert_eq!(merge(flags, &[jobs.run(code, 0, &[])]).out, printed);
    }
}

#[test]
fn a_sweep_becomes_tables() {
    let code = "param n = 1; param p = 0.1
        print 'error', error(flip(p)^n, exact: true); print {n: n, noisy: error(flip(p), samples: 100)}
        print [{k: k} for k in 0..n]";
    let jobs = Jobs::new();
    let job = |(n, seed)| jobs.run(code, seed, &["--set", n, "--set", "p=0.5"]);
    let tables = merged(&[("n=10", 1), ("n=2", 1), ("n=2", 2), ("n=10", 2)].map(job));
    let rows = tables[0]["value"].as_array().unwrap();
    assert_eq!(rows[0].as_object().unwrap().keys().collect::<Vec<_>>(), ["n", "error", "noisy"]);
    assert_eq!([&rows[0]["n"], &rows[1]["n"], &tables[0]["samples"]], [2, 10, 200]);
    assert_eq!(tables[1]["value"][11], json!({"n": 10, "k": 9}));
}

#[test]
fn what_does_not_belong_together_is_refused() {
    let (jobs, coin) = (Jobs::new(), "error(flip(0.3)^5, samples: 1e5)");
    let first = jobs.run(coin, 1, &[]);
    assert_refused(&[first.clone(), first.clone()], "repeat the seed 1");
    assert_refused(&[first.clone(), jobs.run("1", 2, &[])], "different programs");
    assert_refused(&jobs.seeds("error(flip(0.5), samples: 99, seed: 7)", 2), "overrides `--seed`");
    assert_refused(&jobs.seeds(&format!("{coin}.value"), 2), "print an estimate itself");
    assert_refused(&jobs.seeds(&format!("\"{{{coin}}}\""), 2), "print an estimate itself");
    let top = "take(ser(tensor(AND, 50) with tsa(inputs, p: 1e-3), samples: 99).sites, 2)";
    assert_refused(&jobs.seeds(top, 2), "print whole tables");

    for (name, reader) in [("cells.ptml", "use 'FILE'"), ("rates.csv", "let t = read_csv('FILE')")]
    {
        let job = |seed| {
            fs::write(jobs.path(name), format!("symbol x{seed}")).unwrap();
            jobs.run(&reader.replace("FILE", &jobs.path(name)), seed, &[])
        };
        assert_refused(&[1, 2].map(job), "different");
    }

    let text = fs::read_to_string(&first).unwrap();
    let edits = [
        ("\"version\":1", "\"version\":2", "of version 2"),
        ("\"low\":0.", "\"low\":9.", "damaged"),
        ("]}\n", "", "not a whole one"),
    ];
    for (from, to, reason) in edits {
        fs::write(&first, text.replace(from, to)).unwrap();
        assert_refused(std::slice::from_ref(&first), reason);
    }
}

#[test]
fn a_record_is_written_only_where_and_when_it_should_be() {
    let jobs = Jobs::new();
    let (script, record) = (jobs.path("script.ptml"), jobs.path("run.json"));
    fs::write(&script, "print 1").unwrap();
    for target in [&script, &jobs.path("absent/run.json")] {
        let Outcome { status, out, .. } = ptml(&["run", &script, "--record", target]);
        assert_eq!((status, &*out), (1, ""));
    }
    assert_eq!(ptml(&["check", &script, "--record", &record]).status, 2);
    assert_eq!(ptml(&["merge", &record, "--seed", "1"]).status, 2);
    assert_eq!(ptml(&["eval", "print 1; 1/0", "--record", &record]).status, 1);
    assert!(fs::metadata(&record).is_err());

    let endless = "print 1; for i in 0..10^15 {}";
    assert_eq!(ptml(&["eval", endless, "--timeout", "0.5", "--record", &record]).status, 3);
    assert!(merge(&[], &[record]).err.contains("stopped early"));
}
