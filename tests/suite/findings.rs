//! What the fuzz targets have found.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use ptml::{Budget, ErrorKind, Interpreter, Number, Observer};

struct StopsAtANote(Arc<AtomicBool>);

impl Observer for StopsAtANote {
    fn note(&self, _: &str) {
        self.0.store(true, Relaxed);
    }
}

#[test]
fn a_load_that_is_stopped_at_its_very_end_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c.ptml");
    fs::write(&path, "symbol p; let c = flip(p); let noted = error(c, degree: 1)").unwrap();
    let flag = Arc::default();
    let observer = Arc::new(StopsAtANote(Arc::clone(&flag)));
    let budget = Budget::default().with_cancel_flag(flag).with_observer(observer);
    let error =
        Interpreter::new().with_budget(budget).eval(&format!("load({path:?})")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted, "{error}");
}

#[test]
fn a_huge_exponent_is_refused_and_not_worked_out() {
    for text in ["1090E922330", "1e-10001"] {
        assert_eq!(text.parse::<Number>().unwrap_err().kind(), ErrorKind::Limit);
    }
    let large: Number = "1e10000".parse().unwrap();
    assert_eq!(large.times(&"1e-10000".parse().unwrap()).unwrap(), 1.into());
    assert_eq!(large.plus(&large).unwrap(), "2e10000".parse().unwrap());
}
