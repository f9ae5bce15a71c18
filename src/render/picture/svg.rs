//! An SVG document. All text enters it through [`escape`].

use super::{colour, printable};

pub(super) const INK: &str = "#24292f";
pub(super) const FAINT: &str = "#6e7781";
pub(super) const RULE: &str = "#e3e6ea";
/// The margin around a picture.
pub(super) const EDGE: f64 = 16.0;
const LINE: f64 = 17.0;

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// Drawing starts at the origin. The title goes above it, and the key and the captions below.
pub(super) struct Svg {
    body: String,
    width: f64,
    height: f64,
}

/// As the text of an element or of a quoted attribute, in XML or HTML.
pub(crate) fn escape(text: &str) -> String {
    [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")]
        .iter()
        .fold(printable(text), |text, (char, entity)| text.replace(*char, entity))
}

/// A generous guess, since the viewer picks the font.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    0.62 * size * text.chars().count() as f64
}

impl Svg {
    pub fn new(width: f64, height: f64) -> Self {
        Self { body: String::new(), width, height }
    }

    pub fn path(&mut self, outline: &str, fill: &str, stroke: &str, more: &str) {
        self.body +=
            &format!("<path d=\"{outline}\" fill=\"{fill}\" stroke=\"{stroke}\" {more}/>\n");
    }

    pub fn line(&mut self, from: Point, to: Point, stroke: &str) {
        self.path(&polyline([from, to]), "none", stroke, "");
    }

    pub fn rect(&mut self, (x, y): Point, (width, height): Point, fill: &str, more: &str) {
        self.body += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{fill}\" {more}/>\n"
        );
    }

    pub fn circle(&mut self, (x, y): Point, radius: f64, fill: &str, stroke: &str) {
        self.body += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{fill}\" stroke=\"{stroke}\"/>\n"
        );
    }

    /// Text whose middle is at the height of `at`.
    pub fn text(&mut self, at: Point, anchor: Anchor, size: f64, fill: &str, text: &str) {
        self.styled_text(at, anchor, size, &format!("fill=\"{fill}\""), text);
    }

    /// Text with a white rim, which stays legible on top of lines.
    pub fn label(&mut self, at: Point, anchor: Anchor, size: f64, text: &str) {
        let style =
            format!("fill=\"{INK}\" stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\"");
        self.styled_text(at, anchor, size, &style, text);
    }

    /// Text that reads upwards.
    pub fn upright(&mut self, (x, y): Point, anchor: Anchor, size: f64, text: &str) {
        let style = format!("fill=\"{INK}\" transform=\"rotate(-90 {x:.1} {y:.1})\"");
        self.styled_text((x, y), anchor, size, &style, text);
    }

    fn styled_text(&mut self, (x, y): Point, anchor: Anchor, size: f64, style: &str, text: &str) {
        let (anchor, y) = (["start", "middle", "end"][anchor as usize], y + 0.35 * size);
        if !text.is_empty() {
            self.body += &format!(
                "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\" text-anchor=\"{anchor}\" {style}>{}</text>\n",
                escape(text)
            );
        }
    }

    /// What `draw` adds shows `tip` under the pointer.
    pub fn with_tip(&mut self, tip: &str, draw: impl FnOnce(&mut Self)) {
        self.body += &format!("<g><title>{}</title>\n", escape(tip));
        draw(self);
        self.body += "</g>\n";
    }

    /// Makes room for a line below all else, and gives the height of its middle.
    pub fn new_line(&mut self, width: f64) -> f64 {
        (self.width, self.height) = (self.width.max(width), self.height + LINE);
        self.height - LINE / 2.0
    }

    pub fn caption(&mut self, text: &str) {
        if !text.is_empty() {
            let y = self.new_line(0.9 * text_width(text, 11.0));
            self.text((0.0, y), Anchor::Start, 11.0, FAINT, text);
        }
    }

    /// The key to [`colour::heat`], with what its ends stand for.
    pub fn heat_key(&mut self, low: &str, high: &str) {
        const STEPS: u8 = 20;
        const STEP: f64 = 8.0;
        let start = text_width(low, 11.0) + 6.0;
        let end = start + STEP * f64::from(STEPS);
        self.height += 10.0;
        let y = self.new_line(end + 6.0 + text_width(high, 11.0));
        for step in 0..STEPS {
            let fill = colour::heat(f64::from(step) / f64::from(STEPS - 1));
            self.rect((start + STEP * f64::from(step), y - 5.0), (STEP + 0.5, 10.0), &fill, "");
        }
        self.text((0.0, y), Anchor::Start, 11.0, INK, low);
        self.text((end + 6.0, y), Anchor::Start, 11.0, INK, high);
    }

    pub fn finish(mut self, title: &str) -> String {
        let top = EDGE + if title.is_empty() { 0.0 } else { 28.0 };
        self.text((0.0, -20.0), Anchor::Start, 15.0, INK, title);
        let width = (self.width.max(text_width(title, 15.0)) + 2.0 * EDGE).ceil();
        let height = (self.height + top + EDGE).ceil();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
             <g transform=\"translate({EDGE} {top})\">\n{}</g>\n</svg>\n",
            self.body
        )
    }
}

pub(super) fn polyline(points: impl IntoIterator<Item = Point>) -> String {
    let step = |(at, (x, y))| format!("{}{x:.1} {y:.1}", if at == 0 { 'M' } else { 'L' });
    points.into_iter().enumerate().map(step).collect()
}
