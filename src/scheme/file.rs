//! A source file as text, in a way that gives its bytes back.

use serde::{Deserialize, Serialize};

/// How the characters of a file are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Encoding {
    #[default]
    #[serde(rename = "utf-8")]
    Utf8,
    #[serde(rename = "utf-16le")]
    Utf16Le,
    #[serde(rename = "utf-16be")]
    Utf16Be,
    /// Each byte is a character. Scheme's syntax is ASCII, so this serves for any code page that extends that.
    #[serde(rename = "latin-1")]
    Latin1,
}

impl Encoding {
    /// The bytes of `text`. A character that Latin-1 lacks is written as in UTF-8.
    pub(super) fn encode(self, text: &str) -> Vec<u8> {
        let as_byte =
            |c: char| u8::try_from(c).map_or_else(|_| c.to_string().into_bytes(), |byte| vec![byte]);
        match self {
            Encoding::Utf8 => text.into(),
            Encoding::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoding::Latin1 => text.chars().flat_map(as_byte).collect(),
        }
    }
}

/// A file of Scheme. Its text has the line ends and the byte order mark that it came with.
#[derive(Clone, Debug)]
pub(crate) struct File {
    /// Its path, as it was given.
    pub(crate) name: String,
    pub(crate) text: String,
    pub(crate) encoding: Encoding,
}

impl File {
    pub(crate) fn new(name: &str, text: &str) -> File {
        File { name: name.into(), text: text.into(), encoding: Encoding::Utf8 }
    }

    /// Reads `bytes` as UTF-16 if they start as that does, else as UTF-8 if they are that, and else as Latin-1.
    pub(crate) fn decode(name: &str, bytes: &[u8]) -> File {
        let utf16 = |unit: fn([u8; 2]) -> u16| {
            let (pairs, rest) = bytes.as_chunks();
            String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>())
                .ok()
                .filter(|_| rest.is_empty())
        };
        let (text, encoding) = match bytes {
            [0xff, 0xfe, ..] | [1..0x80, 0, ..] => (utf16(u16::from_le_bytes), Encoding::Utf16Le),
            [0xfe, 0xff, ..] | [0, 1..0x80, ..] => (utf16(u16::from_be_bytes), Encoding::Utf16Be),
            _ => (str::from_utf8(bytes).ok().map(str::to_owned), Encoding::Utf8),
        };
        match text {
            Some(text) => File { name: name.into(), text, encoding },
            None => File {
                name: name.into(),
                text: bytes.iter().copied().map(char::from).collect(),
                encoding: Encoding::Latin1,
            },
        }
    }

    /// What its first line ends with.
    pub(super) fn line_end(&self) -> &'static str {
        match self.text.find(['\r', '\n']).map(|at| &self.text.as_bytes()[at..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        }
    }
}

/// The column at which `text` ends. A tab goes on to the next multiple of eight.
pub(super) fn end_column(text: &str) -> usize {
    let line = text.rsplit(['\r', '\n', '\u{feff}']).next().unwrap_or_default();
    line.chars().fold(0, |column, c| if c == '\t' { column / 8 * 8 + 8 } else { column + 1 })
}

/// `text` for a terminal or a page: with spaces for tabs, and a line feed at the end of each line but the last.
pub(crate) fn shown(text: &str) -> String {
    let mut shown = String::new();
    for c in text.replace("\r\n", "\n").chars() {
        match c {
            '\t' => shown.extend(std::iter::repeat_n(' ', 8 - end_column(&shown) % 8)),
            '\r' => shown.push('\n'),
            _ => shown.push(c),
        }
    }
    shown
}
