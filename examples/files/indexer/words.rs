//! Finding the words in text that comes in pieces.
//!
//! Unicode's rules find the bounds of words. Besides, every ASCII character but a letter or an
//! apostrophe ends one, so `max_len2` and `self.len` have two words each.

use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

pub type Counts = HashMap<String, u64>;

/// A run with no ASCII separator is cut at a word's bound once it is this long.
const LONG_RUN: usize = 1 << 16;

#[derive(Default)]
pub struct Words {
    pub counts: Counts,
    /// The bytes since the last separator, with ASCII in lower case.
    run: Vec<u8>,
    /// How long the run was after it was last cut.
    uncut: usize,
    has_bad_bytes: bool,
    /// Inside a terminal's code, such as a colour, whose last letter is no part of a word.
    is_escaped: bool,
}

impl Words {
    pub fn read(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if self.is_escaped && byte.is_ascii_graphic() {
                self.is_escaped = !byte.is_ascii_alphabetic();
                continue;
            }
            self.is_escaped = byte == 0x1b;
            if byte.is_ascii_alphabetic() || byte == b'\'' || !byte.is_ascii() {
                self.run.push(byte.to_ascii_lowercase());
            } else if !self.run.is_empty() {
                self.count(self.run.len());
            }
        }
        if self.run.len() > LONG_RUN.max(2 * self.uncut) {
            // The last two segments may yet be joined by what follows, as "don" and "'" are.
            let valid = self.run.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            self.count(valid.split_word_bound_indices().nth_back(1).map_or(0, |(start, _)| start));
        }
    }

    /// Ends a text. Returns whether all of it was UTF-8.
    pub fn finish(&mut self) -> bool {
        self.read(b" ");
        !std::mem::take(&mut self.has_bad_bytes)
    }

    /// Counts the words in the run's first `length` bytes, and removes those.
    fn count(&mut self, length: usize) {
        for chunk in self.run[..length].utf8_chunks() {
            self.has_bad_bytes |= !chunk.invalid().is_empty();
            let text = chunk.valid();
            if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_lowercase()) {
                add(&mut self.counts, text);
                continue;
            }
            for word in text.unicode_words().filter(|word| word.contains(char::is_alphabetic)) {
                // Invisible marks and the shape of an apostrophe make no new word.
                let word = word.to_lowercase().replace('’', "'");
                let visible = word
                    .chars()
                    .filter(|c| !['\u{ad}', '\u{feff}', '\u{200e}', '\u{200f}'].contains(c));
                add(&mut self.counts, &visible.nfc().collect::<String>());
            }
        }
        self.run.drain(..length);
        self.uncut = self.run.len();
    }
}

fn add(counts: &mut Counts, word: &str) {
    match counts.get_mut(word) {
        Some(count) => *count += 1,
        None => _ = counts.insert(word.into(), 1),
    }
}
