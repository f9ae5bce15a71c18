//! One web page that needs no other file. All text enters it through [`escape`].

use super::{
    Data, Rationals,
    picture::{Picture, brief, escape},
};

pub(crate) struct Page {
    title: String,
    body: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self { body: format!("<h1>{title}</h1>\n"), title }
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", prose(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.body += &format!("<p class=\"warning\">{}</p>\n", prose(text));
    }

    pub fn picture(&mut self, picture: &Picture) {
        let label = escape(&picture.summary);
        self.body +=
            &format!("<figure tabindex=\"0\" aria-label=\"{label}\">\n{}</figure>\n", picture.svg);
    }

    /// A table whose rows are records. A click on a title sorts by that column.
    pub fn table(&mut self, id: &str, rows: &[Data]) {
        let Some(Data::Record(first)) = rows.first() else { return };
        let title =
            |(title, _): &(&str, Data)| format!("<th><button>{}</button></th>", escape(title));
        let titles: String = first.iter().map(title).collect();
        self.body += &format!("<div class=\"rows\"><table id=\"{}\">\n", escape(id));
        self.body += &format!("<thead><tr>{titles}</tr></thead>\n<tbody>\n");
        for row in rows {
            if let Data::Record(fields) = row {
                let cells: String = fields.iter().map(|field| cell(&field.1)).collect();
                self.body += &format!("<tr>{cells}</tr>\n");
            }
        }
        self.body += "</tbody></table></div>\n";
    }

    pub fn finish(self) -> String {
        let Self { title, body } = self;
        let (style, script) = (include_str!("page.css"), include_str!("sort.js"));
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n\
             <body>\n{body}<script>\n{script}</script>\n</body>\n</html>\n"
        )
    }
}

/// Text in which backticks mark code.
fn prose(text: &str) -> String {
    let part = |(at, part)| match at % 2 {
        0 => escape(part),
        _ => format!("<code>{}</code>", escape(part)),
    };
    text.split('`').enumerate().map(part).collect()
}

fn cell(value: &Data) -> String {
    let Data::Number(number) = value else {
        return format!("<td>{}</td>", escape(&super::text(value, Rationals::Decimal)));
    };
    let text = escape(&brief(number));
    let (value, rest) = text.split_at(text.find(" [").unwrap_or(text.len()));
    let interval = if rest.is_empty() { String::new() } else { format!("<small>{rest}</small>") };
    format!("<td data-value=\"{:e}\">{value}{interval}</td>", number.value())
}
