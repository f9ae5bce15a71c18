//! One line of JSON for each printed value. It is written directly, since whole numbers may have
//! any number of digits.

use super::{Data, Rationals};
use crate::num::{Method, Number, decimal};

/// Picks an end of a number's interval.
type End = fn(&Number) -> f64;

/// The value with its method, and with its intervals if any part of it was sampled.
pub(crate) fn json(data: &Data, rationals: Rationals) -> String {
    let (mut method, mut samples, mut cut_short) = (Method::Exact, None::<u64>, false);
    data.visit_numbers(&mut |number| {
        method = method.max(number.method());
        if let Some(estimate) = number.as_estimate() {
            samples = Some(samples.map_or(estimate.samples, |least| least.min(estimate.samples)));
            cut_short |= estimate.cut_short;
        }
    });
    let mut writer = Writer { out: String::new(), rationals, end: None };
    writer.out += "{\"value\": ";
    writer.data(data);
    writer.out += &format!(", \"method\": \"{}\"", method.name());
    if let Some(samples) = samples {
        for (key, end) in [("low", Number::low as End), ("high", Number::high)] {
            writer.out += &format!(", \"{key}\": ");
            writer.end = Some(end);
            writer.data(data);
        }
        writer.out += &format!(", \"samples\": {samples}");
    }
    if cut_short {
        writer.out += ", \"cut_short\": true";
    }
    writer.out + "}"
}

/// The same as a file, which says what it is.
pub(crate) fn json_file(data: &Data, rationals: Rationals) -> String {
    const HEADER: &str = r#"{"format": "ptml-result", "version": 1, "#;
    json(data, rationals).replacen('{', HEADER, 1) + "\n"
}

struct Writer {
    out: String,
    rationals: Rationals,
    /// What to write for an estimate, in place of its value.
    end: Option<End>,
}

impl Writer {
    fn data(&mut self, data: &Data) {
        match data {
            Data::Nothing => self.out += "null",
            Data::Bool(value) => self.out += &value.to_string(),
            Data::Number(number) => self.number(number),
            Data::Text(text) => self.string(text),
            Data::Summary(text) => self.string(text),
            Data::Picture(picture) => self.string(&picture.summary),
            Data::List(items) => self.each(['[', ']'], items, Self::data),
            Data::Record(fields) => self.each(['{', '}'], fields, |writer, (key, value)| {
                writer.string(key);
                writer.out += ": ";
                writer.data(value);
            }),
            Data::Matrix(matrix) => self.each(['[', ']'], matrix.rows(), |writer, row| {
                writer.each(['[', ']'], row, Self::number);
            }),
        }
    }

    fn each<T>(
        &mut self,
        [open, close]: [char; 2],
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T),
    ) {
        self.out.push(open);
        for (index, item) in items.into_iter().enumerate() {
            self.out += if index > 0 { ", " } else { "" };
            write(self, item);
        }
        self.out.push(close);
    }

    fn number(&mut self, number: &Number) {
        match (number.to_rational(), self.end) {
            (Some(ratio), _) if ratio.is_integer() => self.out += &ratio.to_string(),
            (Some(ratio), _) if self.rationals == Rationals::Fraction => {
                self.string(&ratio.to_string());
            }
            (Some(ratio), _) if number.is_beyond_floats() => self.out += &decimal(&ratio),
            _ if number.as_polynomial().is_some() => self.string(&number.to_string()),
            (_, Some(end)) => self.float(end(number)),
            (_, None) => self.float(number.value()),
        }
    }

    fn float(&mut self, value: f64) {
        // Adding 0 turns -0 into 0.
        match serde_json::Number::from_f64(value + 0.0) {
            Some(finite) => self.out += &finite.to_string(),
            None => self.string(&value.to_string()),
        }
    }

    fn string(&mut self, text: &str) {
        self.out += &serde_json::Value::from(text).to_string();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::num::Estimate;

    #[test]
    fn intervals_have_the_shape_of_the_value() {
        let estimate = Estimate {
            value: 0.5,
            low: 0.25,
            high: 0.75,
            samples: 64,
            cut_short: true,
            slack: 0.0,
        }
        .into();
        let row = Data::Record(vec![("wire", Data::Text("y")), ("p1", Data::Number(&estimate))]);
        let line = json(&Data::List(vec![row]), Rationals::Decimal);
        let shaped = |p1: f64| serde_json::json!([{"wire": "y", "p1": p1}]);
        let expected = serde_json::json!({
            "value": shaped(0.5), "method": "sampled", "low": shaped(0.25), "high": shaped(0.75),
            "samples": 64, "cut_short": true,
        });
        assert_eq!(serde_json::from_str::<serde_json::Value>(&line).unwrap(), expected);
    }
}
