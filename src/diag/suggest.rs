//! Small helpers for the wording of messages.

use std::fmt::Display;

/// The known name that `name` is most likely a slip for, if any is close enough.
pub(super) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let folded = name.to_lowercase();
    let tolerance = name.chars().count().div_ceil(3).min(4);
    known
        .into_iter()
        .filter(|other| other.len().abs_diff(name.len()) <= tolerance)
        .map(|other| (strsim::osa_distance(&folded, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= tolerance && distance < name.len())
        .min_by_key(|&(distance, other)| (distance, strsim::osa_distance(name, other), other))
        .map(|(_, other)| other)
}

/// "1 input", "2 inputs".
pub(crate) fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// The names in backticks, or the first `most` of them and how many more there are.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>, most: usize) -> String {
    let mut names = names.into_iter();
    let shown: Vec<_> =
        names.by_ref().take(most).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn suggests_only_close_names() {
        let known = ["fidelity", "error", "NAND"];
        assert_eq!(nearest("fidelty", known), Some("fidelity"));
        assert_eq!(nearest("nand", known), Some("NAND"));
        assert_eq!(nearest("entropy", known), None);
    }
}
