//! Tokenises a line of text, and splits it into values with their labels and units.

use super::units;

const SEPARATORS: [char; 6] = [';', '\t', '|', '&', '\r', '\n'];
const BRACKETS: &str = "{}[]()<>";

/// One value in a line.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Item<'a> {
    /// The words before the value's `=` or `:`.
    pub label: Vec<&'a str>,
    pub value: &'a str,
    /// A unit that is printed apart from the value: after it, or in brackets after the label.
    pub unit: Option<&'a str>,
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Word(&'a str),
    /// Text in brackets at the end of a label, as in `Temp (C):`.
    Note(&'a str),
    Mark(char),
    Separator,
}

impl Item<'_> {
    /// Whether the value looks like a number. `nan` and Arduino's `ovf` count, since they stand in a number's place.
    pub fn is_number(&self) -> bool {
        let digits = self.value.trim_start_matches(['-', '+', '.']);
        digits.starts_with(|c: char| c.is_ascii_digit()) || digits == "ovf" || digits.parse::<f64>().is_ok()
    }

    pub fn is_word(&self) -> bool {
        self.label.is_empty() && !self.is_number()
    }
}

/// Splits a line at its separators, and returns the items of each part. `unit` is recognised as a unit even if it is
/// not a common one.
pub fn split<'a>(line: &'a str, decimal_commas: bool, unit: Option<&str>) -> Vec<Vec<Item<'a>>> {
    let tokens = tokens(line.trim_end_matches(SEPARATORS), decimal_commas);
    tokens.split(|token| *token == Token::Separator).map(|part| items(part, unit)).collect()
}

/// Whether the line's commas are decimal commas. They are if something else separates the values.
pub fn has_decimal_commas(line: &str) -> bool {
    let parts = split(line, true, None);
    let count = |test: fn(&&Item) -> bool| parts.iter().flatten().filter(test).count();
    let is_spaced = count(|item| !item.label.is_empty() && item.is_number()) > 1
        || count(|item| item.value.matches(',').count() == 1) > 1;
    parts.len() == 1 && is_spaced || parts.len() > 1 && line.trim_end_matches(SEPARATORS).contains(SEPARATORS)
}

fn tokens(mut rest: &str, decimal_commas: bool) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        let is_before_mark = |(_, after): &(&str, &str)| after.trim_start().starts_with([':', '=']);
        let (token, after) = match first {
            '"' | '\'' if let Some((word, after)) = after.split_once(first) => (Some(Token::Word(word)), after),
            '(' | '[' if let Some((note, after)) = after.split_once([')', ']']).filter(is_before_mark) => {
                (Some(Token::Note(note)), after)
            }
            ':' | '=' => (Some(Token::Mark(first)), after.trim_start_matches([' ', '\t'])),
            _ if first == ',' || SEPARATORS.contains(&first) => (Some(Token::Separator), after),
            _ if first.is_whitespace() || BRACKETS.contains(first) => (None, after),
            _ => {
                let (word, after) = rest.split_at(word_length(rest, decimal_commas));
                (Some(Token::Word(word)), after)
            }
        };
        tokens.extend(token);
        rest = after;
    }
    tokens
}

fn word_length(text: &str, decimal_commas: bool) -> usize {
    let is_digit = |c: char| c.is_ascii_digit();
    let ends = |&(at, c): &(usize, char)| {
        let (word, rest) = text.split_at(at);
        let is_amid_digits = || word.ends_with(is_digit) && rest[1..].starts_with(is_digit);
        match c {
            // A colon between digits belongs to a time of day.
            ':' => !(is_amid_digits() && word.starts_with(is_digit)),
            ',' => !(decimal_commas && is_amid_digits() && word.chars().all(|c| is_digit(c) || "+-,".contains(c))),
            _ => c == '=' || c.is_whitespace() || SEPARATORS.contains(&c) || BRACKETS.contains(c),
        }
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

fn items<'a>(mut tokens: &[Token<'a>], own_unit: Option<&str>) -> Vec<Item<'a>> {
    let is_unit = |word| units::is_known(word) || own_unit.is_some_and(|own| units::agree(word, own));
    let mut items: Vec<Item> = Vec::new();
    while let [token, rest @ ..] = tokens {
        tokens = rest;
        let Token::Word(word) = *token else { continue };
        let (note, rest) = if let [Token::Note(note), rest @ ..] = rest { (Some(*note), rest) } else { (None, rest) };
        if let [Token::Mark(mark), rest @ ..] = rest {
            let start = items.iter().rposition(|item| !item.is_word()).map_or(0, |last| last + 1);
            let words = items.drain(start..).map(|item| item.value).chain([word]);
            let label = words.chain(note.filter(|note| !is_unit(note))).collect();
            let (value, after_value) = match rest {
                // The word is a heading and no label, as `Sensor` is in `Sensor: t=21`.
                [Token::Word(_), Token::Mark(_) | Token::Note(_), ..] if *mark == ':' => continue,
                [Token::Word(_), Token::Mark(_) | Token::Note(_), ..] => ("", rest),
                [Token::Word(value), rest @ ..] => (*value, rest),
                _ => ("", rest),
            };
            tokens = after_value;
            items.push(Item { label, value, unit: note.filter(|note| is_unit(note)) });
            continue;
        }
        // In `B 2 C 3`, C is a label.
        let is_label = matches!(&items[..], [.., label, last] if label.is_word() && last.label.is_empty())
            && matches!(rest, [Token::Word(value), ..] if Item { value, ..Item::default() }.is_number());
        match items.last_mut() {
            Some(last) if last.is_number() && is_unit(word) && !is_label => {
                // In `21 ° C`, the letter replaces the bare degree sign as the unit.
                last.unit = last.unit.filter(|unit| !units::plain(unit).is_empty()).or(Some(word))
            }
            _ => items.push(Item { value: word, ..Item::default() }),
        }
    }
    items
}
