//! Whatever is too large is refused with a reason, and nothing is lost.

use std::{fmt::Write as _, fs, io::Write as _};

use flate2::{Compression, write::GzEncoder};
use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};

use crate::cli::{Outcome, fed, ptml};

const MEMORY: [&str; 2] = ["--memory", "64M"];

fn run(code: &str) -> Outcome {
    fed(&["run", "-", MEMORY[0], MEMORY[1]], code)
}

/// Runs code in which `FILE` is the path of a file with these bytes.
fn with_file(name: &str, bytes: impl AsRef<[u8]>, code: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    run(&code.replace("FILE", &format!("{path:?}")))
}

fn load(name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
    with_file(name, bytes, "print load(FILE)")
}

#[track_caller]
fn assert_refused(outcome: Outcome, status: i32, reason: &str) {
    assert!(outcome.status == status && outcome.err.contains(reason), "{}", outcome.err);
}

#[test]
fn scripts_meet_each_limit() {
    let brackets = format!("print {}1{}", "(".repeat(100_000), ")".repeat(100_000));
    let cases = [
        (&*brackets, "nested"),
        ("print matrix(tensor(AND, 40))", "the limit is 2^24"),
        ("print 2^(10^12)", "bits is past the limit"),
        ("print NOT^(10^12)", "wires is past the limit"),
        ("print NOT^(10^6)", "of memory"),
        ("circuit c(a[10^12]) -> (y) { y = a[0] }", "wires is past the limit"),
        ("print replace(tensor(NOT, 2000), gates, NOT^1000)", "would need"),
        ("print NOT^10000 with sum(repeat(tmsa(gates, 0.1), 1000))", "faults would need"),
        ("print tensor(NOT with sum(repeat(tmsa(gates, 0.1), 1000)), 10000)", "would need"),
        (
            "circuit d(n)(a) -> (y) { y = if n == 0 { not a } else { d(n - 1)(d(n - 1)(a)) } }; d(60)",
            "memory",
        ),
        ("print range(10^9)", "values in one"),
        ("let c = NOT; for i in 0..60 { c = c * c }", "of memory"),
        ("let s = \"ab\"; for i in 0..60 { s = s + s }", "limit"),
    ];
    for (code, reason) in cases {
        assert_refused(run(code), 3, reason);
    }
}

#[test]
fn endless_recursion_ends_at_the_depth_or_at_the_memory_limit() {
    let code = "fn f(n) = f(n + 1); print f(0)";
    assert_refused(ptml(&["eval", code]), 3, "recursion is too deep");
    assert_refused(ptml(&["eval", code, "--memory", "8M"]), 3, "");
}

#[test]
fn what_no_one_can_read_is_not_printed() {
    let code = "let row = range(5000); print [row for i in 0..5000]";
    assert_refused(ptml(&["eval", code]), 3, "that one `print` shows");
}

const HOARD: &str = "let all = [NOT^4000 for i in 0..2000]";

#[test]
fn many_small_values_count_against_the_memory() {
    assert_refused(run(HOARD), 3, "the memory limit of 64.0 MiB was reached");
}

#[test]
fn the_prompt_outlives_its_memory_limit() {
    let outcome = fed(&MEMORY, &format!("let kept = 7\n{HOARD}\nkept + 1\n"));
    assert!(outcome.err.contains("memory limit"), "{}", outcome.err);
    assert_eq!(outcome.out, "8\n");
}

/// Verilog in which each of so many modules holds `copies` of the one before.
fn hierarchy(levels: usize, copies: usize) -> String {
    let mut text = "module m0(input a, output y); not (y, a); endmodule\n".to_owned();
    for level in 1..=levels {
        write!(text, "module m{level}(input a, output y);").unwrap();
        for copy in 0..copies {
            let output = if copy == 0 { "y" } else { "" };
            write!(text, " m{} u{copy}(.a(a), .y({output}));", level - 1).unwrap();
        }
        text += " endmodule\n";
    }
    text
}

#[test]
fn hierarchies_are_measured_before_they_are_flattened() {
    assert_eq!(load("fine.v", hierarchy(8, 2)).status, 0);
    assert_refused(load("wide.v", hierarchy(60, 2)), 3, "wires would need");
    assert_refused(load("deep.v", hierarchy(6000, 1)), 3, "the names of the wires");
    let own = "module m(input a, output y); m u(a, y); endmodule";
    assert_refused(load("own.v", own), 1, "contains itself");
}

#[test]
fn headers_are_not_taken_at_their_word() {
    assert_refused(load("a.aig", "aig 4294967296 1 0 1 4294967295\n"), 3, "past the limit");
    assert_refused(load("a.aig", "aig 19000000 19000000 0 0 0\n"), 3, "of memory");
    assert_refused(load("a.kiss2", ".i 19000000\n.o 1\n"), 3, "of memory");
    assert_refused(load("a.v", "module m(input [999999:0] a); endmodule"), 3, "of memory");
    assert_refused(load("a.v", "module m(input [9999999:0] a); endmodule"), 3, "bits");
}

#[test]
fn unpacking_stops_at_the_memory_limit() {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&vec![b' '; 8 << 20]).unwrap();
    let bomb = packer.finish().unwrap().repeat(100);
    for code in ["load(FILE)", "read_csv(FILE)", "workload(FILE)", "timing(sdf: FILE)", "use FILE"]
    {
        assert_refused(with_file("bomb.gz", &bomb, code), 3, "unpacked, would need");
    }
}

#[test]
fn random_bytes_are_refused_under_each_extension() {
    let mut bytes = [0; 4096];
    Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut bytes);
    let readers = [
        ("bench blif v aig aag kiss2 qca ptml lib gz", "load(FILE)"),
        ("lib", "load(\"examples/mapped/counter.v\", library: FILE)"),
        ("vcd txt csv", "workload(FILE)"),
        ("csv", "AND with tsa(gates, read_csv(FILE))"),
        ("sdf", "timing(sdf: FILE)"),
        ("def", "timing(placement: FILE)"),
    ];
    for (extensions, code) in readers {
        for extension in extensions.split(' ') {
            assert_refused(with_file(&format!("noise.{extension}"), bytes, code), 1, "Error: ");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn endless_files_and_full_disks_are_errors() {
    assert_refused(run("load(\"/dev/zero\")"), 3, "would need");
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("full.bench");
    std::os::unix::fs::symlink("/dev/full", &link).unwrap();
    assert_refused(run(&format!("save(AND, {link:?})")), 1, "cannot write");
    for code in ["print 1", "1"] {
        let full = || fs::File::create("/dev/full").unwrap();
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_ptml"));
        command.args(["eval", code]).stdout(full()).stderr(full());
        assert_eq!(command.status().unwrap().code(), Some(1));
    }
}

/// A limit on the size of files makes a write fail halfway, as a disk that fills up does.
#[cfg(unix)]
#[test]
fn a_write_that_fails_halfway_leaves_the_old_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("c.bench"), "old").unwrap();
    let shell = "trap '' XFSZ; ulimit -f 8; exec \"$0\" eval 'save(NOT^5000, \"c.bench\")'";
    let mut command = std::process::Command::new("sh");
    command.args(["-c", shell, env!("CARGO_BIN_EXE_ptml")]).current_dir(&folder);
    let outcome = command.output().unwrap();
    assert!(String::from_utf8_lossy(&outcome.stderr).contains("cannot write `c.bench`"));
    assert_eq!(outcome.status.code(), Some(1));
    assert_eq!(fs::read_to_string(folder.path().join("c.bench")).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_loses_no_record() {
    let folder = tempfile::tempdir().unwrap();
    let shell = "\"$0\" eval 'for i in 0..40000 { print i }' --record r.json | head -1";
    let mut command = std::process::Command::new("sh");
    command.args(["-c", shell, env!("CARGO_BIN_EXE_ptml")]).current_dir(&folder);
    assert_eq!(command.output().unwrap().stdout, b"0\n");
    assert!(fs::read_to_string(folder.path().join("r.json")).unwrap().contains("39999"));
}
